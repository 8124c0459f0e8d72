"""The settings of hillside screening."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pydantic

from hkqra_gis.spec.section import (
    Amount,
    AmountOrZero,
    Angle,
    Distance,
    Factor,
    Length,
    Section,
    Weight,
    Years,
)

Model = Literal["low", "best", "high"]
Update = Literal["none", "half", "full", "conservative"]
LOCATION_FACTORS = (1.0, 0.5, 0.25)
"""Report 191, Table C12, for the three bands of `offsets_m`."""
_Storms = Annotated[float, pydantic.Field(ge=0, le=366)]
_Recognised = Annotated[float, pydantic.Field(ge=0.001, le=1)]


class HillsideSettings(Section):
    """`[hillsides]`: the risk model of GEO Report 191, and the choice between it and the runout model."""

    method: Literal["report_191", "runout"] = "report_191"
    """The model that gives `pll`, the ranks and the decisions: report_191 or runout."""
    model: Model = "best"
    """The consequence model (Table C34): low, best or high."""
    update: Update = "half"
    """How far a catchment's own landslides replace the theoretical rate (Table 8): none, half, full or conservative."""
    recent_years: Years = 31.0
    """The period that the inventory's recent landslides span (section B.4)."""
    relict_years: Years = 50.0
    """The period that its relict landslides span (section B.4)."""
    recognition: tuple[_Recognised, _Recognised, _Recognised, _Recognised] | None = None
    """The share of H1 to H4 landslides that the inventory sees. Unset, Table B15's, or all in the runout model."""
    scenario_frequency: tuple[_Storms, _Storms, _Storms, _Storms] | None = None
    """Storms a year in rainfall scenarios A to D, in place of `climate.rain_increase`. Unset, Table B3's."""
    _rain_increase: float = pydantic.PrivateAttr(0.0)

    @property
    def rain_increase(self) -> float:
        """That of `[climate]`, which travels with these settings to wherever rates are worked out."""
        return self._rain_increase

    def in_climate(self, rain_increase: float) -> Self:
        """Copy the settings, for storms that bring this share more rain."""
        if rain_increase and self.scenario_frequency:
            raise ValueError(
                "climate.rain_increase and hillsides.scenario_frequency each set how often storms come, and together "
                "would count the change twice. Keep one of them"
            )
        settings = self.model_copy()
        settings._rain_increase = rain_increase
        return settings

    @classmethod
    def of_run(cls, settings: Mapping[str, Any]) -> Self:
        """Read them back from the `settings` of any release's summary."""
        return cls.model_validate(settings["hillsides"]).in_climate(settings.get("climate", {}).get("rain_increase", 0))


class FacilitySettings(Section):
    """`[facilities]`: how buildings are classed and routes are joined."""

    storey_height_m: Length = 3.0
    """Turns a building's height into storeys."""
    cluster_area_m2: Amount = 400.0
    """A building of up to three storeys with a larger footprint is a cluster of houses (B2)."""
    floor_per_resident_m2: Annotated[float, pydantic.Field(ge=1, le=10_000)] = 38.0
    """A building with no `population` is given one resident for this much floor."""
    largest_floor_m2: Amount = 2000.0
    """No more of each storey than this counts towards that estimate, as wider buildings are seldom homes."""
    same_route_m: Distance = 30.0
    """Lines of one class that come this close are pieces or carriageways of one route."""


class SearchSettings(Section):
    """`[search]`: which landslides are near a facility (Report 191, section A.2)."""

    crown_m: Length = 100.0
    """The limit from a crown to a facility."""
    toe_m: Length = 40.0
    """The limit from a toe to a facility."""
    toe_trail_share: Weight = 0.4
    """The toe's limit is this share of the trail's length, where that is greater."""
    trail_join_m: Distance = 10.0
    """A trail with no matching id joins a crown this close to its upper end."""


