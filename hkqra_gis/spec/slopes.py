"""Man-made slopes: the input, the settings and the outputs."""

from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar, get_args

import pydantic

from hkqra_gis.spec.field import Field, InputSpec, not_reviewable
from hkqra_gis.spec.inputs import BUILDING_CLASSES, PROGRESS_FIELDS, ROUTE_CLASSES, WORKS_FIELDS
from hkqra_gis.spec.section import (
    Amount,
    AmountOrZero,
    Distance,
    Length,
    Section,
    Years,
)

SlopeType = Literal["soil_cut", "rock_cut", "fill", "wall"]
Standard = Literal["old", "old_technology", "surface_works", "new", "robust"]
Group = Literal["1a", "1b", "2a", "2b", "3", "4", "5", "none"]
FEATURE_NUMBER = r"^\s*\d{1,2}\s*[NS][EW]\s*-?\s*[A-D]\s*/\s*([A-Z]+)\s*\d"
"""A number in the Catalogue of Slopes. Its group is the letters that give the kind of feature."""
SLOPE_TYPES: tuple[str, ...] = get_args(SlopeType)
STANDARDS: tuple[str, ...] = get_args(Standard)
GROUPS: tuple[str, ...] = get_args(Group)
BUILDING_GROUPS = ("1a", "2a")
MAINTAINERS = ("government", "private", "mixed")
SIDES = ("toe", "crest")

_TALLEST_M = 500
_LONGEST_M = 5000
"""No slope comes near these two, so a code for "unknown", such as 9999, is never read as a size."""

MODEL_FIELDS = (
    Field("slope_type", "text", "The type, with mixed features classed by Appendix K", choices=SLOPE_TYPES, slot=0),
    Field("standard", "text", "The standard that the slope was built or upgraded to", choices=STANDARDS, slot=1),
    Field("squatter", "flag", "Whether the slope affects registered squatter structures", default=False, slot=2),
    Field("height_m", "number", "Greatest height from toe to crest", "m", above=0, maximum=_TALLEST_M, slot=3),
    Field(
        "length_m",
        "number",
        "Length of the slope along its toe, or of a barrier option",
        "m",
        above=0,
        maximum=_LONGEST_M,
        slot=4,
    ),
    Field("angle_deg", "number", "Overall angle of the face", "°", above=0, maximum=90, slot=5),
    Field(
        "face_area_m2",
        "number",
        "Surface area of the face",
        "m²",
        above=0,
        maximum=_TALLEST_M * _LONGEST_M,
        slot=6,
        derived_from=("height_m", "angle_deg", "length_m"),
        needs=("length_m",),
    ),
    Field("toe_group", "text", "Group of the worst facility at the toe (Report 177, Table H1)", choices=GROUPS, slot=7),
    Field(
        "shadow_angle_deg",
        "number",
        "Angle from the toe facility up to the crest",
        "°",
        minimum=0,
        maximum=90,
        slot=9,
        derived_from=("height_m", "angle_deg", "toe_distance_m"),
        needs=("toe_distance_m",),
    ),
    Field(
        "toe_distance_m",
        "number",
        "Distance from the toe to its facility; gives the shadow angle where that is blank",
        "m",
        aliases=("TOE_DIST",),
        minimum=0,
        maximum=_LONGEST_M,
        slot=10,
    ),
    Field("crest_group", "text", "Group of the worst facility at the crest", choices=GROUPS, slot=8),
    Field(
        "crest_distance_m",
        "number",
        "Distance from the crest to its facility",
        "m",
        aliases=("CREST_DIST",),
        minimum=0,
        maximum=_LONGEST_M,
        slot=11,
    ),
)
PRIORITY_FIELDS = (
    Field("maintained_by", "text", "Who maintains the slope", choices=MAINTAINERS, reviewable=False),
    Field(
        "ctl_category",
        "integer",
        "Consequence-to-life category; 1 is the gravest",
        aliases=("CTL_CAT", "CONSEQ_CAT"),
        minimum=1,
        maximum=3,
        label="Consequence-to-life category",
        slot=12,
        derived_from=("any_field",),
    ),
    Field(
        "cnpcs",
        "number",
        "Score in the Combined New Priority Classification System",
        minimum=0,
        slot=13,
        derived_from=("any_field",),
    ),
)
SCORE_FIELDS = tuple(
    Field(
        f"{slope_type}_total_score",
        "number",
        f"Total Score of the {slope_type.replace('_', ' ')} part, which gives cnpcs where that is blank",
        minimum=None if slope_type == "fill" else 0,
        maximum=100 if slope_type == "fill" else None,
        reviewable=False,
    )
    for slope_type in SLOPE_TYPES
)
DESCRIPTIVE_FIELDS = not_reviewable(
    Field("name", "text", "Where the slope is", aliases=("LOCATION",), affects_pll=False),
    Field("maintenance_party", "text", "The department or owner, in words", aliases=("MAINT_PART", "MR")),
    Field("toe_facility", "text", "The toe facility, in the catalogue's words", aliases=("TOE_FACI", "TOE_TYPE")),
    Field("crest_facility", "text", "The crest facility, likewise", aliases=("CREST_FACI", "CREST_TYPE")),
    Field("toe_facility_id", "text", "The building or route that is the toe facility"),
    Field("crest_facility_id", "text", "The building or route that is the crest facility"),
    Field("sift_class", "text", "SIFT class (Report 177, Table B1), which tells old from new"),
    Field("material", "text", "What a cut is made of: soil, rock or both", aliases=("SF_MAT",)),
)
PARTS = (1, 2, 3)


