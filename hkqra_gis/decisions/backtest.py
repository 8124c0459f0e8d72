"""The ranking against the landslides that have happened."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Job
from hkqra_gis.core.errors import InputError
from hkqra_gis.decisions.coverage import best_rank, coverage
from hkqra_gis.decisions.outputs import has_geometry

_HEADLINE_SHARE = 0.10


def backtest(job: Job) -> None:
    if "incidents" not in job.inputs.frames:
        return
    catchments = job.results.layers.get("catchments")
    if catchments is None or not has_geometry(catchments):
        raise InputError(
            f"{job.file_of('incidents')}: the back-test needs catchments on a map. "
            "Give a dem with facilities, or catchments as polygons, or remove the input `incidents`."
        )
    incidents = _incidents_in_area(job)
    summary = job.results.summary["backtest"] = {
        "distance_m": job.settings.backtest.distance_m,
        "incidents": len(incidents),
        "incidents_outside": len(job.inputs.frames["incidents"]) - len(incidents),
    }
    if incidents.empty:
        job.problems.warn("incidents", "none lies in the area of the run", "no back-test")
        return

    at_risk = catchments[catchments["pll"] > 0].sort_values("rank")
    pairs = shapely.STRtree(at_risk.geometry.array).query(
        incidents.geometry.array, "dwithin", job.settings.backtest.distance_m
    )
    table = coverage(at_risk["area_m2"].to_numpy(), incidents["volume_m3"].to_numpy(), *pairs)
    job.results.tables["backtest"] = table
    rank = pd.Series(best_rank(at_risk["rank"].to_numpy(dtype=float), pairs[0], pairs[1], len(incidents)))
    job.results.layers["incidents"] = incidents[["incident_id", "volume_m3", "geometry"]].assign(
        catchment_id=rank.map(at_risk.set_index("rank")["catchment_id"]).astype("str"),
        catchment_rank=rank.replace(np.inf, np.nan),
    )
    overall = table[table["volume_band"] == "all"].set_index("top_share")
    summary["covered"] = float(overall.loc[1.0, "covered_by_pll"])
    for name in ("covered_by_pll", "covered_by_area", "covered_at_random"):
        summary[f"top_tenth_{name}"] = float(overall.loc[_HEADLINE_SHARE, name])


def _incidents_in_area(job: Job) -> pd.DataFrame:
    """An incident where the run did not look is not a miss."""
    incidents = job.inputs.frames["incidents"]
    inside = pd.Series(True, index=incidents.index)
    for bounds in (job.settings.extent, job.inputs.dem.grid.bounds if job.inputs.dem is not None else None):
        if bounds is not None:
            inside = inside & incidents.intersects(shapely.box(*bounds))
    job.problems.add("incidents", incidents["incident_id"][~inside], "outside the extent or the DEM", "not back-tested")
    return incidents[inside].reset_index(drop=True)