class TerrainSettings(Section):
    """`[terrain]`: the project's own rules for catchments and debris paths."""

    steep_deg: Angle = 15.0
    """Ground is steep where its flow path falls at more than this."""
    short_reach_m: Length = 10.0
    """The shorter distance over which that fall is measured."""
    long_reach_m: Length = 50.0
    """The longer one."""
    channel_area_m2: Amount = 10_000.0
    """The upstream area that makes a cell a channel."""
    channel_steep_deg: Angle = 10.0
    """A channel is steep where it falls at more than this over the longer distance."""
    bench_m: Distance = 20.0
    """The widest gentle ground that does not end a valley. Half as much ends an open face."""
    crest_m: Distance = 50.0
    """Gentle ground belongs to a catchment if it drains to steep ground within this distance."""
    gap_m: Distance = 30.0
    """Flow that leaves natural terrain and returns within this distance, as at a footpath, has not left it."""
    platform_m: Distance = 5.0
    """In a built-up area, ground this close to a building is its platform, not hillside."""
    min_steep_area_m2: AmountOrZero = 500.0
    """Catchments with less steep ground are dropped."""
    min_relief_m: Distance = 10.0
    """Catchments with less relief are dropped."""
    valley_area_m2: Amount = 2000.0
    """The least area that drains to the outlet of a valley (type C or T)."""
    valley_width_m: Length = 20.0
    """A valley's least mean width."""
    channel_ratio: Factor = 7.5
    """A valley is type C where its cross-section's width / depth is under this (Table B1)."""
    depression_ratio: Factor = 50.0
    """Ground with a flatter cross-section than this is open slope, however its flow converges."""
    section_m: Length = 30.0
    """How far a cross-section reaches to each side."""
    stem_m: Length = 100.0
    """The length of valley floor above the outlet along which cross-sections are taken."""
    drainage_line_m: Length = 10.0
    """A mapped drainage line this close to that valley floor belongs to it."""
    channel_head_m2: Amount = 2000.0
    """Without the input `drainage`, the least area that drains to a derived drainage line."""
    open_toe_m: Length = 100.0
    """The usual toe length of an open-slope catchment."""
    toe_gap_m: Length = 30.0
    """Outlets farther apart than this are not on the same toe."""
    gentle_runout_m: Length = 150.0
    """Debris stops after this much gentle ground."""
    total_runout_m: Length = 350.0
    """Debris stops this far from the outlet."""
    full_reach_m: Length = 350.0
    """Ground within this distance of a facility counts in full."""
    reach_halving_m: Length = 175.0
    """Beyond it, the share of landslides that come so far halves over this distance."""
    level_halving_m: Length = 25.0
    """That share also halves over this much level ground within a valley."""
    past_building_m: Distance = 10.0
    """The volumes that a substantial building stops run this far past the wall that they strike."""
    momentum_m: Length = 2.0
    """The velocity head that carries debris straight on over flat ground; 2 m is about 6 m/s."""
    run_up_m: Distance = 5.0
    """Debris climbs no more than this, and misses a facility that stands higher above its path."""
    canopy_m: Distance = 15.0
    """A rise up to this high across a falling valley floor is taken for trees, and removed. Use 0 for bare earth."""
    offsets_m: tuple[Length, Length, Length] = (5.0, 10.0, 20.0)
    """The distances from a path within which the location factor is 1, 0.5 and 0.25."""
    open_offset_m: Length = 15.0
    """A facility is below an open slope if one of its paths comes this close: half an H2 landslide's width."""
    steep_cut_deg: Angle = 45.0
    """A registered cut this steep raises a direct hit's location factor to 1.5."""

    @pydantic.model_validator(mode="after")
    def _distances_rise(self) -> Self:
        if not self.offsets_m[0] <= self.offsets_m[1] <= self.offsets_m[2]:
            raise ValueError("offsets_m must run from the nearest distance to the farthest")
        if self.open_offset_m > self.offsets_m[2]:
            raise ValueError("open_offset_m may not exceed the last of offsets_m")
        if self.short_reach_m > self.long_reach_m:
            raise ValueError("short_reach_m may not exceed long_reach_m")
        return self
