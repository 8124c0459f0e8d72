"""A place for each ranked site, and the totals by district."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.frames import as_layer
from hkqra_gis.decisions.places_lookup import coordinates, districts_at, nearest_names
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.results import ID_FIELDS, Outputs
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.places import NO_DISTRICT


def name_places(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Outputs:
    layers = {"catchments": hillsides.catchments, "facilities": hillsides.facilities} if hillsides else {}
    if slopes:
        layers["slopes"] = slopes.layer
    columns = {}
    for name, layer in layers.items():
        if "geometry" in layer:
            ids = layer[ID_FIELDS[name]]
            points = shapely.point_on_surface(layer["geometry"].to_numpy())
            if hillsides and name == "facilities":
                points = _at_worst_exposures(layer, points, hillsides.exposures)
            columns[name] = _places(context, facilities, name, ids, points).set_axis(ids)
    if "districts" not in context.inputs.frames:
        return Outputs(columns=columns)
    if not columns.keys() & {"catchments", "slopes"}:
        context.problems.warn("districts", "no catchment or slope has a position", "no totals by district")
        return Outputs(columns=columns)
    districts = as_layer(_district_totals(context.inputs.frames["districts"], layers, columns), context.inputs.crs)
    totals = pd.DataFrame(districts).drop(columns="geometry")
    return Outputs({"districts": districts}, {"district_totals": totals}, columns=columns)


def _at_worst_exposures(facilities: pd.DataFrame, points: np.ndarray, exposures: pd.DataFrame) -> np.ndarray:
    """The middle of a long route may be far from any hillside."""
    if "geometry" not in exposures:
        return points
    pairs = pd.MultiIndex.from_frame(facilities[["facility_id", "worst_catchment_id"]])
    worst = exposures.set_index(["facility_id", "catchment_id"])["geometry"].reindex(pairs).to_numpy()
    return np.where(facilities["facility_class"].isin(ROUTE_CLASSES) & shapely.is_geometry(worst), worst, points)


def _places(
    context: Context, facilities: Facilities | None, layer_name: str, ids: pd.Series, points: np.ndarray
) -> pd.DataFrame:
    places = coordinates(points, context.inputs.crs)
    if facilities is not None and len(named := facilities[facilities["name"].notna()]):
        places = places.join(nearest_names(points, named["geometry"].to_numpy(), named["name"].to_numpy()))
    if (districts := context.inputs.frames.get("districts")) is not None:
        districts = districts.sort_values("district")
        found = districts_at(points, districts["geometry"].to_numpy(), districts["district"].to_numpy())
        places["district"] = found["district"]
        if layer_name != "facilities":
            outside = found["district"].isna().to_numpy()
            shared = (found["matches"] > 1).to_numpy()
            context.problems.add(layer_name, ids[outside], "it lies in no district", f"totalled under {NO_DISTRICT}")
            context.problems.add(
                layer_name, ids[shared], "it lies in several districts", "counted in the first by name"
            )
    return places


def _district_totals(
    districts: pd.DataFrame, layers: dict[str, pd.DataFrame], places: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """A site counts wholly in the district of its point, so a list filtered by district adds up to the same."""
    columns: dict[str, pd.Series] = {}
    for name, pll, number in (
        ("catchments", "pll_hillsides", "catchment_count"),
        ("slopes", "pll_slopes", "slope_count"),
    ):
        if name in layers:
            sites = layers[name]
            district = places[name]["district"].fillna(NO_DISTRICT) if name in places else [NO_DISTRICT] * len(sites)
            by_district = sites["pll"].groupby(np.asarray(district, object))
            columns |= {pll: by_district.sum(), number: by_district.count()}
            if name == "slopes":
                columns["not_assessed_count"] = by_district.size() - by_district.count()
    shapes = gpd.GeoDataFrame(districts[["district", "geometry"]]).dissolve("district")["geometry"]
    totals = pd.DataFrame(columns)
    totals = totals.reindex(totals.index.union(shapes.index)).fillna(0).rename_axis("district")
    totals.insert(0, "pll", totals.filter(like="pll_").sum(axis=1))
    totals.insert(1, "pll_share", totals["pll"] / totals["pll"].sum())
    totals = totals.reset_index().astype({"district": "str"})
    totals = totals.sort_values(["pll", "district"], ascending=[False, True], ignore_index=True)
    return totals.assign(geometry=shapes.reindex(totals["district"]).to_numpy())
