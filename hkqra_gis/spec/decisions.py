"""The settings and outputs of the step from a ranking to decisions."""

from typing import Annotated, Any, Self, get_args

import pydantic

from hkqra_gis.spec.field import Field
from hkqra_gis.spec.hillsides import Model, Update
from hkqra_gis.spec.section import (
    Amount,
    AmountOrZero,
    Distance,
    Fraction,
    Rain,
    Section,
    Span,
    Weight,
    Years,
)
from hkqra_gis.spec.source import Source

VERDICTS = ("broadly_acceptable", "alarp", "intense_scrutiny", "unacceptable")
INDIVIDUAL_VERDICTS = ("within_limits", "above_new_limit", "above_existing_limit")
TOP_RANKS = 100

_Frequency = Annotated[float, pydantic.Field(ge=1e-30, le=1000)]
_AtLeastOne = Annotated[float, pydantic.Field(ge=1, le=1000)]
_Count = Annotated[int, pydantic.Field(ge=1, le=10_000_000)]


def _number_or_raster(value: Any) -> str:
    return "number" if isinstance(value, int | float) else "raster"


_NumberOrRaster = Annotated[
    Annotated[Rain, pydantic.Tag("number")] | Annotated[Source, pydantic.Tag("raster")],
    pydantic.Discriminator(_number_or_raster),
]


class CriteriaSettings(Section):
    """`[criteria]`: what risk is tolerable, for hillsides, slopes and studies alike."""

    unacceptable_frequency: _Frequency = 1e-3
    """A curve is unacceptable where F(N) is above this / N, a year."""
    acceptable_frequency: _Frequency = 1e-5
    """A curve is broadly acceptable if no F(N) is above this / N. Between the two lines it is ALARP."""
    scrutiny_deaths: _Count = 1000
    """A landslide that could kill this many calls for intense scrutiny."""
    max_deaths: _Count = 5000
    """A landslide that could kill more is unacceptable."""
    negligible_frequency: Fraction = 1e-9
    """Those two rules ignore what happens no more often than this, a year."""
    toe_length_m: Span = 500.0
    """The length of toe in an assessment unit. Both lines rise in proportion for a longer one."""
    individual_new: _Frequency = 1e-5
    """The limit on a person's yearly chance of death in new development."""
    individual_existing: _Frequency = 1e-4
    """The limit in existing development."""
    presence: Annotated[float, pydantic.Field(gt=0, le=1)] = 1.0
    """The share of the time that the most exposed resident of a building is on its ground floor."""

    @pydantic.model_validator(mode="after")
    def _limits_rise(self) -> Self:
        for lower, upper in (
            ("acceptable_frequency", "unacceptable_frequency"),
            ("scrutiny_deaths", "max_deaths"),
            ("individual_new", "individual_existing"),
        ):
            if getattr(self, lower) > getattr(self, upper):
                raise ValueError(f"{lower} may not exceed {upper}")
        return self


class UncertaintySettings(Section):
    """`[uncertainty]`: the Monte Carlo behind each catchment's intervals. Its distributions are the project's own."""

    draws: Annotated[int, pydantic.Field(ge=0, le=10_000)] = 1000
    """The number of draws; 0 turns the analysis off."""
    seed: Annotated[int, pydantic.Field(ge=0, lt=2**63)] = 0
    """The same seed gives the same draws."""
    interval: Annotated[float, pydantic.Field(gt=0, lt=1)] = 0.9
    """The share of the draws that an interval holds."""
    rate_shape: Annotated[float, pydantic.Field(gt=0, le=1e15)] = 2.0
    """The shape of the gamma factor on the landslide rate of a catchment with no landslides; larger is surer."""
    shared_rate_factor: _AtLeastOne = 2.0
    """The error in rate that all catchments share is within this factor of its median nine times in ten."""
    zone_shift_chance: Annotated[float, pydantic.Field(ge=0, le=0.5)] = 0.25
    """The chance that a catchment's facilities are one zone nearer, and also that they are one zone farther. In half
    of the draws all catchments move together, as they would if the zone chart were wrong."""
    model_weights: tuple[Weight, Weight, Weight] | None = None
    """The weights of the low, best and high consequence models. Unset, half for the run's and a quarter for others."""

    @pydantic.model_validator(mode="after")
    def _some_model_has_weight(self) -> Self:
        if self.model_weights is not None and not any(self.model_weights):
            raise ValueError("model_weights may not all be 0")
        return self


