"""The settings, table and outputs of a road study, and of the same method in a GIS run."""

from typing import Annotated, Literal, Self

import pydantic

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.section import (
    Amount,
    Distance,
    Fraction,
    Length,
    Rain,
    Section,
)
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.section import StudySection

HOURS_IN_DAY = 24
ALL_VEHICLES = "all"
# Beyond nose-to-tail traffic in twenty lanes, a flow or a speed is in the wrong unit.
MAX_DENSITY_PER_KM = 4000.0
RouteClass = Literal["R1", "R2", "R3", "R4", "R5", "R6"]


DAILY_RAIN = InputSpec(
    "road.rainfall.daily",
    "Rain by day, dated by `date` or by `year`, `month` and `day`",
    None,
    (
        Field("date", "text", "The day, as 2018-06-30"),
        Field("year", "integer", "The year", aliases=("年/Year",), minimum=1),
        Field("month", "integer", "The month", aliases=("月/Month",), minimum=1, maximum=12),
        Field("day", "integer", "The day of the month", aliases=("日/Day",), minimum=1, maximum=31),
        Field(
            "rain_mm",
            "number",
            "The day's rain",
            "mm",
            aliases=("數值/Value", "value", "rainfall", "rain"),
            minimum=0,
            maximum=2000,
        ),
    ),
    bad_values="list",
)

OUTPUT_FIELDS = (
    Field("vehicle_type", "text", "The type of vehicle, or `all`"),
    Field("vehicles_hit", "number", "Moving vehicles that landslides hit", "1/year"),
    Field("persons_hit", "number", "People in those vehicles; they are not deaths, and no part of the PLL", "1/year"),
    Field("annual_failure_probability", "number", "The slope's chance of failing in a year"),
    Field("tolerable_failure_probability", "number", "The greatest such chance at which the risk is not unacceptable"),
    Field("acceptable_failure_probability", "number", "The greatest such chance at which it is broadly acceptable"),
    Field("persons", "integer", "People hit by one landslide"),
    Field("hit_frequency", "number", "How often a landslide hits that many people or more", "1/year"),
    Field("varied", "text", "What the row's sweep varies", choices=("failure_probability", "density")),
    Field("density_per_km", "number", "Mean density of the traffic", "vehicles/km"),
    Field("n_slopes", "integer", "Registered slopes above the route", label="Slopes above"),
    Field("crest_to_facility_m", "number", "Plan distance from the slope's crest to the route", "m"),
    Field("year", "integer", "The year"),
    Field("max_rain_mm", "number", "The year's greatest daily rain", "mm"),
)


class Traffic(Section):
    """Traffic in all lanes together."""

    flow_vph: Annotated[float, pydantic.Field(ge=0, le=100_000)]
    """Vehicles an hour."""
    speed_kph: Annotated[float, pydantic.Field(ge=0.001, le=1000)]
    """Their mean speed."""

    @pydantic.model_validator(mode="after")
    def _fits_on_a_road(self) -> Self:
        if self.flow_vph / self.speed_kph > MAX_DENSITY_PER_KM:
            raise ValueError(f"flow_vph / speed_kph is over {MAX_DENSITY_PER_KM:,.0f} vehicles a km; check both units")
        return self


class Period(Traffic):
    """A part of the day."""

    hours: Annotated[float, pydantic.Field(ge=0.001, le=8784)]
    """Its length."""


class VehicleType(Section):
    """One kind of vehicle in the traffic."""

    name: str
    """What to call it in the results."""
    percent: Annotated[float, pydantic.Field(ge=0, le=100)]
    """Its share of the traffic."""
    length_m: Annotated[float, pydantic.Field(gt=0, le=500)]
    """Its length."""
    persons: Annotated[int, pydantic.Field(ge=1, le=5000)]
    """The people in each."""


