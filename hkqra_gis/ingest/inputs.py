"""All of a run's inputs, read together so that every fault is reported at once."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyproj

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import alignment, edges
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.building_levels import with_levels_checked
from hkqra_gis.ingest.formats import files, limits
from hkqra_gis.ingest.formats.contents import Content, content_of_layer, is_quick_to_check
from hkqra_gis.ingest.messages import Refusals, about
from hkqra_gis.ingest.pipeline_file import sources_in
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.ingest.raster.geology import Geology, PolygonGeology, RasterGeology
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.natural_terrain import PolygonMask, RasterMask
from hkqra_gis.ingest.raster.rain import rain_surface
from hkqra_gis.ingest.raster.surface import Surface
from hkqra_gis.ingest.setting_values import warn_of_doubtful_settings
from hkqra_gis.ingest.vector import layers
from hkqra_gis.ingest.vector.fields import DEFERS_DEFAULTS, typed_defaults
from hkqra_gis.ingest.vector.geometry import NO_CRS, bounds_of
from hkqra_gis.ingest.vector.layer_cache import OpenLayer
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, PipelineFile
from hkqra_gis.spec.source import DemSource, LayerSource, Source, Value

_NATURAL_TERRAIN = InputSpec("natural_terrain", "Natural terrain", "polygon")
_RASTER_OR_LAYER = ("natural_terrain", "rainfall", "geology", "mean_annual_rain")
_BEYOND_A_RASTER = {
    "natural_terrain": "no ground there is taken as hillside, so it adds no risk",
    "mean_annual_rain": "the rain there is not known",
}
_GAUGES = ("rainfall", "storms", "mean_annual_rain")


@dataclass
class Inputs:
    crs: pyproj.CRS | None = None
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    dem: Dem | None = None
    natural_terrain: RasterMask | PolygonMask | None = None
    geology: Geology | None = None
    rasters: dict[str, Surface] = field(default_factory=dict)
    deferred_defaults: dict[str, dict[str, Value]] = field(default_factory=dict)
    """The pipeline file's `defaults`, checked but not applied, for the inputs whose stage applies them."""
    has_entli: bool = False
    """Whether the landslides are in the schema of the Enhanced Natural Terrain Landslide Inventory."""
    contents: dict[str, Content] = field(default_factory=dict)
    """Of each input, and of each file that another section names."""

    def are_unchanged(self, *names: str) -> bool:
        return all(self.contents[name].is_unchanged() for name in names if name in self.contents)


def read_inputs(settings: PipelineFile, problems: Problems) -> Inputs:
    """Read and check everything under `[inputs]`. Rasters are only opened; their values are read on demand."""
    refusals = Refusals()
    reader = _InputReader(settings, problems, refusals)
    inputs = reader.read(use_cache=settings.compute.cache)
    refusals.raise_any()
    # Only now, so that an input beyond the limits is refused without a wait for its checksum.
    inputs.contents = reader.all_contents()
    return inputs


def read_valid_inputs(settings: PipelineFile, problems: Problems, refusals: Refusals) -> Inputs:
    """The inputs that are sound, without checksums. The errors of the others go to `refusals`."""
    return _InputReader(settings, problems, refusals).read(use_cache=False)