class StormSettings(Section):
    """`[storm]`: what one storm would do. Its rain is the input `rainfall`, or `rain_mm`."""

    mean_annual_mm: _NumberOrRaster | None = None
    """Mean annual rain: a number, or the path of a raster. A storm run needs it."""
    rain_mm: Annotated[float, pydantic.Field(ge=0, le=20_000)] | None = None
    """The greatest 24-hour rain of a storm that is the same everywhere, in place of the input `rainfall`."""


class BudgetSettings(Section):
    """`[budget]`: what works cost and buy. The fields `works_cost_hkd` and `works_effectiveness` beat the defaults."""

    total_hkd: AmountOrZero | None = None
    """The sum to spend. If it is set, the run chooses the works that remove the most risk."""
    value_of_life_hkd: Amount = 33e6
    """The value of a statistical life. The Sha Tin paper gives HK$24M to HK$33M, at prices of the 1990s."""
    aversion: _AtLeastOne = 1.0
    """The factor on that value for society's aversion to multiple deaths."""
    design_life_years: Years = 50.0
    """How long works last."""
    catchment_cost_hkd: Amount = 6.5e6
    """The default cost of works on a catchment: that of the Sha Tin scheme. If set, it beats a barrier's own cost."""
    catchment_capacity_m3: Amount = 1600.0
    """The largest landslide that the default works hold: the Sha Tin scheme's three design volumes together."""
    catchment_effectiveness: Fraction | None = None
    """The share of a catchment's risk that works remove. Unset, what its recommended barrier removes; or else the
    share that comes from landslides of up to `catchment_capacity_m3`."""
    slope_cost_hkd: Amount = 2.7e6
    """The default cost of upgrading a slope: the middle of Report 177's range, with staff costs (Appendix J)."""
    slope_effectiveness: Fraction | None = None
    """The default share of a slope's risk that works remove. Unset, what upgrading it to `robust` removes."""


class ProjectionSettings(Section):
    """`[projection]`: from the historical catchments to the overall risk (Report 191, Equation D3 and Table 8)."""

    global_risk_ratio: _AtLeastOne = 2.6
    """The ratio of all risk to that of the historical catchments, for the best estimate."""
    optimistic_ratio: _AtLeastOne = 2.0
    """The ratio in the optimistic scenario."""
    pessimistic_ratio: _AtLeastOne = 4.1
    """The ratio in the pessimistic scenario that doubles the facilities."""
    conservative_ratio: _AtLeastOne = 3.3
    """The ratio in the pessimistic scenario that adds rainfall scenario E."""
    building_factor: _AtLeastOne = 1.0
    """Allows for buildings that are not on the map, in the sensitivity grid and the projection. Table 7 uses 1.089."""


class BacktestSettings(Section):
    """`[backtest]`: the ranking against the input `incidents`."""

    distance_m: Distance = 30.0
    """A catchment covers an incident this close to it. Incidents are placed where the debris was met, below the toe."""


