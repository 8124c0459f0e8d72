"""The settings of a site study."""

from typing import Annotated, Literal, Self

import pydantic

from hkqra_gis.spec.section import (
    Amount,
    Angle,
    Fraction,
    Section,
    Span,
    Weight,
    Years,
)
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.section import StudySection
from hkqra_gis.spec.studies.site_fields import OUTPUT_FIELDS, SITE_INPUTS

PRESENT = "present"
_Recognised = Annotated[float, pydantic.Field(ge=0.001, le=1)]


class Soil(Section):
    """`[site.soils.NAME]`: the ground in which shallow landslides start."""

    cohesion_kpa: Annotated[float, pydantic.Field(ge=0, le=100_000)]
    """The mean effective cohesion, roots included."""
    cohesion_sd_kpa: Annotated[float, pydantic.Field(ge=0, le=100_000)]
    """Its standard deviation; it is drawn from a lognormal distribution."""
    friction_deg: Angle
    """The mean effective friction angle."""
    friction_sd_deg: Annotated[float, pydantic.Field(ge=0, le=15)]
    """Its standard deviation; it is drawn from a normal distribution."""
    unit_weight_kn_m3: Annotated[float, pydantic.Field(ge=10, le=30)] = 19.0
    """The bulk unit weight."""

    @pydantic.model_validator(mode="after")
    def _spread_needs_a_mean(self) -> Self:
        if self.cohesion_sd_kpa and not self.cohesion_kpa:
            raise ValueError("cohesion_sd_kpa must be 0 where cohesion_kpa is")
        return self


class TravelAngles(Section):
    """`[site.travel_angles]`: the flattest line from a source to the far end of its debris."""

    open_deg: tuple[Angle, Angle, Angle]
    """For small, medium and large open-hillslope landslides."""
    channelised_deg: tuple[Angle, Angle, Angle]
    """For small, medium and large channelised debris flows."""


class Change(Section):
    """What a condition alters on some segments."""

    segments: tuple[str, ...] = ()
    """The segments that it alters. With neither this nor `sub_catchments`, it alters all."""
    sub_catchments: tuple[str, ...] = ()
    """Sub-catchments, all of whose segments it alters."""
    soil: str | None = None
    """Their new soil, as when fill is recompacted."""
    water_ratio: Fraction | None = None
    """Their new water ratio, as when drains are mended."""
    frequency_factor: Weight = 1.0
    """Multiplies their landslide frequency, as for soil nails."""
    retained: tuple[Fraction, Fraction, Fraction] = (0.0, 0.0, 0.0)
    """The shares of their small, medium and large landslides that barriers stop short of every facility."""


class Condition(Section):
    """`[[site.conditions]]`: a state of the site other than the present one. With a cost, it is a mitigation option."""

    name: Annotated[str, pydantic.Field(min_length=1)]
    """What to call it in the results."""
    based_on: str = PRESENT
    """The earlier condition that it alters, and against which an option's benefit is measured."""
    changes: Annotated[tuple[Change, ...], pydantic.Field(min_length=1)]
    """How it differs from that one."""
    cost_hkd: Amount | None = None
    """The cost of the works."""


class SiteSettings(StudySection):
    """`[site]`: a quantitative risk assessment of one hillside, after the Sha Tin study."""

    input_specs = SITE_INPUTS
    output_fields = OUTPUT_FIELDS

    segments: LayerSource | None = None
    """The hillside's segments, as polygons or a table."""
    facilities: LayerSource | None = None
    """The facilities below them."""
    paths: LayerSource | None = None
    """One row for each segment and facility that its debris may travel toward."""
    landslides: LayerSource | None = None
    """Past landslides on the site."""
    failure_modes: LayerSource | None = None
    """A table for failure mode and effects analysis (FMEA), which can also run by itself."""
    note: str = ""
    """A remark to carry into the summary and on to each chart."""
    to_supply: tuple[str, ...] = ()
    """What is still a placeholder. Until this is empty, each run warns that its results are provisional."""
    development: Literal["existing", "new"] = "existing"
    """Which limit of individual risk applies."""
    toe_length_m: Span | None = None
    """The length of the hillside's toe. The societal criteria are scaled up for a long one."""
    record_years: Years | None = None
    """The period that `landslides` spans; by itself, one with none. Unset, the frequency is analytical alone."""
    recognition: tuple[_Recognised, _Recognised, _Recognised] = (0.4, 0.9, 1.0)
    """The share of small, medium and large landslides that the record holds."""
    analytical_weight_years: Weight | None = None
    """The years of record that the analytical frequency is worth. Unset, `record_years`: a plain average."""
    soils: dict[str, Soil] = pydantic.Field(default_factory=dict)
    """The soils that segments name."""
    angle_sd_deg: Annotated[float, pydantic.Field(ge=0, le=15)] = 2.0
    """The standard deviation of the slope angle within a segment."""
    depth_cov: Fraction = 0.25
    """The coefficient of variation of the soil's depth."""
    water_ratio_sd: Fraction = 0.2
    """The standard deviation of the water ratio."""
    storm_return_years: Years = 10.0
    """The return period of the storm that the segments' water ratios describe."""
    source_area_m2: Amount = 400.0
    """The plan area of hillside that stands or fails as one piece in that storm."""
    size_shares: tuple[Fraction, Fraction, Fraction] = (0.7, 0.25, 0.05)
    """The shares of the analytical frequency that are small, medium and large landslides."""
    draws: Annotated[int, pydantic.Field(ge=100, le=1_000_000)] = 10_000
    """Stability calculations for each segment."""
    seed: Annotated[int, pydantic.Field(ge=0, lt=2**128)] = 0
    """Their random seed."""
    travel_angles: TravelAngles | None = None
    """With a segment's `drop_m`, these give the greatest runouts that its row leaves blank."""
    runout: Literal["triangular", "normal"] = "triangular"
    """How the runout is distributed over the six zones."""
    design_return_years: Years = 1000.0
    """The return period of the design volume."""
    low_value_of_life_hkd: Amount = 24e6
    """The low end of the value of a statistical life. `[budget]` has the high end, the aversion and the design life."""
    conditions: tuple[Condition, ...] = ()
    """Other conditions to assess beside `present`."""

    @pydantic.model_validator(mode="after")
    def _has_its_tables(self) -> Self:
        missing = [key for key in ("segments", "facilities", "paths") if getattr(self, key) is None]
        fmea_alone = self.failure_modes and len(missing) == 3 and not (self.landslides or self.conditions)
        if missing and not fmea_alone:
            raise ValueError(f"give {', '.join(missing)}; only failure_modes can run without them")
        if self.landslides and not self.record_years:
            raise ValueError("give record_years, the period that landslides spans")
        if abs(sum(self.size_shares) - 1) > 1e-3:
            raise ValueError(f"size_shares must sum to 1, not {sum(self.size_shares):g}")
        return self

    @pydantic.model_validator(mode="after")
    def _conditions_follow_on(self) -> Self:
        names = [PRESENT]
        for condition in self.conditions:
            if condition.name in names:
                raise ValueError(f"conditions: the name '{condition.name}' is taken")
            if condition.based_on not in names:
                raise ValueError(
                    f"conditions: based_on of '{condition.name}' must be one that comes before it "
                    f"({', '.join(names)}), not '{condition.based_on}'"
                )
            for change in condition.changes:
                if change.soil is not None and change.soil not in self.soils:
                    raise ValueError(f"conditions: soil '{change.soil}' of '{condition.name}' is not among soils")
            names.append(condition.name)
        return self
