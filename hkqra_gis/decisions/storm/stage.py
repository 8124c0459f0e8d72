"""One storm over the hillsides."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import annual_rain, gauge_surface
from hkqra_gis.assessment.storm_rain import annual_source, rain_source, storm_is_asked_for, storm_rain
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import has_geometry
from hkqra_gis.hillsides.model.storm import STORM_SCENARIOS
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import Outputs

_FAR_FROM_GAUGES_M = 15_000


def run_storm(context: Context, hillsides: Hillsides | None, runout: Runout | None) -> Outputs:
    """Work out the storm's landslides and deaths by the chosen model, and by the runout model on all ground."""
    if not storm_is_asked_for(context):
        return Outputs()
    if runout and not hillsides:
        return Outputs(summary={"storm": {"runout": runout.storm_totals(context)}})
    if hillsides is None:
        raise InputError(
            "storm: a storm acts on hillside catchments, and this run has none; Report 177 gives no link from rain "
            "to slope failures. Add a dem, or catchments with exposures, or remove the storm."
        )
    catchments = hillsides.catchments
    x_m, y_m = _places(context, catchments)
    rain_mm, normalised = storm_rain(context, x_m, y_m)
    _check_cover(context, catchments["catchment_id"], normalised)
    if "rainfall" in context.inputs.frames:
        _check_gauges_are_near(context, x_m[~np.isnan(x_m)], y_m[~np.isnan(x_m)])
    losses, own_keys = hillsides.result.storm(context, hillsides.layers, x_m, y_m)
    losses.insert(0, "storm_rain_mm", rain_mm)

    extrapolated = losses["storm_extrapolated"].to_numpy(dtype=bool, na_value=False)
    totals = ["storm_mapped_landslides", "storm_landslides", "storm_deaths"]
    groups = losses.groupby("storm_scenario")
    by_scenario = groups[totals].sum().assign(catchment_count=groups.size())
    table = by_scenario.reindex(STORM_SCENARIOS, fill_value=0).reset_index()
    summary: dict[str, Any] = {
        "landslides": float(losses["storm_landslides"].sum()),
        "mapped_landslides": float(losses["storm_mapped_landslides"].sum()),
        "deaths": float(losses["storm_deaths"].sum()),
        "deaths_extrapolated": float(losses["storm_deaths"][extrapolated].sum()),
        "catchments_extrapolated": int(extrapolated.sum()),
        "catchments_without_rain": int(np.isnan(normalised).sum()),
        "max_rain_mm": float(np.nanmax(rain_mm, initial=0)),
        **own_keys,
    }
    if runout:
        summary["runout"] = runout.storm_totals(context)
    columns = losses.set_axis(catchments["catchment_id"])
    return Outputs(tables={"storm": table}, summary={"storm": summary}, columns={"catchments": columns})


def _places(context: Context, catchments: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Find a point inside each catchment. Rain that is the same everywhere needs none."""
    if has_geometry(catchments):
        points = shapely.point_on_surface(catchments["geometry"].to_numpy())
        return shapely.get_x(points), shapely.get_y(points)
    gauges = context.inputs.frames.get("rainfall")
    if (
        "rainfall" in context.inputs.rasters
        or annual_rain(context)
        or (gauges is not None and gauges["rain_mm"].nunique() > 1)
    ):
        raise InputError(
            f"{context.file_of('catchments')}: a plain table does not say where the catchments are, so rain "
            "that varies cannot be laid over them. Give polygons, or numbers for storm.rain_mm and "
            "storm.mean_annual_mm."
        )
    return np.full(len(catchments), np.nan), np.full(len(catchments), np.nan)


def _check_cover(context: Context, ids: pd.Series, normalised: np.ndarray) -> None:
    unknown = np.isnan(normalised)
    if len(ids) and unknown.all():
        raise InputError(
            f"{rain_source(context)}: the storm's rain or {annual_source(context)} has no value at any catchment. "
            "Check each raster's extent and crs, and that it is in mm."
        )
    if unknown.any():
        context.problems.add(
            "catchments", ids[unknown], "no storm rain or mean annual rain here", "storm figures left blank"
        )
        context.problems.warn(
            "rainfall", f"no rain is known at {unknown.sum():,} catchments", "the storm's totals omit them"
        )


def _check_gauges_are_near(context: Context, x_m: np.ndarray, y_m: np.ndarray) -> None:
    gauges = gauge_surface(context.inputs.frames["rainfall"], "rain_mm")
    if far := int((gauges.distance_m(x_m, y_m) > _FAR_FROM_GAUGES_M).sum()):
        problem = f"{far:,} catchments are more than {_FAR_FROM_GAUGES_M / 1000:g} km from any gauge"
        context.problems.warn("rainfall", problem, "their rain is a guess; check the gauges' coordinates and crs")