_PLL = "deaths/year"
OUTPUT_FIELDS: tuple[Field, ...] = (
    Field("scope", "text", "What the row is about: hillsides, slopes or a study"),
    Field("n", "integer", "Deaths in one landslide", label="Deaths"),
    Field("n_from", "integer", "The first number of deaths on this step of an F-N curve"),
    Field("n_to", "integer", "The last number of deaths on the step"),
    Field("frequency", "number", "How often a landslide kills that many or more", "1/year"),
    Field(
        "verdict",
        "text",
        "A screening result: the worst region that the F-N curve of the slope, or of the catchment's unit, enters",
        choices=VERDICTS,
        label="Societal risk, screened as",
    ),
    Field(
        "fn_limit_ratio",
        "number",
        "The F-N curve over the unacceptable line, where that is greatest",
        label="F-N curve / limit",
    ),
    Field(
        "unit_id", "text", "The assessment unit: the length of hillside that gets one verdict", label="Assessment unit"
    ),
    Field("unit_share", "number", "The catchment's share of its unit's PLL", label="Share of the unit's PLL"),
    Field("individual_risk", "number", "Chance of death of the most exposed person", "1/year"),
    Field("individual_risk_hillsides", "number", "The part of the individual risk from natural hillsides", "1/year"),
    Field("individual_risk_slopes", "number", "The part of the individual risk from man-made slopes", "1/year"),
    Field(
        "individual_verdict",
        "text",
        "A screening result: the highest limit on individual risk exceeded",
        choices=INDIVIDUAL_VERDICTS,
        label="Individual risk, screened as",
    ),
    Field("model", "text", "Consequence model", choices=get_args(Model)),
    Field("update", "text", "How far recorded landslides replace the theoretical rate", choices=get_args(Update)),
    Field("pll_buildings", "number", "PLL in buildings", _PLL),
    Field("pll_routes", "number", "PLL on routes", _PLL),
    Field("pll_zone_nearer", "number", "PLL if every facility is one zone nearer", _PLL, label="PLL, one zone nearer"),
    Field("pll_zone_farther", "number", "PLL if every one is one zone farther", _PLL, label="PLL, one zone farther"),
    Field("pll_historical", "number", "PLL of the historical catchments", _PLL),
    Field("pll_supplementary", "number", "PLL of the other catchments, times the facility factor", _PLL),
    Field("facility_factor", "number", "Allowance for facilities that are not on the map"),
    Field("global_risk_ratio", "number", "PLL of all catchments over that of the historical ones"),
    Field("case", "text", "The estimate or bounding scenario"),
    Field("scenario_e_factor", "number", "1.3 where extreme rain (scenario E) is included, and 1 where it is not"),
    Field("breakdown", "text", "What the PLL is divided by; extreme_rain is additional to the total"),
    Field("category", "text", "The hazard, catchment type, facility class, zone, band of ranks or rainfall scenario"),
    Field("pll_share", "number", "The row's share of the total PLL", label="Share of PLL"),
    Field("catchment_count", "integer", "Catchments that the row covers", label="Catchments"),
    Field("pll_lower", "number", "Lower end of the PLL's interval", _PLL, label="PLL, lower end"),
    Field("pll_upper", "number", "Upper end of the PLL's interval", _PLL, label="PLL, upper end"),
    Field(
        "rank_best",
        "integer",
        "The end of the rank's interval nearer the top. The interval holds the rank by each model",
        label="Best likely rank",
    ),
    Field("rank_worst", "integer", "The other end of the rank's interval", label="Worst likely rank"),
    Field(
        "chance_top_100",
        "number",
        "Share of the chosen model's draws in which the catchment is in the top 100",
        label="Chance of top 100",
    ),
    Field("storm_rain_mm", "number", "The storm's greatest 24-hour rain", "mm"),
    Field("storm_normalised_rain", "number", "That rain over the mean annual rain"),
    Field("storm_scenario", "text", "The rainfall scenario that the storm reaches", choices=("A", "B", "C", "D", "E")),
    Field(
        "storm_extrapolated", "flag", "The rain is beyond the data behind the model, so the figures are extrapolated"
    ),
    Field("storm_mapped_landslides", "number", "Expected landslides in the storm that the inventory would map"),
    Field("storm_landslides", "number", "Expected landslides in the storm, with those too small to be mapped"),
    Field("storm_deaths", "number", "Deaths in the storm by the published tables; no forecast"),
    Field("site_id", "text", "The identifier of the catchment, slope or proposed site"),
    Field(
        "cost_used_hkd",
        "number",
        "The cost of the works: works_cost_hkd, the recommended barrier's, or the default",
        "HK$",
        label="Cost of works",
    ),
    Field("effectiveness_used", "number", "The share of the risk that they remove: see works_source"),
    Field("pll_removed", "number", "The PLL that the works remove", _PLL, label="PLL that works remove"),
    Field(
        "icaf_hkd",
        "number",
        "Implied cost of averting a fatality; blank if the works remove no risk",
        "HK$",
        label="Cost per life saved",
    ),
    Field(
        "max_justifiable_hkd",
        "number",
        "Maximum justifiable one-off expenditure",
        "HK$",
        label="Justifiable expenditure",
    ),
    Field(
        "justified",
        "flag",
        "The works cost no more than the lives that they save are valued at",
        label="Works justified",
    ),
    Field("funded", "flag", "The works are in the set that removes the most risk for the budget"),
    Field("works_count", "integer", "Works done, in order of value for money"),
    Field("cumulative_cost_hkd", "number", "The cost of all those works", "HK$"),
    Field("cumulative_pll_removed", "number", "The PLL that they all remove", _PLL),
    Field("catchment_rank", "integer", "The best rank among the catchments that cover the incident"),
    Field("volume_band", "text", "The incidents' volume in m³"),
    Field("top_share", "number", "The share of the catchments at risk that is taken, from the top of the list"),
    Field("incident_count", "integer", "Incidents of that volume"),
    Field("covered_by_pll", "number", "Share of the incidents covered when catchments are ranked by PLL"),
    Field("covered_by_area", "number", "The share when they are ranked by area alone"),
    Field("covered_at_random", "number", "The share expected when they are in random order"),
    Field("ground_by_pll_km2", "number", "The area of the catchments taken by PLL", "km²"),
    Field("ground_by_area_km2", "number", "The area of the catchments taken by area", "km²"),
)
