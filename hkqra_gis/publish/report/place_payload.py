"""What the page needs to find a place and to show all of its risk."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.frames import total_bounds
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.places.ground import REACH_AXES, REACH_STEP_M, RunArea, debris_reach, run_area
from hkqra_gis.publish.publication import Publication
from hkqra_gis.results import ID_FIELDS, MAP_LABELS, SCOPES
from hkqra_gis.spec.people import PEOPLE_BELOW
from hkqra_gis.spec.places import (
    ALONG_M,
    AT_BUILDING_M,
    NEAR_M,
    NO_DISTRICT,
    ON_ROUTE_M,
    SAME_POINT_M,
    SITE_KINDS,
    SLOPE_REACH_HEIGHTS,
)
from hkqra_gis.style.language import CHINESE, tr, written_in
from hkqra_gis.style.place_phrases import in_each_language
from hkqra_gis.style.spellings import shared_rules

COLUMNS = {
    "order": ("rank", "is_slope", "row"),
    "threats": ("is_slope", "site", "facility", "pll", "individual_risk", "place_name", "place_name_zh"),
    "districts": ("district", "district_en", "district_zh", "is_rest", *PEOPLE_BELOW),
    "place_names": ("name", "name_zh"),
    "others": ("name", "name_en", "name_zh"),
    "proposed_places": ("site_id", "name", "name_en", "name_zh", "individual_risk"),
    "reach": tuple(f"{axis}_{end}" for axis in REACH_AXES for end in ("from", "to")),
    "outside": ("facility",),
}
MOST_MAPPED_FACILITIES = 120_000
"""Of more than this, only the buildings near a site are worth their bytes."""
_NAMES = ("name", "name_zh", "place_name", "place_name_zh", "district", "district_zh")
_STREET_TOLERANCE_M = 1.5
_NEIGHBOURHOOD_M = 100.0
_DEGREES_MARGIN_M = 20_000.0
_POWERS = [(across, up) for across in range(4) for up in range(4 - across)]


def map_labels(name: str, layer: pd.DataFrame) -> pd.Series:
    return MAP_LABELS[name] + layer["rank"].astype("Int64").astype("str")


def threatened_facilities(publication: Publication) -> pd.DataFrame:
    """Those below hillsides and those at slopes, ranked by the PLL from both."""
    results = publication.results
    below = pd.DataFrame(results.layers.get("facilities", pd.DataFrame(columns=["facility_id", "rank", "pll"])))
    parts = [below.assign(map_label=map_labels("facilities", below))] if len(below) else []
    threats = results.tables["threats"]
    if (known := publication.facilities) is not None:
        ids = known["facility_id"]
        beside = pd.DataFrame(known[is_among(ids, threats["facility_id"]) & ~is_among(ids, below["facility_id"])])
        if len(beside):
            parts.append(_at_slopes(publication, beside))
    if not parts:
        return below
    facilities = _with_halves(pd.concat(parts, ignore_index=True), "name")
    facilities["pll"] = facilities["facility_id"].map(threats.groupby("facility_id")["pll"].sum()).fillna(0.0)
    if "pll_outside_catchments" in facilities:
        facilities["pll"] += facilities["pll_outside_catchments"].fillna(0.0)
    facilities = facilities.sort_values(["pll", "facility_id"], ascending=[False, True], ignore_index=True)
    return facilities.assign(rank=np.arange(1, len(facilities) + 1))


def _at_slopes(publication: Publication, facilities: pd.DataFrame) -> pd.DataFrame:
    """Facilities that no hillside threatens, so that no layer describes them. Each is placed by its worst slope."""
    tables = publication.results.tables
    ids = facilities["facility_id"]
    worst = tables["threats"]["site_id"].iloc[rows_in(tables["threats"]["facility_id"], ids)]
    slopes = pd.DataFrame(publication.results.layers["slopes"])
    where = slopes.iloc[rows_in(slopes["slope_id"], worst)].filter(["district", "district_zh"]).set_axis(ids.index)
    if (districts := publication.results.layers.get("districts")) is not None:
        inside = shapely.point_on_surface(facilities["geometry"].to_numpy())
        district, row = shapely.STRtree(inside).query(districts["geometry"].to_numpy(), "intersects")
        is_building = ~facilities["is_route"].to_numpy(bool)[row]
        where.iloc[row[is_building]] = districts[list(where.columns)].to_numpy()[district[is_building]]
    described = facilities[["facility_id", "name", "name_zh", "facility_class", "storeys", "geometry"]].join(where)
    risks = tables["individual_risk"][["facility_id", "individual_risk", "individual_verdict"]]
    return described.merge(risks, how="left", on="facility_id")


def _with_halves(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """A name that holds both languages can be searched for by either half."""
    halves = {name: in_each_language(name) for name in frame[column].dropna().unique()}
    english = frame[column].map({name: half for name, (half, _) in halves.items() if half != name}).astype("str")
    chinese = frame[column].map({name: half for name, (_, half) in halves.items()}).astype("str")
    given = frame.get(f"{column}_zh", chinese).astype("str")
    return frame.assign(**{f"{column}_en": english, f"{column}_zh": given.fillna(chinese)})


def links_between(publication: Publication, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The threats, and the order of the joint list. Both name a record by its row in its own list."""
    tables = publication.results.tables

    def site_rows(table: pd.DataFrame) -> dict[str, np.ndarray]:
        row = np.full(len(table), -1)
        for name in SCOPES.keys() & lists.keys():
            row = np.where(table["kind"] == SITE_KINDS[name], rows_in(lists[name]["id"], table["site_id"]), row)
        return {"is_slope": (table["kind"] == SITE_KINDS["slopes"]).to_numpy(int), "site": row, "row": row}

    threats = tables["threats"]
    facility = rows_in(lists["facilities"]["id"], threats["facility_id"]) if "facilities" in lists else -1
    frames = {"threats": threats.assign(**site_rows(threats), facility=facility)}
    frames["threats"]["individual_risk"] = _individual_risks(publication)
    if lists.keys() >= SCOPES.keys():
        unranked = lists["slopes"][lists["slopes"]["pll"].isna()]
        unranked = pd.DataFrame({"site_id": unranked[ID_FIELDS["slopes"]], "kind": SITE_KINDS["slopes"]})
        order = pd.concat([tables["ranked_sites"][["rank", "site_id", "kind"]], unranked], ignore_index=True)
        frames["order"] = order.assign(**site_rows(order))
    return frames


