"""The columns that count people."""

from hkqra_gis.spec.field import Field

PEOPLE_BELOW = ["people_below", "people_below_estimated"]

OUTPUT_FIELDS = (
    Field(
        "population_estimated",
        "flag",
        "`population` was not supplied, and is estimated from the floor area",
        label="Residents are estimated",
    ),
    Field(
        "people_below",
        "number",
        "Residents of the buildings below the site. In a district, of those below any site, each counted once",
        label="People below",
    ),
    Field(
        "people_below_estimated",
        "number",
        "How many of the people below are estimated from floor areas, and were not supplied",
        label="Of whom estimated",
    ),
)
