"""The columns that count people."""

from hkqra_gis.spec.field import Field

OUTPUT_FIELDS = (
    Field(
        "population_estimated",
        "flag",
        "`population` was not supplied, and is estimated from the floor area",
        label="Residents are estimated",
    ),
)