class RainfallSettings(Section):
    """`[road.rainfall]`: the year's greatest 24-hour rain, and the chance that a slope fails in it."""

    daily: LayerSource | None = None
    """A daily series, to fit the distribution to its yearly maxima in place of the three parameters."""
    first_year: Annotated[int, pydantic.Field(ge=0, le=9999)] | None = None
    """The first year of that series to use."""
    last_year: Annotated[int, pydantic.Field(ge=0, le=9999)] | None = None
    """The last."""
    location_mm: Rain = 188.0
    """The location of the generalised extreme-value distribution; by default the Hong Kong Observatory's."""
    scale_mm: Rain = 66.0
    """Its scale."""
    shape: Annotated[float, pydantic.Field(gt=-1, lt=1)] = -0.17
    """Its shape, negative where the rain has an upper bound. SciPy's `c` has the other sign."""
    limits_mm: tuple[Rain, Rain] = (200.0, 400.0)
    """The limits between small, medium and large rain."""
    failure_probabilities: tuple[Fraction, Fraction, Fraction] = (1.09e-4, 2.61e-3, 8.94e-3)
    """The chance that a slope fails in each; by default an average Hong Kong slope's."""

    @pydantic.model_validator(mode="after")
    def _has_one_source(self) -> Self:
        parameters = self.model_fields_set & {"location_mm", "scale_mm", "shape"}
        if self.daily and parameters:
            raise ValueError(f"give daily or {', '.join(sorted(parameters))}, not both")
        if 0 < len(parameters) < 3:
            raise ValueError("give location_mm, scale_mm and shape together")
        if not self.daily and (self.first_year or self.last_year):
            raise ValueError("first_year and last_year choose from daily, which is not given")
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year may not come after last_year")
        if self.limits_mm[0] >= self.limits_mm[1]:
            raise ValueError("limits_mm must rise")
        return self


class _Fleet(Section):
    vehicles: tuple[VehicleType, ...] | None = None
    """The make-up of the traffic. Unset, Hong Kong's eleven types (the paper's Table 1)."""
    vehicle_lengths: Literal[1, 2] = 2
    """Vehicle lengths added to a landslide's width. Equation 11 adds two; one counts just the vehicles it touches."""

    @pydantic.model_validator(mode="after")
    def _fleet_is_whole(self) -> Self:
        if self.vehicles is None:
            return self
        total = sum(vehicle.percent for vehicle in self.vehicles)
        if abs(total - 100) > 0.5:
            raise ValueError(f"the percent of vehicles must sum to 100, not {total:g}")
        if len({vehicle.name for vehicle in self.vehicles} - {ALL_VEHICLES}) < len(self.vehicles):
            raise ValueError(f"each of vehicles needs a name of its own, other than '{ALL_VEHICLES}'")
        return self


class RoadSettings(_Fleet, StudySection):
    """`[road]`: moving vehicles hit by a landslide from one slope (Lu, Zhang, Zhang and Zhang's Kennedy Road study)."""

    input_specs = (DAILY_RAIN,)
    output_fields = OUTPUT_FIELDS

    height_m: Length
    """The height of the slope."""
    scar_area_m2: Amount | None = None
    """The area of the landslide's scar, which gives its volume (Equation 9)."""
    volume_m3: Amount | None = None
    """The volume itself, in place of `scar_area_m2`."""
    width_m: Annotated[float, pydantic.Field(gt=0, le=2000)]
    """The width of the landslide along the road."""
    crest_to_road_m: Distance
    """The plan distance from the top of the scar to the near edge of the road."""
    road_width_m: Length
    """The width of the road."""
    periods: tuple[Period, ...]
    """The traffic through the day; the hours sum to 24."""
    annual_failure_probability: Fraction | None = None
    """The slope's own chance of failing in a year. Unset, it comes from `rainfall`."""
    rainfall: RainfallSettings = RainfallSettings()
    passengers: Literal["independent", "whole_vehicles"] = "independent"
    """How people are hit, for the F-N curve: one by one as in the paper, or a vehicle's load at a time."""
    sweep_probabilities: tuple[Fraction, ...] = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
    """Annual failure probabilities to try."""
    sweep_densities_per_km: tuple[Annotated[float, pydantic.Field(ge=0, le=MAX_DENSITY_PER_KM)], ...] = (
        1.0,
        5.0,
        10.0,
        50.0,
        100.0,
        200.0,
        300.0,
    )
    """Traffic densities to try, in vehicles a km."""

    @pydantic.model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.scar_area_m2 is None) == (self.volume_m3 is None):
            raise ValueError("give either scar_area_m2 or volume_m3")
        hours = sum(period.hours for period in self.periods)
        if abs(hours - HOURS_IN_DAY) > 0.02:
            raise ValueError(f"the hours of periods must sum to 24, not {hours:g}")
        if self.annual_failure_probability is not None and "rainfall" in self.model_fields_set:
            raise ValueError("give annual_failure_probability or rainfall, not both")
        return self


class TrafficSettings(_Fleet):
    """`[traffic]`: vehicles hit by the registered slopes above each route, in a GIS run."""

    classes: dict[RouteClass, Traffic] = pydantic.Field(default_factory=dict)
    """For a class of route, the `flow_vph` and `speed_kph` of those that have none of their own."""
    road_width_m: Length = 7.3
    """The width of a route that has no `width_m`; by default two lanes."""
