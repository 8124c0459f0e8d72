"""A place for each ranked site, what each threatens, and the totals by district."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import reported_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.frames import as_layer, shapes_of, total_bounds
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.places.lookup import coordinates, districts_at, nearest_names
from hkqra_gis.places.names import NAMES, bilingual, gazetteer
from hkqra_gis.places.people import buildings_below, people_by_district, people_by_site, people_in_all
from hkqra_gis.places.threats import find_threats
from hkqra_gis.places.wording import facility_relations, phrases, point_relations, site_relations
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.places import NO_DISTRICT, SITE_KINDS

_MAP_MARGIN_M = 2000.0
_TOTAL_COLUMNS = {"catchments": ("pll_hillsides", "catchment_count"), "slopes": ("pll_slopes", "slope_count")}
_THREAT_COLUMNS = ["site_id", "kind", "facility_id", "pll", "place_name", "place_name_zh"]


def name_places(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Outputs:
    """Describe where each site and facility is, list what each site threatens, and total the risk by district."""
    layers = {"catchments": hillsides.catchments, "facilities": hillsides.facilities} if hillsides else {}
    if slopes:
        layers["slopes"] = slopes.layer
    nothing = pd.DataFrame(columns=[*NAMES, "geometry"])
    streets = gazetteer(context.inputs.frames.get("place_names", nothing))
    outputs = Outputs()
    below = None
    if layers:
        threats = find_threats(facilities, hillsides, slopes, streets)
        renamed = threats.rename(columns={name: f"place_{name}" for name in NAMES})
        outputs.tables["threats"] = renamed[_THREAT_COLUMNS]
        if facilities is not None and len(beside := _at_slopes_alone(facilities, threats, hillsides)):
            outputs.layers["slope_facilities"] = as_layer(beside, context.inputs.crs)
        if facilities is not None and "buildings" in context.inputs.frames:
            below = buildings_below(facilities, threats, hillsides, slopes)
            outputs.summary["people"] = people_in_all(below)
        landmarks = pd.concat([streets, gazetteer(nothing if facilities is None else facilities)], ignore_index=True)
    for name, layer in layers.items():
        ids = layer[ID_FIELDS[name]]
        points = shapely.point_on_surface(shapes_of(layer))
        places = pd.DataFrame(index=range(len(layer)))
        if "geometry" in layer:
            if hillsides and name == "facilities":
                points = _at_worst_exposures(layer, points, hillsides.exposures)
            places = _locations(context, facilities, name, ids, points)
        if name in SCOPES:
            relations = site_relations(ids, points, threats[threats["kind"] == SITE_KINDS[name]], landmarks)
        else:
            relations = facility_relations(layer, points, threats, streets, landmarks)
            if facilities is not None:
                rows = rows_in(facilities["facility_id"], ids)
                places["name_zh"] = facilities["name_zh"].reset_index(drop=True).reindex(rows).array
        outputs.columns[name] = phrases(relations, places).join(places).set_axis(ids)
        if below is not None and name in SCOPES:
            assessed = ids[layer["pll"].notna()]
            outputs.columns[name] = outputs.columns[name].join(people_by_site(context, below, name, assessed))
    if len(streets) and (bounds := total_bounds(layers.values())):
        around = shapely.box(*bounds).buffer(_MAP_MARGIN_M).envelope
        mapped = streets[shapely.intersects(shapely.envelope(streets["geometry"].to_numpy()), around)]
        outputs.layers["place_names"] = as_layer(mapped.reset_index(drop=True), context.inputs.crs)
    if "districts" in context.inputs.frames:
        _add_districts(context, layers, below, outputs)
    return outputs


def describe_points(context: Context, points: np.ndarray) -> pd.DataFrame:
    """Say where each point is: its `place` and, if the run has districts, its `district`, in both languages."""
    places = pd.DataFrame(index=range(len(points)))
    if (districts := context.inputs.frames.get("districts")) is not None:
        places = _districts_at(points, districts).drop(columns="matches")
    streets = gazetteer(context.inputs.frames.get("place_names", pd.DataFrame(columns=[*NAMES, "geometry"])))
    return phrases(point_relations(points, streets), places).join(places)


def _districts_at(points: np.ndarray, districts: pd.DataFrame) -> pd.DataFrame:
    districts = districts.sort_values("district")
    found = districts_at(points, districts["geometry"].to_numpy(), districts["district"].to_numpy())
    return found.assign(district_zh=_in_chinese(found["district"], districts))


def _at_slopes_alone(facilities: Facilities, threats: pd.DataFrame, hillsides: Hillsides | None) -> pd.DataFrame:
    """List the buildings and routes that only man-made slopes threaten, which the layer `facilities` lacks."""
    ids = threats["facility_id"][threats["kind"] == SITE_KINDS["slopes"]]
    if hillsides:
        ids = ids[~is_among(ids, hillsides.facilities["facility_id"])]
    beside = pd.DataFrame(facilities[is_among(facilities["facility_id"], ids)])
    return beside[["facility_id", *NAMES, "facility_class", "geometry"]].sort_values("facility_id", ignore_index=True)


def _add_districts(
    context: Context, layers: dict[str, pd.DataFrame], below: pd.DataFrame | None, outputs: Outputs
) -> None:
    placed = {name: outputs.columns[name] for name in SCOPES if "district" in outputs.columns.get(name, ())}
    if not placed:
        context.problems.warn("districts", "no catchment or slope has a position", "no totals by district")
        return
    districts = context.inputs.frames["districts"]
    totals = _district_totals(districts, layers, placed)
    if context.settings.extent:
        # A district that was not run has an unknown risk, which must not read as none.
        was_run = shapely.intersects(totals["geometry"].to_numpy(), reported_area(context).buffer(-1))
        totals = totals[was_run | (totals.filter(like="_count").sum(axis=1) > 0)].reset_index(drop=True)
    totals.insert(len(totals.columns) - 1, "district_zh", _in_chinese(totals["district"], districts))
    if below is not None:
        of_site = pd.concat({SITE_KINDS[name]: sites["district"] for name, sites in placed.items()})
        totals = totals.assign(**people_by_district(below, totals, of_site))
    outputs.layers["districts"] = as_layer(totals, context.inputs.crs)
    outputs.tables["district_totals"] = totals.drop(columns="geometry")


def _in_chinese(names: pd.Series, districts: pd.DataFrame) -> pd.Series:
    chinese = bilingual(districts["district"], districts["district_zh"])["name_zh"]
    return names.map(chinese.groupby(districts["district"]).min()).astype("str")


def _at_worst_exposures(facilities: pd.DataFrame, points: np.ndarray, exposures: pd.DataFrame) -> np.ndarray:
    """Move each route's point to its worst exposure, as the middle of a long route may be far from any hillside."""
    if "geometry" not in exposures:
        return points
    pairs = pd.MultiIndex.from_frame(facilities[["facility_id", "worst_catchment_id"]])
    worst = exposures.set_index(["facility_id", "catchment_id"])["geometry"].reindex(pairs).to_numpy()
    return np.where(facilities["facility_class"].isin(ROUTE_CLASSES) & shapely.is_geometry(worst), worst, points)


def _locations(
    context: Context, facilities: Facilities | None, layer_name: str, ids: pd.Series, points: np.ndarray
) -> pd.DataFrame:
    """Tabulate each point's coordinates, nearest named facility and district."""
    places = coordinates(points, context.inputs.crs)
    if facilities is not None and len(named := facilities[facilities["name"].notna()]):
        places = places.join(nearest_names(points, named["geometry"].to_numpy(), named["name"].to_numpy()))
    if (districts := context.inputs.frames.get("districts")) is not None:
        found = _districts_at(points, districts)
        places = places.join(found.drop(columns="matches"))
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
    """Total the sites' PLL by district. Each counts wholly where its point lies, so a filtered list adds up alike."""
    columns: dict[str, pd.Series] = {}
    for name, (pll, number) in _TOTAL_COLUMNS.items():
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
