"""The detailed studies: each section reads its own tables, and adds its own results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.dip_slope import DIP_SLOPES, RISK_LEVELS
from hkqra_gis.spec.studies.road import DAILY_RAIN
from hkqra_gis.spec.studies.site_fields import (
    FAILURE_MODES,
    FMEA_CLASSES,
    PATHS,
    SEGMENTS,
    SITE_FACILITIES,
    SITE_LANDSLIDES,
)

if TYPE_CHECKING:
    from hkqra_gis.assessment.context import Context
    from hkqra_gis.ingest import Inputs
    from hkqra_gis.spec.field import InputSpec
    from hkqra_gis.spec.pipeline_file import PipelineFile
    from hkqra_gis.spec.source import LayerSource

# The Observatory's spellings of a day with too little rain to measure.
_TRACES = {"Trace": 0.0, "微量": 0.0}


@dataclass
class _Reader:
    inputs: Inputs
    problems: Problems

    def __call__(self, source: LayerSource | None, spec: InputSpec) -> Any:
        from hkqra_gis.ingest import read_layer

        return None if source is None else read_layer(source, spec, self.inputs.crs, self.problems)

    def polygons(self, source: LayerSource, spec: InputSpec) -> pd.DataFrame:
        """Areas must be in true metres, so where no other input has set the run's CRS, this layer does."""
        from hkqra_gis.ingest import crs
        from hkqra_gis.ingest.vector import geometry, layers

        layer = layers.read_unplaced(source, spec, self.problems)
        run_crs = self.inputs.crs
        if run_crs is None and layer.records.geometry is not None and layer.records.geometry.notna().any():
            own = crs.horizontal_crs(source.crs or layer.records.crs)
            if own is None:
                raise InputError(f'{layers.subject(spec.name, source)}: it states no CRS. Set crs = "EPSG:..." for it.')
            run_crs = crs.working_crs(own, geometry.bounds_of(layer.records.geometry.to_numpy()))
        return layers.place(layer, run_crs, self.problems)


def run_studies(context: Context) -> list[Outputs]:
    read = _Reader(context.inputs, context.problems)
    studies = (("site", _site), ("road", _road), ("dip_slope", _dip_slope))
    return [
        study(context.settings, read, context.problems) for name, study in studies if getattr(context.settings, name)
    ]


def _dip_slope(settings: PipelineFile, read: _Reader, problems: Problems) -> Outputs:
    from hkqra_gis.studies.completion import complete_dip_slopes
    from hkqra_gis.studies.dip_slope.assess import assess_dip_slope, assess_dip_slopes

    section = settings.dip_slope
    assert section
    results = assess_dip_slope(section, problems)
    if section.slopes:
        summary = results.summary["dip_slope"]
        slopes = assess_dip_slopes(complete_dip_slopes(read(section.slopes, DIP_SLOPES), section, summary, problems))
        results.tables["dip_slopes"] = slopes
        summary["slopes_by_level"] = {level: int((slopes["risk_level"] == level).sum()) for level in RISK_LEVELS}
    return results


def _road(settings: PipelineFile, read: _Reader, problems: Problems) -> Outputs:
    from hkqra_gis.studies.road.assess import assess_road

    section = settings.road
    assert section
    if daily := section.rainfall.daily:
        daily = daily.model_copy(
            update={"values": daily.values | {"rain_mm": _TRACES | daily.values.get("rain_mm", {})}}
        )
    return assess_road(section, read(daily, DAILY_RAIN), settings.criteria, problems)


def _site(settings: PipelineFile, read: _Reader, problems: Problems) -> Outputs:
    from hkqra_gis.studies.completion import complete_site
    from hkqra_gis.studies.site.assess import SiteTables, assess_site
    from hkqra_gis.studies.site.fmea import classify_failure_modes

    section = settings.site
    assert section
    results = Outputs(summary={"site": {}})
    if section.segments:
        given = SiteTables(
            read.polygons(section.segments, SEGMENTS),
            read(section.facilities, SITE_FACILITIES),
            read(section.paths, PATHS),
            read(section.landslides, SITE_LANDSLIDES),
        )
        tables = complete_site(given, section, problems)
        results = assess_site(tables, section, settings.criteria, settings.budget, problems)
        if "geometry" in tables.segments:
            present = results.tables["site_segments"].iloc[: len(tables.segments)]
            results.layers["segments"] = tables.segments.assign(**present.drop(columns="condition"))
    summary = results.summary["site"]
    if section.failure_modes:
        modes = results.tables["site_fmea"] = classify_failure_modes(read(section.failure_modes, FAILURE_MODES))
        summary["failure_modes_by_class"] = {name: int((modes["risk_class"] == name).sum()) for name in FMEA_CLASSES}
    summary |= {"note": section.note, "provisional": bool(section.to_supply)}
    if section.to_supply:
        fault = f"to_supply still lists {len(section.to_supply)} placeholders"
        problems.warn("site", fault, "the results are provisional, and not for decisions")
        problems.add("site", section.to_supply, "it is still a placeholder", "used it")
    return results
