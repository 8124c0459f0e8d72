"""The inputs, settings, model file and outputs of the runout model."""

from itertools import pairwise
from typing import Annotated, Self

import pydantic

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.section import NonNegative, Positive, Section
from hkqra_gis.spec.source import Source

DEFAULT_CAPACITY_M3 = 500.0
MOST_YEARS = 10_000
HIGHEST_HILL_M = 255
"""A higher hill is measured as this."""
ROCK_CODES = {1: "granite", 2: "volcanic", 3: "sedimentary", 4: "other", 5: "other", 6: "reclaimed", 7: "reservoir"}
"""How a class of rock that is given as a number is read. Any other number is a class of its own."""

GEOLOGY = InputSpec(
    "geology",
    "Classes of rock",
    "polygon",
    (
        Field(
            "rock",
            "text",
            "The class: granite, volcanic, sedimentary, other, or any that the model file names",
            aliases=("geology", "rock_class", "rock_type", "lithology", "class"),
            required=True,
        ),
    ),
)
ANNUAL_GAUGES = InputSpec(
    "mean_annual_rain",
    "Mean annual rain at gauges",
    "point",
    (Field("mean_annual_mm", "number", "Mean annual rain", "mm", required=True, minimum=100, maximum=15_000),),
)
INVENTORY_AREA = InputSpec("inventory_area", "The ground on which the crowns and trails were mapped", "polygon")
BARRIERS = InputSpec(
    "barriers",
    "Barriers that hold back debris",
    "line or polygon",
    (
        Field("barrier_id", "text", "The barrier's identifier", aliases=("SLOPE_NO",)),
        Field("capacity_m3", "number", "The volume of debris that it holds", "m³", minimum=0),
    ),
    "barrier_id",
)

_PLL = "deaths/year"
OUTPUT_FIELDS = (
    Field(
        "capacity_assumed",
        "flag",
        "Whether the capacity of the barrier, or of one that lowers this risk, is a default and was not supplied",
        label="Barrier capacity is assumed",
    ),
    Field("wall_id", "text", "The first of the records that make up one wall, which holds debris once", label="Wall"),
    Field("pll_report_191", "number", "PLL by the model of Report 191", _PLL, label="PLL by Report 191"),
    Field("pll_runout", "number", "PLL by the runout model", _PLL, label="PLL by the runout model"),
    Field(
        "strikes_per_year",
        "number",
        "Landslides that strike, by the runout model; a glancing blow counts in proportion",
        "1/year",
        label="Strikes",
    ),
)


class RunoutSettings(Section):
    """`[runout]`: the project's own model, which follows debris from every cell of the DEM."""

    enabled: bool = True
    """Whether to run it. It needs the input `dem`."""
    model: Source | None = None
    """A file written by `hkqra calibrate`. Unset, the coefficients fitted to Hong Kong's landslides."""
    inventory_years: Annotated[float, pydantic.Field(ge=0.001, le=MOST_YEARS)] | None = None
    """The years that the recent crowns span. With 20 or more, they weight the rates of the ground around them."""


class Curve(Section):
    """A factor that changes geometrically between the values listed, and is level beyond them."""

    at: Annotated[tuple[float, ...], pydantic.Field(min_length=1)]
    factor: tuple[Positive, ...]

    @pydantic.model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len(self.at) != len(self.factor) or any(after <= before for before, after in pairwise(self.at)):
            raise ValueError("`at` must rise, and `factor` must have one value for each of its values")
        return self


class Sources(Section):
    """Landslides that an inventory would map: the base rate times each factor."""

    per_km2_year: Positive
    least_gradient_deg: NonNegative
    gradient_deg: Curve
    convexity_m: Curve
    prominence_m: Curve
    mean_annual_mm: Curve
    rock: dict[str, Positive]


class Volumes(Section):
    """For H1 to H4."""

    share: tuple[NonNegative, NonNegative, NonNegative, NonNegative]
    width_m: tuple[Positive, Positive, Positive, Annotated[float, pydantic.Field(gt=0, le=200)]]
    hill_m: tuple[NonNegative, NonNegative, NonNegative] = (0.0, 0.0, 0.0)
    """The height of hill on which H2, H3 and H4 have their full share. With 0, any hill will do."""
    growth: NonNegative = 0.0
    """In a steep channel, the chance in each metre of moving up a class is this over the class's `length_m`."""

    @pydantic.model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if abs(sum(self.share) - 1) > 0.01:
            raise ValueError("`share` must add up to 1")
        if list(self.width_m) != sorted(self.width_m):
            raise ValueError("`width_m` must not fall from H1 to H4")
        if list(self.hill_m) != sorted(self.hill_m):
            raise ValueError("`hill_m` must not fall from H2 to H4")
        return self


class Travel(Section):
    length_m: tuple[Positive, Positive, Positive, Positive]
    level_factor: Positive
    channel_factor: Positive


class Storms(Section):
    tenfold_rain: Positive
    most_rain: Positive
    one_year_rain: Positive


class RunoutModel(Section):
    """A model file. docs/methods/runout.md gives the meaning of each key."""

    provenance: dict[str, str | int | float] = pydantic.Field(default_factory=dict)
    sources: Sources
    volumes: Volumes
    travel: Travel
    storms: Storms
