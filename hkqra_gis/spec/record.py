"""The inputs, settings, file of factors and outputs of the check against the record."""

from typing import Annotated

import pydantic

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.section import Distance, Section
from hkqra_gis.spec.source import Source

FACILITY_KINDS = ("building", "route")
INTERVAL = 0.9

INCIDENTS = InputSpec(
    "incidents",
    "Past landslide incidents, for the back-test and the check against the record",
    "point",
    (
        Field("incident_id", "text", "The incident's identifier", aliases=("INCID",)),
        Field("volume_m3", "number", "Volume of debris", "m³", aliases=("SCALE",), minimum=0),
        Field("date", "text", "The day, as 2018-06-30 or 30/06/2018"),
        Field(
            "feature_type",
            "text",
            "What failed, in words: natural hillside; or cut, fill, wall, disturbed terrain or man-made",
            aliases=("FEATTYPE",),
        ),
        Field(
            "affected",
            "text",
            "What the debris reached, in words, such as building, squatter hut, road or footpath. It may be a list",
            aliases=("FACAFF",),
        ),
        Field(
            "deaths",
            "integer",
            "People killed",
            aliases=("CONSEC - DEATHNO", "DEATHNO", "fatalities"),
            minimum=0,
            label="People killed",
        ),
        Field("slope_id", "text", "The man-made slope that failed", aliases=("SLOPENUM",)),
    ),
    "incident_id",
    bad_values="list",
)
STORMS = InputSpec(
    "storms",
    "Rain gauges in past storms, for the check against the record: a row for each storm and gauge",
    "point",
    (
        Field("date", "text", "The day on which the storm began", aliases=("storm",)),
        Field(
            "rain_mm",
            "number",
            "Greatest rolling 24-hour rain",
            "mm",
            aliases=("rain_24h_mm", "Rainfall"),
            required=True,
            minimum=0,
        ),
    ),
)

_Share = Annotated[float, pydantic.Field(ge=0.01, le=1)]


class RecordSettings(Section):
    """`[record]`: the estimate by the record, and the check against the input `incidents`."""

    factors: Source | None = None
    """A file written by `hkqra calibrate --record`. Unset, the factors fitted to Hong Kong's incidents."""
    years: Annotated[float, pydantic.Field(ge=0.1, le=1000)] | None = None
    """The years that the incidents span. Unset, the calendar years from the first `date` to the last."""
    distance_m: Distance = 50.0
    """An incident belongs to a building, route or slope of the run if it lies this close to one."""
    reported_share: tuple[_Share, _Share, _Share, _Share] = (0.6, 0.7, 0.9, 0.9)
    """The share of the strikes by H1 to H4 that the record holds. It is assumed; 1 takes the record as complete."""


_Factor = Annotated[float, pydantic.Field(ge=1e-6, le=1e4)]
_ByHazard = tuple[_Factor, _Factor, _Factor, _Factor]
_EIGHT = pydantic.Field(min_length=8, max_length=8)
_Row = Annotated[tuple[Annotated[float, pydantic.Field(ge=-10, le=10)], ...], _EIGHT]


class ByFacility(Section):
    """For H1 to H4."""

    building: _ByHazard
    route: _ByHazard


class ModelFactors(Section):
    """What the record makes of one hillside model."""

    strikes: ByFacility
    deaths_per_strike: ByFacility
    log_covariance: Annotated[tuple[_Row, ...], _EIGHT]
    """Of the logarithms of the two factors' product: H1 to H4 at buildings, and then on routes."""


class RecordFactors(Section):
    """A file of factors. docs/methods/record.md gives the meaning of each key."""

    provenance: dict[str, str | int | float] = pydantic.Field(default_factory=dict)
    report_191: ModelFactors | None = None
    runout: ModelFactors | None = None


OUTPUT_FIELDS = (
    Field(
        "pll_record",
        "number",
        "Deaths a year as the incident record supports them; `pll` is by the published tables",
        "deaths/year",
        label="PLL by the record",
    ),
    Field("risk_model", "text", "The model that is checked", choices=("report_191", "runout", "report_177")),
    Field(
        "link",
        "text",
        "What is counted over the record's years: strikes, or failures of man-made slopes; the deaths in the recorded "
        "ones; all deaths; or the strikes and deaths in one storm",
        choices=("strikes", "deaths_in_strikes", "deaths", "storm_strikes", "storm_deaths"),
    ),
    Field("ground", "text", "What failed", choices=("natural", "man_made", "unknown")),
    Field(
        "facility_kind",
        "text",
        "What was struck, or what stands at a man-made slope's toe",
        choices=(*FACILITY_KINDS, "other"),
    ),
    Field("storm", "text", "The day on which the storm began"),
    Field(
        "hillside_incidents", "integer", "All incidents on hillsides in the storm, of any size and wherever they fell"
    ),
    Field("strike_count", "integer", "The recorded strikes or failures in which the deaths are counted"),
    Field("predicted", "number", "The number that the model gives; blank where it gives none"),
    Field("recorded", "integer", "The number in the record"),
    Field("recorded_ratio", "number", "Recorded over predicted"),
    Field("record_factor", "number", "The factor on the model that this record supports, with under-reporting allowed"),
    Field("record_factor_lower", "number", "The lower end of that factor's 90% interval"),
    Field("record_factor_upper", "number", "The upper end of that factor's 90% interval"),
)