class _InputReader:
    def __init__(self, settings: PipelineFile, problems: Problems, refusals: Refusals) -> None:
        self.settings = settings
        self.problems = problems
        self.sources: dict[str, Source] = {name: source for name, source in settings.inputs if source is not None}
        self.others = {key: source for key, source in sources_in(settings) if not key.startswith("inputs.")}
        if "corrections" in self.sources:  # It is read later, as a whole.
            self.others["corrections"] = self.sources.pop("corrections")
        if "storm.mean_annual_mm" in self.others and "mean_annual_rain" not in self.sources:
            self.sources["mean_annual_rain"] = self.others.pop("storm.mean_annual_mm")
        self.refusals = refusals
        self.inputs = Inputs()
        self.mosaics: dict[str, Mosaic] = {}
        self.layers: dict[str, OpenLayer] = {}
        self.bounds: dict[str, Bounds] = {}
        self.contents: dict[str, Content] = {
            name: Content(source.path, data=source.parquet)
            for name, source in (self.sources | self.others).items()
            if source.parquet
        }

    def _about(self, name: str) -> AbstractContextManager[None]:
        return about(layers.subject(name, self.sources[name]))

    def read(self, use_cache: bool) -> Inputs:
        """Open every input, choose the run's CRS, and place them all in it."""
        self.open_files(use_cache)
        with self.refusals.collect():
            self.inputs.crs = self.choose_crs()
            self.place_rasters([name for name in self.mosaics if name == "dem"])
            self.place_layers()
            self.place_rasters([name for name in self.mosaics if name != "dem"])
            with self.refusals.collect():
                self.check_alignment()
            if "buildings" in (frames := self.inputs.frames):
                frames["buildings"] = with_levels_checked(frames["buildings"], self.inputs.dem, self.problems)
        warn_of_doubtful_settings(self.settings, self.problems)
        if self.settings.crs is None:
            assumed = (row for row in self.problems.rows if row.problem == NO_CRS)
            self.problems.warnings += [f"{row.input}: {row.problem}; {row.action}" for row in assumed]
        return self.inputs

    def open_files(self, use_cache: bool) -> None:
        specs = {**INPUT_SPECS, "natural_terrain": _NATURAL_TERRAIN}
        for name, source in self.sources.items():
            with self.refusals.collect():
                with self._about(name):
                    if not isinstance(source, LayerSource) or (
                        name in _RASTER_OR_LAYER and not source.parquet and files.is_raster(source.path)
                    ):
                        self.mosaics[name] = _open_raster(source, "values" if name == "geology" else "")
                        continue
                if use_cache and not source.parquet:
                    with suppress(OSError, InputError):  # Reading it will say what is wrong.
                        if is_quick_to_check(source.path):
                            self.contents[name] = content_of_layer(source.path)
                content = self.contents.get(name) if use_cache else None
                self.layers[name] = OpenLayer(source, specs[name], content, self.problems)
                if name in ("crowns", "trails"):
                    self.inputs.has_entli |= self.layers[name].is_entli
                if name in DEFERS_DEFAULTS:
                    self.inputs.deferred_defaults[name] = typed_defaults(source, specs[name])
        for key, source in self.others.items():
            with self.refusals.collect(), about(layers.subject(key, source)):
                if not source.parquet:
                    files.require_exists(source.path)

    def all_contents(self) -> dict[str, Content]:
        found = {}
        for name, source in (self.sources | self.others).items():
            with about(layers.subject(name, source)):
                known = self.mosaics[name].content() if name in self.mosaics else self.contents.get(name)
                found[name] = known or content_of_layer(source.path)
        return found

    def _own_extents(self) -> Iterator[tuple[str, pyproj.CRS | None, Bounds]]:
        """Each input's own CRS and extent, the DEM first."""
        for name, source in self.sources.items():
            if name in self.mosaics:
                yield name, self.mosaics[name].crs, self.mosaics[name].bounds
            elif name in self.layers and (bounds := self.layers[name].own_bounds):
                with self.refusals.collect(), self._about(name):
                    if np.isfinite(bounds).all():
                        yield name, systems.horizontal_crs(source.crs or self.layers[name].own_crs), bounds

    def choose_crs(self) -> pyproj.CRS | None:
        if self.settings.crs is not None:
            places = [(own, bounds) for name, own, bounds in self._own_extents() if name not in _RASTER_OR_LAYER]
            with about("`crs`"):
                crs = systems.horizontal_crs(self.settings.crs)
                if crs is None or not systems.is_fit_for(crs, places):
                    raise InputError(
                        f'"{self.settings.crs}" does not measure in true metres where the data lie. '
                        f'Use one such as "{systems.HK_GRID}". To state the CRS of a file, set `crs` on that input.'
                    )
                return crs
        unstated: list[tuple[str, Bounds]] = []
        for name, crs, bounds in self._own_extents():
            if crs is not None and (not unstated or systems.is_metric(crs)):
                return systems.working_crs(crs, bounds)
            unstated.append((name, bounds))
        if not unstated:
            return None
        name, bounds = unstated[0]
        if systems.overlap(bounds, systems.HK_GRID_BOUNDS) or systems.looks_like_hk_degrees(bounds):
            return pyproj.CRS(systems.HK_GRID)
        with self._about(name):
            raise InputError(
                f"it states no CRS, and its coordinates ({systems.describe_bounds(bounds)}) are not on the Hong Kong "
                'grid. Put crs = "EPSG:..." at the top of the pipeline file.'
            )

    def place_rasters(self, names: list[str]) -> None:
        for name in names:
            with self.refusals.collect(), self._about(name):
                self.bounds[name] = self._place_raster(name, self.mosaics[name])

    def _area(self) -> Bounds | None:
        """Find where the run is: on the DEM, or else among its catchments or slopes."""
        return next((self.bounds[name] for name in ("dem", "catchments", "slopes") if name in self.bounds), None)

    def _place_raster(self, name: str, mosaic: Mosaic) -> Bounds:
        inputs = self.inputs
        assert inputs.crs is not None
        if mosaic.crs is None:
            self.problems.note(name, NO_CRS, f"taken as {systems.describe(inputs.crs)}")
        if isinstance(source := self.sources[name], DemSource):
            inputs.dem = Dem(mosaic, source, inputs.crs)
            grid = inputs.dem.grid.window(self.settings.extent) if self.settings.extent else inputs.dem.grid
            if not (self.settings.compute.tile_m or self.settings.compute.scheduler):
                remedy = (
                    "That would take hours. Set `cell_size` to resample it, or `extent` to screen a part; "
                    "or, to go ahead, `tile_m` or `scheduler` under [compute]."
                )
                limits.require_within(grid.rows * grid.columns, limits.SCREENED_CELLS, "cells to screen", remedy)
            inputs.dem.report_assumptions(self.problems)
            return inputs.dem.grid.bounds
        if name == "natural_terrain":
            inputs.natural_terrain = RasterMask(mosaic, inputs.crs, self._area())
            return inputs.natural_terrain.bounds
        if name == "geology":
            assert isinstance(source, LayerSource)
            inputs.geology = RasterGeology(mosaic, inputs.crs, source.values, self._area(), self.problems)
            return inputs.geology.bounds
        inputs.rasters[name] = rain_surface(mosaic, INPUT_SPECS[name], inputs.crs, self._area(), self.problems)
        return inputs.rasters[name].grid.bounds

    def place_layers(self) -> None:
        for name, layer in self.layers.items():
            with self.refusals.collect():
                frame = layer.placed(self.inputs.crs)
                if "geometry" in frame:
                    self.bounds[name] = bounds_of(frame["geometry"])
                if name == "natural_terrain":
                    self.inputs.natural_terrain = PolygonMask(frame["geometry"].to_numpy())
                elif name == "geology":
                    self.inputs.geology = PolygonGeology(frame)
                else:
                    self.inputs.frames[name] = frame

    def check_alignment(self) -> None:
        if not self.bounds:
            return
        dem = self.inputs.dem
        frames = self.inputs.frames
        reference = next(iter(self.bounds))
        label = layers.subject(reference, self.sources[reference])
        for name, bounds in self.bounds.items():
            with self.refusals.collect(), self._about(name):
                if other := alignment.disjoint_input(name, self.bounds, is_gauges=name in _GAUGES and name in frames):
                    raise alignment.no_overlap(bounds, layers.subject(other, self.sources[other]), self.bounds[other])
                if dem and name in frames and name not in _GAUGES and self.layers[name].source.swap_xy is None:
                    alignment.require_unswapped(frames[name], dem)
        extent = self.settings.extent
        if extent and not any(systems.overlap(extent, b) for n, b in self.bounds.items() if not dem or n == "dem"):
            raise InputError(
                f"`extent` ({systems.describe_bounds(extent)}) does not overlap {label}, which covers "
                f"{systems.describe_bounds(self.bounds[reference])}. Give [west, south, east, north] in the run's CRS."
            )
        if dem:
            alignment.note_records_beyond(frames, dem, self.problems)
            edges.report_edges(frames, dem, self.settings, self.problems)
            area = (dem.grid.window(extent) if extent else dem.grid).bounds
            for name, action in _BEYOND_A_RASTER.items():
                if name in self.mosaics and name in self.bounds:
                    edges.warn_of_short_raster(name, self.bounds[name], dem, area, action, self.problems)


def _open_raster(source: Source, also_takes: str) -> Mosaic:
    if isinstance(source, LayerSource) and (keys := sorted(source.model_fields_set - {"path", "crs", also_takes})):
        raise InputError(f"it is a raster, to which `{keys[0]}` does not apply. Remove that key.")
    return Mosaic(source.path, source.crs)