def _part_fields(kind: str, internal_prefix: str, number: int) -> tuple[Field, ...]:
    """The open-data form describes up to three slope parts and three wall parts; the internal form, one of each."""
    return tuple(
        Field(
            f"{kind}{number}_{suffix}",
            "number",
            f"{word.capitalize()} of {kind} part {number}; 0 is not recorded",
            unit,
            aliases=(f"{internal_prefix}_{word.upper()}",) if number == 1 else (),
            minimum=0,
            maximum=maximum,
        )
        for suffix, word, unit, maximum in (
            ("ht", "height", "m", _TALLEST_M),
            ("l", "length", "m", _LONGEST_M),
            ("ang", "angle", "°", 90),
        )
    )


PART_FIELDS = not_reviewable(
    Field("overall_ht", "number", "Height of the whole feature; 0 is not recorded", "m", minimum=0, maximum=_TALLEST_M),
    Field("overall_an", "number", "Angle of the whole feature; 0 is not recorded", "°", minimum=0, maximum=90),
    Field("soil_height_m", "number", "Height of a cut's soil portion", "m", minimum=0, maximum=_TALLEST_M),
    Field("rock_height_m", "number", "Height of a cut's rock portion", "m", minimum=0, maximum=_TALLEST_M),
    *(field for number in PARTS for field in _part_fields("slope", "SF", number)),
    *(field for number in PARTS for field in _part_fields("wall", "WF", number)),
)
SLOPES = InputSpec(
    "slopes",
    "Registered man-made slopes, in our own fields or either form of the Catalogue of Slopes",
    "polygon",
    (
        Field("slope_id", "text", "The slope's feature number", aliases=("SLOPE_NO", "FEATURE"), reviewable=False),
        *MODEL_FIELDS,
        *PRIORITY_FIELDS,
        *WORKS_FIELDS,
        *PROGRESS_FIELDS,
        *DESCRIPTIVE_FIELDS,
        *SCORE_FIELDS,
        *PART_FIELDS,
    ),
    "slope_id",
    table_allowed=True,
    bad_values="list",
)


class MeasureLimits(NamedTuple):
    """Those of the settings that the measuring of slopes on a DEM may use, so that the others can change for free."""

    min_height_m: float
    min_reach_m: float
    max_reach_m: float


class SlopeSettings(Section):
    """`[slopes]`: the project's own rules for measuring a slope and finding its facilities."""

    facility_groups: dict[str, Group] = pydantic.Field(default_factory=dict)
    """Facility class = its group in Report 177's Table H1, in place of the usual one."""
    min_height_m: Length = 2.0
    """The DEM does not show a slope across which it falls less than this."""
    min_reach_m: Distance = 30.0
    """Toe facilities are sought at least this far from the toe, and farther where debris could run on level ground."""
    max_reach_m: Length = 300.0
    """No facility is sought farther than this from a slope."""

    @pydantic.model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if unknown := sorted(set(self.facility_groups) - {*BUILDING_CLASSES, *ROUTE_CLASSES}):
            raise ValueError(f"the keys of facility_groups must be B1 to B6 or R1 to R6, not {', '.join(unknown)}")
        if self.min_reach_m > self.max_reach_m:
            raise ValueError("min_reach_m may not exceed max_reach_m")
        return self


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("give the lower end first")
    return ends


_Item = TypeVar("_Item")
_OneOrMore = Annotated[tuple[_Item, ...], pydantic.BeforeValidator(_listed), pydantic.Field(min_length=1)]
_Range = Annotated[tuple[_Item, _Item], pydantic.BeforeValidator(_as_range), pydantic.AfterValidator(_rising)]
_Year = Annotated[int, pydantic.Field(ge=1900, le=2300)]


