"""Coordinates, to what threatens that point: the building or road at it, or else the ground itself."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.places.ground import in_reach
from hkqra_gis.spec.places import ALONG_M, AT_BUILDING_M, ON_ROUTE_M, SAME_POINT_M, SITE_KINDS, SLOPE_REACH_HEIGHTS
from hkqra_gis.style.language import tr
from hkqra_gis.style.spellings import position_in, search_key
from hkqra_gis.tools.finding.found import Found, facility_found, facility_name, outside, part_notes
from hkqra_gis.tools.finding.names import named, sites_within
from hkqra_gis.tools.finding.run import Run

_FAR_OFF_M = 20_000.0
"""Beyond this, a position in degrees is left so, as the run's grid may mean nothing there."""


def by_coordinates(run: Run, typed: str) -> Found | None:
    if (position := position_in(typed)) is None or run.area is None:
        return None
    if (crs := run.folder.summary.get("crs")) and max(map(abs, position)) <= 180:
        position = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*position)
        if not shapely.dwithin(run.area.shape, shapely.Point(np.nan_to_num(position, posinf=1e12)), _FAR_OFF_M):
            return outside(typed.strip(), run.sites.iloc[:0])
    point = shapely.Point(position)
    where = f"{point.x:.0f} E, {point.y:.0f} N"
    facility_id, away_m = _facility_at(run, point)
    if run.area.lacks(point):
        found = facility_found(run, facility_id) if facility_id else None
        return found if found and found.is_outside else outside(where, run.sites.iloc[:0])
    if road := _road_at(run, point, facility_id):
        reaching = ", ".join(_reaching(run, point)["map_label"])
        here = tr("At that spot, debris may come from {0}.").format(reaching)
        return road.noting(
            tr("{0} is on {1}. The total is for all of it.").format(where, road.place),
            here if reaching else tr("No ranked site is known to reach that spot."),
        )
    if facility_id is None:
        return _open_ground(run, point, where)
    name = facility_name(run, facility_id)
    note = tr("{0} is {1} m from {2}.").format(where, round(away_m), name)
    return facility_found(run, facility_id).noting(note if round(away_m) else tr("{0} is at {1}.").format(where, name))


def _facility_at(run: Run, point: shapely.Point) -> tuple[str | None, float]:
    """Find the facility that the tables list at a point or else the nearest, the worst of equals, and its distance."""
    facilities = run.facilities
    east_m, north_m = (facilities[name].astype(float) for name in ("easting_m", "northing_m"))
    listed_m = ((east_m - point.x) ** 2 + (north_m - point.y) ** 2) ** 0.5
    if (listed_m <= SAME_POINT_M).any():
        return str(listed_m.idxmin()), 0.0
    near = facilities[shapely.dwithin(facilities["geometry"].to_numpy(), point, ON_ROUTE_M)]
    away_m = pd.Series(shapely.distance(near["geometry"].to_numpy(), point), near.index)
    away_m = away_m[near["is_route"] | (away_m <= AT_BUILDING_M)]
    return (str(away_m.idxmin()), away_m.min()) if len(away_m) else (None, np.inf)


def _road_at(run: Run, point: shapely.Point, facility_id: str | None) -> Found | None:
    """Find the named road at a point: that of the route there or, with no facility, a street that has threats."""
    threats, reach_m = run.threats, AT_BUILDING_M
    if facility_id is not None:
        route = run.facilities.loc[facility_id]
        if not route["is_route"]:
            return None
        if isinstance(name := route["name"] if pd.notna(route["name"]) else route["name_zh"], str):
            return named(run, search_key(name))
        threats, reach_m = threats[threats["facility_id"] == facility_id], ALONG_M
    if (streets := run.layer("place_names")).empty:
        return None
    streets = streets[streets["name"].isin(threats["place_name"].unique())]
    streets = streets[shapely.get_dimensions(streets["geometry"].to_numpy()) == 1]
    streets = streets[shapely.dwithin(streets["geometry"].to_numpy(), point, reach_m)]
    if streets.empty:
        return None
    nearest = shapely.distance(streets["geometry"].to_numpy(), point).argmin()
    return named(run, search_key(streets["name"].iloc[nearest]))


def _reaching(run: Run, point: shapely.Point) -> pd.DataFrame:
    """List by rank the sites that a point lies in, or whose debris may reach it. `away_m` is 0 for the first kind."""
    catchments, slopes = run.lists["catchments"], run.lists["slopes"]
    reach_m = SLOPE_REACH_HEIGHTS * slopes.reindex(columns=["slope_id", "height_m"]).set_index("slope_id")["height_m"]
    near = sites_within(run, point, reach_m.max() if reach_m.notna().any() else 0.0)
    is_slope = near["kind"] == SITE_KINDS["slopes"]
    near = near[near["away_m"] <= near["site_id"].map(reach_m).where(is_slope).astype(float).fillna(0.0)]
    sites = run.sites.merge(near[["kind", "site_id", "away_m"]], how="left")
    above = catchments["catchment_id"][in_reach(catchments, run.reach, point)]
    return sites[sites["away_m"].notna() | ((sites["kind"] == SITE_KINDS["catchments"]) & sites["site_id"].isin(above))]


def _open_ground(run: Run, point: shapely.Point, where: str) -> Found:
    sites = _reaching(run, point)
    notes = [tr("No threatened building or route is at this point, so no deaths are counted here.")]
    if len(under := sites[sites["away_m"] == 0]):
        notes.append(tr("It lies in {0}, whose risk falls on what is below it.").format(under["map_label"].iloc[0]))
    if len(sites):
        notes.append(tr("Debris from these sites may reach it. Their figures are not the risk at this point."))
    if "geometry" in (proposed := run.layer("proposed_sites")):
        within = proposed["site_id"][shapely.intersects(proposed["geometry"].to_numpy(), point)]
        notes += [tr("It is in the proposed site {0}.").format(each) for each in within]
    return Found(None, place=where, sites=sites, notes=(*notes, *part_notes(run)), point=(point.x, point.y))
