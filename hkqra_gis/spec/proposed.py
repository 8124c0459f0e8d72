"""Proposed development: the input, and the columns of its layers."""

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.places import NAME_ZH

PROPOSED_SITES = InputSpec(
    "proposed_sites",
    "Planned development, to be judged against the limit of individual risk for new buildings",
    "polygon",
    (Field("site_id", "text", "The site's identifier"), Field("name", "text", "Its name"), NAME_ZH),
    "site_id",
)
NO_GROUND = "the hillsides above it were not traced: it needs a dem that covers it, within the area run"
UNSEEN_HILLSIDE = "it is below a hillside that runs off the edge of the dem; give a dem that reaches the ridge"
UNRATED_SLOPE = "it is beside a man-made slope that could not be assessed, or is outside the area run"

OUTPUT_FIELDS = (
    Field(
        "within_limit_m2",
        "number",
        "The part of a proposed site where the individual risk is within the limit for new development",
        "m²",
        label="Area within the limit",
    ),
    Field("within_limit_share", "number", "That part, as a share of the whole site", label="Share within the limit"),
    Field(
        "not_assessed_m2",
        "number",
        "The part of a proposed site whose risk is unknown",
        "m²",
        label="Area not assessed",
    ),
    Field("source_id", "text", "The catchment or slope that threatens a proposed site", label="Catchment or slope"),
    Field(
        "highest_individual_risk",
        "number",
        "The most individual risk that the catchment or slope brings to any part of the proposed site",
        "1/year",
    ),
)
