"""The `roads` layer: each threatened route's hillside PLL, beside the traffic that registered slopes would hit."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.supplied import refuse, report_default, supplied_fields
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.slopes.model.coefficients import class_values
from hkqra_gis.slopes.model.engine import failure_frequency
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.slopes import SLOPE_TYPES
from hkqra_gis.spec.studies.road import MAX_DENSITY_PER_KM, TrafficSettings

_TRAFFIC = ("flow_vph", "speed_kph")
_HITS = ["vehicles_hit", "persons_hit"]


def assess_roads(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Outputs:
    if facilities is None or not facilities["is_route"].any():
        return Outputs()
    routes = facilities[facilities["is_route"]].set_index("facility_id", drop=False).rename_axis(None)
    by_route = _hillside_risk(hillsides)
    below = slopes.routes_below if slopes else None
    threatened = is_among(routes.index, by_route.index) | is_among(
        routes.index, () if below is None else below["facility_id"]
    )
    roads = routes.loc[threatened, ["facility_id", "name", "facility_class", "width_m", *_TRAFFIC, "geometry"]]
    supplied = supplied_fields(roads, ("facility_class", "width_m", *_TRAFFIC))
    roads = roads.join(by_route.reindex(roads.index, fill_value=0))
    if hillsides is None:
        roads[list(by_route)] = np.nan
    roads = _with_class_traffic(context, roads)
    tables = {}
    if slopes is None or below is None:
        roads = roads.assign(n_slopes=np.nan, **dict.fromkeys(_HITS, np.nan))
        if context.settings.traffic.model_fields_set:
            context.problems.warn("traffic", "needs slope polygons, a dem and routes", "no vehicles hit were computed")
    else:
        hits, tables["roads_below_slopes"] = _slope_hits(context, roads, slopes.layer.set_index("slope_id"), below)
        roads = roads.join(hits)
    roads = roads.sort_values(["pll", "persons_hit", "facility_id"], ascending=[False, False, True])
    layer = roads.assign(supplied=supplied).reset_index(drop=True)
    layer = gpd.GeoDataFrame(layer, geometry="geometry", crs=context.inputs.crs)
    # Slopes' deaths on roads are already in their own PLL, and persons hit are not deaths.
    totals = {"pll": roads["pll"].sum(min_count=1)} | {name: roads[name].sum(min_count=1) for name in _HITS}
    summary = {name: None if pd.isna(total) else float(total) for name, total in totals.items()}
    return Outputs({"roads": layer}, tables, summary={"roads": {"routes_at_risk": len(roads), **summary}})


def _hillside_risk(hillsides: Hillsides | None) -> pd.DataFrame:
    threatened = hillsides.facilities if hillsides else pd.DataFrame({"facility_id": [], "pll": [], "n_catchments": []})
    is_listed = (threatened["n_catchments"] > 0) | (threatened["pll"] > 0)
    return pd.DataFrame(threatened[is_listed]).set_index("facility_id")[["pll", "n_catchments"]]


def _with_class_traffic(context: Context, roads: pd.DataFrame) -> pd.DataFrame:
    ids = roads["facility_id"]
    for field in _TRAFFIC:
        by_class = {name: getattr(traffic, field) for name, traffic in context.settings.traffic.classes.items()}
        usual = roads["facility_class"].map(by_class).astype(float)
        report_default(
            context.problems, "routes", ids, roads[field].isna() & usual.notna(), field, "taken from its class"
        )
        roads[field] = roads[field].fillna(usual)
    fault = f"flow_vph / speed_kph is over {MAX_DENSITY_PER_KM:,.0f} vehicles a km"
    crowded = roads["flow_vph"] / roads["speed_kph"] > MAX_DENSITY_PER_KM
    refuse(context.file_of("routes"), ids, [(crowded, fault, "Give vehicles an hour, and km/h.")])
    return roads


def _slope_hits(
    context: Context, roads: pd.DataFrame, slopes: pd.DataFrame, below: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`n_slopes` and the hits of each route, blank where none of its slopes could be assessed; and the pairs."""
    pairs = below[["slope_id", "facility_id", "crest_to_facility_m", "drop_m"]].join(
        roads[["facility_class", "width_m", *_TRAFFIC]], on="facility_id"
    )
    no_traffic = pairs[list(_TRAFFIC)].isna().any(axis=1)
    unassessed = pairs["slope_id"].map(slopes["failures_per_year"]).isna()
    _report_gaps(context, pairs, no_traffic, unassessed)
    known = pairs[~no_traffic & ~unassessed]
    known = known.assign(**_hits(known, slopes.loc[known["slope_id"]], context.settings.traffic))
    # A road's pieces and carriageways carry the same travellers, so each slope hits only its worst line of a class.
    worst = known.sort_values(["vehicles_hit", "facility_id"], ascending=[False, True])
    worst = worst.drop_duplicates(["slope_id", "facility_class"])
    columns = ["slope_id", "facility_id", *_HITS, "crest_to_facility_m", "drop_m", *_TRAFFIC]
    ranked = worst.sort_values(["persons_hit", "slope_id", "facility_id"], ascending=[False, True, True])

    hits = worst.groupby("facility_id")[_HITS].sum().reindex(roads.index, fill_value=0.0)
    n_slopes = pairs.groupby("facility_id").size().reindex(roads.index, fill_value=0)
    hits.loc[(n_slopes > 0) & ~is_among(roads.index, known["facility_id"])] = np.nan
    hits.loc[roads[list(_TRAFFIC)].isna().any(axis=1)] = np.nan
    return hits.assign(n_slopes=n_slopes)[["n_slopes", *_HITS]], ranked[columns].reset_index(drop=True)