def _individual_risks(publication: Publication) -> np.ndarray:
    """What each threat alone brings to a resident."""
    layers = publication.results.layers
    threats = publication.results.tables["threats"]
    risks = np.full(len(threats), np.nan)
    for name, layer in (("catchments", "exposures"), ("slopes", "slope_threats")):
        if "individual_risk" in layers.get(layer, ()):
            rows = (threats["kind"] == SITE_KINDS[name]).to_numpy()
            by_pair = layers[layer].groupby([ID_FIELDS[name], "facility_id"])["individual_risk"].max()
            risks[rows] = by_pair.reindex(pd.MultiIndex.from_frame(threats.loc[rows, ["site_id", "facility_id"]]))
    return risks


def background(publication: Publication, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """What helps a reader to find a place."""
    layers = publication.results.layers
    frames = {name: pd.DataFrame(layer) for name, layer in layers.items() if name in ("landslides", "place_names")}
    if (streets := frames.get("place_names")) is not None:
        streets["geometry"] = shapely.simplify(streets["geometry"].to_numpy(), _STREET_TOLERANCE_M)
    if "proposed_sites" in layers:
        frames["proposed_places"] = _with_halves(pd.DataFrame(layers["proposed_sites"]), "name")
    if "easting_m" in lists.get("catchments", ()):
        below = (layers[name] for name in ("proximity_zones", "exposures") if name in layers)
        frames["reach"] = debris_reach(lists["catchments"], below)
    if (area := _area(publication)) and area.is_part and "geometry" in lists.get("facilities", ()):
        is_outside = area.lacks(lists["facilities"]["geometry"].to_numpy())
        frames["outside"] = pd.DataFrame({"facility": np.flatnonzero(is_outside)})
    if "districts" in layers:
        districts = _with_halves(pd.DataFrame(layers["districts"]), "district")
        is_rest = districts["district"] == NO_DISTRICT
        with written_in(CHINESE):
            chinese = districts["district_zh"].mask(is_rest, tr(NO_DISTRICT))
        frames["districts"] = districts.assign(is_rest=is_rest.astype(int), district_zh=chinese)
    if (facilities := publication.facilities) is not None:
        wanted = ~is_among(facilities["facility_id"], lists["facilities"]["id"] if "facilities" in lists else [])
        boxes = shapely.bounds(facilities["geometry"].to_numpy())
        if publication.settings.extent and publication.hillshade:
            west, south, east, north = publication.hillshade.grid.bounds
            wanted &= (boxes[:, :2] <= (east, north)).all(axis=1) & (boxes[:, 2:] >= (west, south)).all(axis=1)
        if wanted.sum() > MOST_MAPPED_FACILITIES:
            wanted &= facilities["is_route"].to_numpy(bool) | _are_near(boxes, lists)
        frames["others"] = _with_halves(pd.DataFrame(facilities.loc[wanted, ["name", "name_zh", "geometry"]]), "name")
    return frames


def _are_near(boxes: np.ndarray, lists: dict[str, pd.DataFrame]) -> np.ndarray:
    """Whether each box starts in a square of the grid at or beside one that holds a listed record."""

    def squares(corners_m: np.ndarray) -> np.ndarray:
        return np.floor(corners_m[:, :2] / _NEIGHBOURHOOD_M) @ (1, 1j)

    listed = [shapely.bounds(frame["geometry"].to_numpy()) for frame in lists.values() if "geometry" in frame]
    held = np.unique(squares(np.vstack([np.empty((0, 4)), *listed])))
    return np.isin(squares(boxes), held[:, None] + [east + north * 1j for east in (-1, 0, 1) for north in (-1, 0, 1)])


def search_rules(publication: Publication) -> dict[str, Any]:
    """Gather what the scripts need to find a place as `hkqra explain` does."""
    results = publication.results
    named = [*results.layers.values(), results.tables.get("threats"), publication.facilities]
    columns = [each[name] for each in named if each is not None for name in _NAMES if name in each]
    area = _area(publication)
    return {
        "spellings": shared_rules(name for column in columns for name in column.dropna().unique().tolist()),
        "area": area and {"box": area.box, "district": area.district},
        "degrees": _degrees_to_grid(publication),
        "near_m": NEAR_M,
        "point": {
            "same_m": SAME_POINT_M,
            "building_m": AT_BUILDING_M,
            "route_m": ON_ROUTE_M,
            "along_m": ALONG_M,
            "slope_heights": SLOPE_REACH_HEIGHTS,
            "reach_step_m": REACH_STEP_M,
            "reach_axes": REACH_AXES,
        },
    }


def _area(publication: Publication) -> RunArea | None:
    layers = publication.results.layers
    lists = [layers[name] for name in ID_FIELDS if name in layers]
    return run_area(publication.results.summary["settings"], layers.get("districts", pd.DataFrame()), lists)


def _degrees_to_grid(publication: Publication) -> dict[str, Any] | None:
    """Cubics that take longitude and latitude to the run's CRS, fitted around its area. The page has no projections.

    Each of `terms` is two powers, then the coefficients for easting and northing. The variables run from -1 to 1.
    """
    layers = publication.results.layers
    bounds = total_bounds(layers[name] for name in ID_FIELDS if name in layers)
    if bounds is None or publication.crs is None or publication.crs.geodetic_crs is None:
        return None
    x_m, y_m = (
        np.linspace(low - _DEGREES_MARGIN_M, high + _DEGREES_MARGIN_M, 9) for low, high in (bounds[::2], bounds[1::2])
    )
    grid_m = np.array(np.meshgrid(x_m, y_m)).reshape(2, -1)
    degrees = np.array(pyproj.Transformer.from_crs(publication.crs, 4326, always_xy=True).transform(*grid_m))
    if not np.isfinite(degrees).all():
        return None
    centre = (degrees.max(axis=1) + degrees.min(axis=1)) / 2
    span = np.ptp(degrees, axis=1) / 2
    u, v = (degrees - centre[:, None]) / span[:, None]
    coefficients = np.linalg.lstsq(np.array([u**across * v**up for across, up in _POWERS]).T, grid_m.T)[0]
    return {"centre": centre.tolist(), "span": span.tolist(), "terms": np.hstack([_POWERS, coefficients]).tolist()}
