"""A place for each ranked site, and the totals by district."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Job
from hkqra_gis.decisions.outputs import ID_FIELDS, add_by_id
from hkqra_gis.decisions.places_lookup import coordinates, districts_at, nearest_names
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.places import NO_DISTRICT


def add_places(job: Job) -> None:
    layers = job.results.layers
    for name, id_field in ID_FIELDS.items():
        if name in layers and "geometry" in layers[name]:
            ids = layers[name][id_field]
            add_by_id(job, name, ids, _places(job, name, ids, _points(layers, name)))
    if "districts" in job.inputs.frames:
        _total_by_district(job)


def _points(layers: dict[str, pd.DataFrame], name: str) -> np.ndarray:
    layer = layers[name]
    points = shapely.point_on_surface(layer["geometry"].to_numpy())
    if name == "facilities" and "geometry" in layers["exposures"]:
        # The middle of a long route may be far from any hillside.
        exposures = layers["exposures"].set_index(["facility_id", "catchment_id"])["geometry"]
        worst = exposures.reindex(pd.MultiIndex.from_frame(layer[["facility_id", "worst_catchment_id"]])).to_numpy()
        points = np.where(layer["facility_class"].isin(ROUTE_CLASSES) & shapely.is_geometry(worst), worst, points)
    return points


def _places(job: Job, layer_name: str, ids: pd.Series, points: np.ndarray) -> pd.DataFrame:
    places = coordinates(points, job.inputs.crs)
    if job.facilities is not None and len(named := job.facilities[job.facilities["name"].notna()]):
        places = places.join(nearest_names(points, named["geometry"].to_numpy(), named["name"].to_numpy()))
    if (districts := job.inputs.frames.get("districts")) is not None:
        districts = districts.sort_values("district")
        found = districts_at(points, districts["geometry"].to_numpy(), districts["district"].to_numpy())
        places["district"] = found["district"]
        if layer_name != "facilities":
            outside, shared = found["district"].isna().to_numpy(), (found["matches"] > 1).to_numpy()
            job.problems.add(layer_name, ids[outside], "it lies in no district", f"totalled under {NO_DISTRICT}")
            job.problems.add(layer_name, ids[shared], "it lies in several districts", "counted in the first by name")
    return places


def _total_by_district(job: Job) -> None:
    """A site counts wholly in the district of its point, so a list filtered by district adds up to the same."""
    layers, districts = job.results.layers, job.inputs.frames["districts"]
    columns: dict[str, pd.Series] = {}
    for name, pll, number in (
        ("catchments", "pll_hillsides", "catchment_count"),
        ("slopes", "pll_slopes", "slope_count"),
    ):
        if name in layers:
            sites = layers[name]
            district = sites["district"].fillna(NO_DISTRICT) if "district" in sites else [NO_DISTRICT] * len(sites)
            by_district = sites["pll"].groupby(np.asarray(district, object))
            columns |= {pll: by_district.sum(), number: by_district.count()}
            if name == "slopes":
                columns["not_assessed_count"] = by_district.size() - by_district.count()
    if not any("district" in layers.get(name, ()) for name in ("catchments", "slopes")):
        job.problems.warn("districts", "no catchment or slope has a position", "no totals by district")
        return
    shapes = districts[["district", "geometry"]].dissolve("district")["geometry"]
    totals = pd.DataFrame(columns)
    totals = totals.reindex(totals.index.union(shapes.index)).fillna(0).rename_axis("district")
    totals.insert(0, "pll", totals.filter(like="pll_").sum(axis=1))
    totals.insert(1, "pll_share", totals["pll"] / totals["pll"].sum())
    totals = totals.reset_index().astype({"district": "str"})
    totals = totals.sort_values(["pll", "district"], ascending=[False, True], ignore_index=True)
    job.results.tables["district_totals"] = totals
    geometry = shapes.reindex(totals["district"]).to_numpy()
    job.results.layers["districts"] = gpd.GeoDataFrame(totals, geometry=geometry, crs=job.inputs.crs)