def _report_gaps(context: Context, pairs: pd.DataFrame, no_traffic: pd.Series, unassessed: pd.Series) -> None:
    problems = context.problems
    routes = pairs["facility_id"]
    once = ~routes.duplicated()
    action = "vehicles_hit left blank; give both fields, or [traffic.classes]"
    if len(pairs):
        report_default(problems, "routes", routes[once], no_traffic[once], "flow_vph and speed_kph", action)
    narrow = routes[once & ~no_traffic & ~(pairs["width_m"] > 0)]
    problems.add(
        "routes", narrow, "no width_m", f"taken as {context.settings.traffic.road_width_m:g} m for vehicles hit"
    )
    skipped = pairs["slope_id"][unassessed & ~no_traffic].unique()
    problems.add("slopes", skipped, "it is above a route, but has no failure frequency", "left out of vehicles_hit")


def _hits(pairs: pd.DataFrame, slopes: pd.DataFrame, settings: TrafficSettings) -> dict[str, np.ndarray]:
    """The Kennedy Road method, once for each of Report 177's classes of failure, at the slope's own frequency."""
    from hkqra_gis.studies.road import vehicles

    kind = positions(slopes["slope_type"], SLOPE_TYPES)
    width_m = np.fmin(class_values("width_m")[kind], slopes[["length_m"]].to_numpy(dtype=float, na_value=np.nan))
    # Without a width, the distance ran to the centre line.
    has_width = pairs["width_m"] > 0
    road_m = pairs["width_m"].where(has_width, settings.road_width_m).to_numpy()[:, None]
    edge_m = (pairs["crest_to_facility_m"] - ~has_width * settings.road_width_m / 2).clip(lower=0).to_numpy()[:, None]
    runout_m = vehicles.median_runout_m(_class_volumes_m3()[kind], pairs[["drop_m"]].to_numpy())
    density_per_km = (pairs["flow_vph"] / pairs["speed_kph"]).to_numpy()[:, None]
    struck = failure_frequency(slopes).per_year * vehicles.mean_cover(runout_m, edge_m, road_m) * density_per_km
    fleet = vehicles.fleet_table(settings.vehicles)
    by_type = np.einsum("pc,pct->pt", struck, vehicles.vehicles_in_path(fleet, width_m, settings.vehicle_lengths))
    return {"vehicles_hit": by_type.sum(axis=1), "persons_hit": by_type @ fleet["persons"].to_numpy()}


def _class_volumes_m3() -> np.ndarray:
    """By slope type and class: the middle of the class's range, or twice its lower limit where it has no upper."""
    lower_m3 = class_values("over_m3")
    following_m3 = np.roll(lower_m3, -1, axis=1)
    return np.where(following_m3 > lower_m3, (lower_m3 + following_m3) / 2, np.maximum(2 * lower_m3, 1))