class ProgrammeRule(Section):
    """`[[programme.rules]]`: which slopes get which works, and when. A condition takes one value or a list."""

    name: str
    """What to call these works."""
    treatment: Literal["surface_works", "new", "robust"]
    """The standard that they bring a slope to. Slopes that already meet it are passed over."""
    years: _Range[_Year]
    """The year of the works, or the first and last of the years that they are spread evenly over."""
    count: Annotated[int, pydantic.Field(ge=0, le=10**9)] | None = None
    """The most slopes to treat. Unset, all that meet the conditions."""
    order_by: Literal["pll", "cnpcs"] = "pll"
    """The slopes with the highest value of this go first."""
    maintained_by: _OneOrMore[str] | None = None
    """government, private or mixed; or a department or owner, as `maintenance_party` names it."""
    slope_type: _OneOrMore[SlopeType] | None = None
    """Only slopes of these types."""
    standard: _OneOrMore[Standard] | None = None
    """Only slopes of these standards."""
    squatter: bool | None = None
    """Only slopes that do, or do not, affect registered squatter structures."""
    ctl_category: _OneOrMore[Literal[1, 2, 3]] | None = None
    """Only slopes in these consequence-to-life categories."""
    min_cnpcs: AmountOrZero | None = None
    """Only slopes that score this or more."""
    below_cnpcs: Amount | None = None
    """Only slopes that score less than this."""
    below_height_m: Length | None = None
    """Only slopes lower than this."""
    cost_hkd: _Range[Amount] = (2e6, 2.5e6)
    """The cost of works on one slope, or its low and high estimates; by default Appendix J's, at 2004 prices."""


class SlopeRules(Section):
    """The keys of `[programme]` for works on man-made slopes (Report 177, sections 3 and 5 and Appendix J)."""

    rules: tuple[ProgrammeRule, ...] = ()
    """If given, they alone choose the slopes, in order. A slope is treated once, by the first rule that chooses it."""
    overhead: Annotated[float, pydantic.Field(ge=0, le=100)] = 0.2
    """Staff costs, as a share of `cost_hkd`. A slope's own `works_cost_hkd` is taken to include them."""
    design_life_years: Years = 120.0
    """How long the works last."""

    @pydantic.model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({"all", *(rule.name for rule in self.rules)}) <= len(self.rules):
            raise ValueError('each rule needs a name of its own, and "all" is kept for the totals')
        return self


_PLL = "deaths/year"
OUTPUT_FIELDS: tuple[Field, ...] = (
    Field("pll_toe", "number", "The part of the PLL that falls on the toe facility", _PLL, label="PLL at the toe"),
    Field(
        "pll_crest", "number", "The part of the PLL that falls on the crest facility", _PLL, label="PLL at the crest"
    ),
    Field("failures_per_year", "number", "Expected failures of the slope, of all sizes", "1/year"),
    Field("deaths_per_failure", "number", "Expected deaths when the slope fails"),
    Field("cumulative_share", "number", "Share of all slopes' PLL in this slope and those ranked above it"),
    Field(
        "not_assessed",
        "text",
        "Why a slope has no PLL, or part of a proposed site no risk",
        label="Why it was not assessed",
    ),
    Field("dem_too_coarse", "flag", "Values were measured on a face that is under two DEM cells wide"),
    Field("near_height_limit", "flag", "The height measured on the DEM is within its error of a band's limit"),
    Field(
        "pll_other_band", "number", "The PLL if the height lies across that limit", _PLL, label="PLL in the other band"
    ),
    Field("side", "text", "Where the building stands", choices=SIDES),
    Field(
        "individual_risk_counted",
        "number",
        "What the slope adds to the building's individual risk; less beside a worse slope on the same toe",
        "1/year",
    ),
    Field("risk_group", "text", "The line of the risk profile"),
    Field("n_sites", "integer", "Slopes or catchments in the group", label="Sites"),
    Field("programme_rule", "text", "The rule of the works programme"),
    Field("treatment", "text", "The standard that the programme brings the slope to", choices=STANDARDS[2:]),
    Field("programme_year", "integer", "The year of the works; a PLL beside it is that at the year's end"),
    Field("pll_before", "number", "PLL before the programme", _PLL),
    Field("pll_after", "number", "PLL once the programme is complete", _PLL),
    Field("pll_share_after", "number", "The group's share once the programme is complete"),
    Field("n_treated", "integer", "Slopes that have been treated", label="Slopes treated"),
    Field("cost_low_hkd", "number", "Low estimate of the cost, with staff costs", "HK$"),
    Field("cost_high_hkd", "number", "High estimate of the cost, with staff costs", "HK$"),
    Field("lives_saved", "number", "Deaths averted over the design life of the works"),
    Field("icaf_low_hkd", "number", "Cost per life saved, at the low estimate", "HK$"),
    Field("icaf_high_hkd", "number", "Cost per life saved, at the high estimate", "HK$"),
)
