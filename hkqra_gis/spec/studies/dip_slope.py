"""The settings, table and outputs of a dip-slope study."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import pydantic

from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.section import (
    Angle,
    Distance,
    Factor,
    Length,
    Section,
)
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.section import StudySection

RISK_LEVELS = ("accepted", "intermediate", "unaccepted", "hazardous")
# An angle typed in place of its tangent is the likeliest slip, and no weak layer is as strong as 63°.
MAX_TAN_PHI = 2.0
TanPhi = Annotated[float, pydantic.Field(gt=0, le=MAX_TAN_PHI)]


DIP_SLOPES = InputSpec(
    "dip_slope.slopes",
    "Dip slopes, one to a row",
    None,
    (
        Field("slope_id", "text", "The slope's identifier"),
        Field("thickness_m", "number", "Thickness of the weak layer", "m", above=0),
        Field("mean_tan_phi", "number", "Mean tangent of its friction angle", above=0, maximum=MAX_TAN_PHI),
        Field(
            "cov",
            "number",
            "Coefficient of variation of that strength",
            above=0,
            maximum=1,
            label="Coefficient of variation",
        ),
        Field("fluctuation_m", "number", "Scale of fluctuation of that strength", "m", above=0),
        Field("limiting_tan_phi", "number", "Strength below which the slope fails", above=0, maximum=MAX_TAN_PHI),
        Field("fatalities", "number", "Deaths if the slope fails; the upper end of a range", above=0),
        Field("fewest_fatalities", "number", "The lower end of a range of deaths", above=0),
    ),
    "slope_id",
)

OUTPUT_FIELDS = (
    *DIP_SLOPES.fields[1:],
    Field("failure_probability", "number", "Probability of failure"),
    Field("uniform_failure_probability", "number", "Probability of failure if the weak layer were uniform"),
    Field("risk_level", "text", "Risk level of a dip slope (Equation 13)", choices=RISK_LEVELS),
    Field("best_risk_level", "text", "That level at the favourable end of each range given", choices=RISK_LEVELS),
    Field("force_percent", "number", "Anchor force, as a share of the design force", "%"),
    Field("lowest_limiting_tan_phi", "number", "The lower end of a range of limiting strengths"),
    Field("lowest_failure_probability", "number", "Probability of failure at that lower end"),
    Field("simulated_failure_probability", "number", "Probability of failure in simulated strength profiles"),
    Field("relative_likelihood", "number", "Likelihood of the samples, as a share of the greatest"),
)


def _as_range(value: Any) -> Any:
    if value is None or isinstance(value, list | tuple):
        return value
    return value, value


class Sample(Section):
    """One shear test of the weak layer. A bare number stands for `{ tan_phi = ... }`."""

    z_m: Distance | None = None
    """The sample's position across the layer, square to the bedding."""
    tan_phi: TanPhi | None = None
    """The tangent of its residual friction angle."""
    phi_deg: Angle | None = None
    """The angle itself, in place of `tan_phi`."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _from_bare_number(cls, value: Any) -> Any:
        return {"tan_phi": value} if isinstance(value, int | float) else value

    @pydantic.model_validator(mode="after")
    def _has_one_strength(self) -> Self:
        if (self.tan_phi is None) == (self.phi_deg is None):
            raise ValueError("give each sample either tan_phi or phi_deg")
        return self


class Anchorage(Section):
    """What a stability analysis found for one anchor force."""

    force_percent: Annotated[float, pydantic.Field(ge=0, le=10_000)]
    """The anchor force, as a percentage of the design force."""
    limiting_tan_phi: Annotated[tuple[TanPhi, TanPhi], pydantic.BeforeValidator(_as_range)]
    """The strength below which the slope then fails: a number, or [low, high]."""


class DipSlopeSettings(StudySection):
    """`[dip_slope]`: sliding on a weak layer whose strength varies through its thickness (Ching and Liao, 2013)."""

    input_specs = (DIP_SLOPES,)
    output_fields = OUTPUT_FIELDS

    thickness_m: Length | None = None
    """The thickness of the weak layer."""
    mean_tan_phi: TanPhi | None = None
    """The mean tangent of its residual friction angle. Unset, the mean of `samples`."""
    samples: tuple[Sample, ...] | None = None
    """Two or more shear tests."""
    cov: Annotated[float, pydantic.Field(gt=0, lt=1)] = 0.2
    """The strength's coefficient of variation; 0.2 suits the shales of northern Taiwan."""
    fluctuation_m: Annotated[float, pydantic.Field(ge=1e-9, allow_inf_nan=True)] | None = None
    """The scale of fluctuation across the layer, or `inf` for a uniform layer. Unset, estimated from `samples`."""
    limiting_tan_phi: TanPhi | None = None
    """The strength below which the slope fails, from a stability analysis."""
    fatalities: Annotated[tuple[Factor, Factor] | None, pydantic.BeforeValidator(_as_range)] = None
    """The deaths if it fails: a number, or [low, high]."""
    anchors: tuple[Anchorage, ...] = ()
    """The limiting strength at each of several anchor forces."""
    wanted_level: Literal["accepted", "intermediate", "unaccepted"] = "accepted"
    """The risk level for which to find the least anchor force."""
    slopes: LayerSource | None = None
    """A table of many slopes. The keys above fill its blanks."""
    draws: Annotated[int, pydantic.Field(ge=100, le=1_000_000)] = 10_000
    """Strength profiles in the simulation that checks Equation 12."""
    seed: Annotated[int, pydantic.Field(ge=0, lt=2**128)] = 0
    """The simulation's random seed."""

    @pydantic.field_serializer("fluctuation_m", when_used="json")
    def _spell_infinity(self, value: float | None) -> float | str | None:
        return "inf" if value == math.inf else value

    @property
    def missing_keys(self) -> list[str]:
        """What the section lacks to describe one slope by itself."""
        given = {
            "thickness_m": self.thickness_m,
            "mean_tan_phi or samples": self.mean_tan_phi or self.samples,
            "fluctuation_m or samples": self.fluctuation_m or self.samples,
            "limiting_tan_phi or anchors": self.limiting_tan_phi or self.anchors,
            "fatalities": self.fatalities,
        }
        return [key for key, value in given.items() if not value]

    @pydantic.model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.samples is not None and len(self.samples) < 2:
            raise ValueError(f"samples needs two or more tests, not {len(self.samples)}; or give mean_tan_phi instead")
        if self.missing_keys and (self.slopes is None or self.anchors):
            raise ValueError(f"give {'; '.join(self.missing_keys)}")
        return self

    @pydantic.model_validator(mode="after")
    def _samples_have_places(self) -> Self:
        places_m = [sample.z_m for sample in self.samples or () if sample.z_m is not None]
        if self.samples and self.fluctuation_m is None and len(set(places_m)) < len(self.samples):
            raise ValueError("to estimate fluctuation_m, each of samples needs a z_m of its own; or give fluctuation_m")
        if places_m and self.thickness_m and max(places_m) - min(places_m) > self.thickness_m:
            raise ValueError("the z_m of samples span more than thickness_m; measure them across the weak layer")
        return self

    @pydantic.model_validator(mode="after")
    def _anchors_help(self) -> Self:
        rows = sorted((row.force_percent, max(row.limiting_tan_phi)) for row in self.anchors)
        for (force, limit), (next_force, next_limit) in pairwise(rows):
            if force == next_force:
                raise ValueError(f"anchors gives force_percent = {force:g} twice")
            if next_limit > limit:
                raise ValueError(f"in anchors, limiting_tan_phi rises from {force:g}% to {next_force:g}%; it must fall")
        return self
