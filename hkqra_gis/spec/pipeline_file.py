"""The pipeline file as a whole."""

from dataclasses import replace
from typing import Self, get_args

import pydantic

from hkqra_gis.spec import inputs
from hkqra_gis.spec.access import ROAD_NETWORK, AccessSettings
from hkqra_gis.spec.barrier_design import BarrierDesignSettings
from hkqra_gis.spec.climate import ClimateSettings
from hkqra_gis.spec.compute import ComputeSettings
from hkqra_gis.spec.decisions import (
    BacktestSettings,
    BudgetSettings,
    CriteriaSettings,
    ProjectionSettings,
    StormSettings,
    UncertaintySettings,
)
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.hillsides import FacilitySettings, HillsideSettings, SearchSettings, TerrainSettings
from hkqra_gis.spec.places import PLACE_NAMES
from hkqra_gis.spec.programme import PrioritySettings, ProgrammeSettings
from hkqra_gis.spec.proposed import PROPOSED_SITES
from hkqra_gis.spec.record import INCIDENTS, STORMS, RecordSettings
from hkqra_gis.spec.runout import ANNUAL_GAUGES, BARRIERS, GEOLOGY, INVENTORY_AREA, RunoutSettings
from hkqra_gis.spec.section import Coordinate, Section
from hkqra_gis.spec.slopes import SLOPES, SlopeSettings
from hkqra_gis.spec.source import DemSource, LayerSource, Source
from hkqra_gis.spec.studies.dip_slope import DipSlopeSettings
from hkqra_gis.spec.studies.road import RoadSettings, TrafficSettings
from hkqra_gis.spec.studies.section import StudySection
from hkqra_gis.spec.studies.site import SiteSettings
from hkqra_gis.spec.written import OutputSettings

_REVIEWED = ("buildings", "catchments", "exposures", "slopes")
REVIEW_FIELDS = (
    Field(
        "supplied",
        "text",
        "The fields that were supplied; the others were derived or took a default",
        label="Supplied fields",
    ),
    Field("fingerprint", "text", "Tells the next run which values were corrected; leave it as it is"),
)
INPUT_SPECS: dict[str, InputSpec] = {
    spec.name: replace(spec, fields=spec.fields + REVIEW_FIELDS) if spec.name in _REVIEWED else spec
    for spec in (
        inputs.CROWNS,
        inputs.TRAILS,
        inputs.BUILDINGS,
        inputs.ROUTES,
        inputs.DRAINAGE,
        inputs.CATCHMENTS,
        inputs.EXPOSURES,
        inputs.ZONE_CHART,
        SLOPES,
        INCIDENTS,
        inputs.GAUGES,
        inputs.DISTRICTS,
        GEOLOGY,
        ANNUAL_GAUGES,
        BARRIERS,
        INVENTORY_AREA,
        PLACE_NAMES,
        PROPOSED_SITES,
        ROAD_NETWORK,
        STORMS,
    )
}


class InputSources(Section):
    """`[inputs]`: a run does whatever it has inputs for."""

    dem: DemSource | None = None
    """Ground elevations."""
    natural_terrain: LayerSource | None = None
    """Polygons, or a raster that is 1 on natural terrain. Other ground is not hillside."""
    crowns: LayerSource | None = None
    trails: LayerSource | None = None
    buildings: LayerSource | None = None
    routes: LayerSource | None = None
    drainage: LayerSource | None = None
    catchments: LayerSource | None = None
    exposures: LayerSource | None = None
    zone_chart: LayerSource | None = None
    slopes: LayerSource | None = None
    incidents: LayerSource | None = None
    rainfall: LayerSource | None = None
    """Gauges, or a raster, of one storm's greatest 24-hour rain in mm."""
    storms: LayerSource | None = None
    districts: LayerSource | None = None
    geology: LayerSource | None = None
    """Polygons, or a raster: 1 granite, 2 volcanic, 3 sedimentary. `values.rock` names any other codes."""
    mean_annual_rain: LayerSource | None = None
    """Gauges, or a raster, of mean annual rain in mm."""
    barriers: LayerSource | None = None
    inventory_area: LayerSource | None = None
    place_names: LayerSource | None = None
    proposed_sites: LayerSource | None = None
    road_network: LayerSource | None = None
    corrections: Source | None = None
    """An edited copy of risk.gpkg. Its edits are made again on top of the other inputs."""


class PipelineFile(Section):
    crs: str | None = None
    """The CRS to work in; by default the DEM's. Inputs that state none are assumed to be in it."""
    extent: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    """West, south, east and north of what to report. Catchments are never cut at it."""
    district: str | None = None
    """The one district to report, by its name in the input `districts`."""
    inputs: InputSources = InputSources()
    hillsides: HillsideSettings = HillsideSettings()
    facilities: FacilitySettings = FacilitySettings()
    search: SearchSettings = SearchSettings()
    terrain: TerrainSettings = TerrainSettings()
    runout: RunoutSettings = RunoutSettings()
    slopes: SlopeSettings = SlopeSettings()
    priority: PrioritySettings = PrioritySettings()
    programme: ProgrammeSettings | None = None
    traffic: TrafficSettings = TrafficSettings()
    access: AccessSettings = AccessSettings()
    criteria: CriteriaSettings = CriteriaSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    projection: ProjectionSettings = ProjectionSettings()
    storm: StormSettings = StormSettings()
    climate: ClimateSettings = ClimateSettings()
    barrier_design: BarrierDesignSettings = BarrierDesignSettings()
    budget: BudgetSettings = BudgetSettings()
    backtest: BacktestSettings = BacktestSettings()
    record: RecordSettings = RecordSettings()
    # The one list of the studies, in the order in which they run and are reported.
    site: SiteSettings | None = None
    road: RoadSettings | None = None
    dip_slope: DipSlopeSettings | None = None
    outputs: OutputSettings = OutputSettings()
    compute: ComputeSettings = ComputeSettings()

    @property
    def studies(self) -> dict[str, StudySection]:
        """The sections of the studies that this file asks for."""
        return {name: section for name, section in self if isinstance(section, StudySection)}

    @pydantic.model_validator(mode="after")
    def _put_hillsides_in_climate(self) -> Self:
        # The last step of building the frozen settings. It leaves the record of which keys were given as it is.
        vars(self)["hillsides"] = self.hillsides.in_climate(self.climate.rain_increase)
        return self

    @pydantic.model_validator(mode="after")
    def _extent_has_area(self) -> Self:
        if self.extent and not (self.extent[0] < self.extent[2] and self.extent[1] < self.extent[3]):
            raise ValueError("extent must be [west, south, east, north], with west < east and south < north")
        return self


STUDY_SECTIONS: dict[str, type[StudySection]] = {
    name: option
    for name, key in PipelineFile.model_fields.items()
    for option in get_args(key.annotation)
    if isinstance(option, type) and issubclass(option, StudySection)
}
STUDY_INPUT_SPECS = {spec.name: spec for section in STUDY_SECTIONS.values() for spec in section.input_specs}


def nothing_to_run() -> str:
    """What to tell someone whose file asks for no work."""
    *others, last = (f"[{name}]" for name in STUDY_SECTIONS)
    return (
        "there is nothing to run. Under [inputs], give a dem, catchments with exposures, "
        f"or slopes; or add a {', '.join(others)} or {last} section."
    )
