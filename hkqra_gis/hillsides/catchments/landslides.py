"""The landslide inventory: its layer, and its counts by catchment."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.records import corrected_landslides
from hkqra_gis.assessment.supplied import apply_defaults, blank_fields
from hkqra_gis.core.cache import Frames
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis
from hkqra_gis.hillsides.catchments.exposure.search import search_landslides
from hkqra_gis.hillsides.catchments.exposure.trails import join_trails
from hkqra_gis.hillsides.catchments.mapped.reading import points_and_lines
from hkqra_gis.hillsides.catchments.mapped.spacing import warn_of_patterns
from hkqra_gis.hillsides.model.frequency import WIDE_LANDSLIDE_M
from hkqra_gis.spec.inputs import CROWNS

_STRAY_M = 50_000.0
MOST_BEYOND = 0.5
"""An inventory is taken to be partial if more than this share of the hillsides lies well outside its landslides."""
WELL_OUTSIDE_M = 1000.0


@dataclass(frozen=True)
class Inventory:
    """The recorded landslides and their debris trails."""

    landslides: pd.DataFrame
    trails: pd.DataFrame
    """`crown` (a row of `landslides`), `line`, `toe` and `trail_m`."""
    is_survey: bool = True
    """False where a reviewer drew them all. A catchment that has none is then not known to have had none."""

    def within(self, catchments: pd.DataFrame) -> pd.DataFrame:
        """Pair each `crown` with the `catchment_id` that holds it. A crown on a shared boundary goes to one of them."""
        polygons = catchments["geometry"].to_numpy()
        points = self.landslides["geometry"].to_numpy()
        row, crown = shapely.STRtree(points).query(polygons, "intersects")
        pairs = pd.DataFrame({"catchment_id": catchments["catchment_id"].array[row], "crown": crown})
        pairs = pairs.sort_values(["catchment_id", "crown"])
        repeated = pairs[pairs.duplicated("crown")].index
        return pairs.drop(repeated[shapely.touches(polygons[row[repeated]], points[crown[repeated]])])

    def counts(self, pairs: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
        """Count the landslides and trail lengths by `catchment_id`, as the fields of the `catchments` input."""
        slides = self.landslides.iloc[pairs["crown"]].set_axis(pairs["catchment_id"])
        tallies = {"n_recent": slides["age"] == "recent", "n_relict": slides["age"] == "relict"}
        if self.landslides["width_m"].notna().any():
            tallies["n_wide"] = slides["width_m"] >= WIDE_LANDSLIDE_M
        if "credible_path" in slides:
            tallies["historical"] = slides["credible_path"]
        counts = pd.DataFrame(tallies).groupby(level=0).sum().reindex(ids, fill_value=0).astype(float)
        if "historical" in counts:
            counts["historical"] = counts["historical"] > 0
        if len(self.trails):
            by_catchment = pairs.merge(self.trails[["crown", "trail_m"]]).groupby("catchment_id")["trail_m"]
            lengths = by_catchment.agg(max_trail_m="max", sum_trail_m="sum").reindex(ids)
            # No landslide means no trail; a landslide whose trail was not mapped means an unknown one.
            counts = counts.join(lengths.mask(counts["n_recent"] + counts["n_relict"] == 0, 0.0, axis=0))
        if not self.is_survey:
            counts = counts.astype(dict.fromkeys({"historical"} & {*counts}, "boolean"))
            counts.loc[~counts.index.isin(pairs["catchment_id"])] = np.nan
        return counts


def gather_inventory(context: Context) -> Inventory | None:
    """Join the inputs `crowns` and `trails` into one corrected inventory; None if there is no landslide to join."""
    frames = context.inputs.frames
    is_survey = "crowns" in frames or "trails" in frames
    if not is_survey and not any(edit.action == "added" for edit in context.review.of("landslides")):
        return None
    nothing = blank_fields(CROWNS, pd.RangeIndex(0)).assign(geometry=np.empty(0, object), id_supplied=False)
    given = frames.get("crowns", nothing), frames.get("trails", nothing)
    crowns, trails = points_and_lines(*given, context.inputs.dem, context.problems)
    if trails.empty:
        context.problems.note("trails", "none supplied", "landslides searched by their crowns alone")
    join_m = context.settings.search.trail_join_m
    landslides, trails = join_trails(crowns, trails, context.inputs.dem, join_m, context.problems)
    landslides, trails = corrected_landslides(context.review, landslides, trails)
    warn_of_patterns(landslides, "crowns" if "crowns" in frames else "trails", context.problems)
    landslides = apply_defaults(landslides, CROWNS, landslides["landslide_id"], context.problems)
    return Inventory(landslides.assign(trail_m=trails.groupby("crown")["trail_m"].max()), trails, is_survey)


def search_inventory(context: Context, inventory: Inventory, scene: Scene, analysis: TerrainAnalysis) -> Inventory:
    """Search for landslides near facilities, and add `near_crown`, `near_toe` and `credible_path` to the inventory."""
    landslides = inventory.landslides
    trails = inventory.trails.drop(columns="line")
    settings = context.settings.search

    def search() -> Frames:
        inputs = landslides["geometry"].to_numpy(), trails, scene.facilities, analysis.crown_hits
        return {"found": search_landslides(*inputs, context.inputs.dem, settings, context.settings.compute.threads)}

    given = landslides[["geometry"]], trails.rename(columns={"toe": "geometry"}), scene.facilities, analysis.crown_hits
    found = context.cached(context.cache_key("search", settings, given), search)["found"]
    off_land = landslides["landslide_id"][~found.pop("is_on_land")]
    context.problems.add("crowns", off_land, "the DEM has no land at the crown", "near no facility")
    found["credible_path"] = landslides["validated"].fillna(found["credible_path"]).astype(bool)
    return replace(inventory, landslides=landslides.join(found))


def landslide_layer(context: Context, inventory: Inventory, catchments: pd.DataFrame) -> pd.DataFrame:
    """Build the layer `landslides`, with the catchment of each, and warn if the inventory does not suit the run."""
    pairs = inventory.within(catchments).drop_duplicates("crown").set_index("crown")
    layer = gpd.GeoDataFrame(inventory.landslides.assign(catchment_id=pairs["catchment_id"]), crs=context.inputs.crs)
    if context.settings.extent:
        layer = layer[layer.intersects(shapely.box(*context.settings.extent)) | layer["catchment_id"].notna()]
    _check_inventory_fit(context, inventory, catchments)
    return layer.sort_values("landslide_id", ignore_index=True)


def landslide_totals(layer: pd.DataFrame) -> dict[str, int]:
    """Count the layer's landslides: in all, in catchments, and by each flag of the search."""
    flags = [name for name in ("near_crown", "near_toe", "credible_path") if name in layer]
    totals = {"total": len(layer), "in_catchments": int(layer["catchment_id"].notna().sum())}
    return totals | {name: int(layer[name].sum()) for name in flags}


def _check_inventory_fit(context: Context, inventory: Inventory, catchments: pd.DataFrame) -> None:
    settings = context.settings.hillsides
    if settings.update == "none" or catchments.empty:
        return
    if not inventory.is_survey:
        problem = "the only landslides are those drawn in the review"
        context.problems.warn("crowns", problem, "they update the rates of their own catchments, and of no others")
        return
    if not {"recent_years", "relict_years", "recognition"} & settings.model_fields_set:
        (context.problems.warn if context.inputs.has_entli else context.problems.note)(
            "crowns",
            "the periods (31 and 50 years) and recognition factors are those of the old high-flight inventory",
            "the ENTLI spans longer and sees smaller slides, so with it set recent_years, relict_years and "
            "recognition under [hillsides], or the risk is overstated",
        )
    beyond = share_beyond(inventory.landslides["geometry"].to_numpy(), catchments["geometry"].to_numpy())
    if beyond > MOST_BEYOND:
        context.problems.warn(
            "crowns",
            f"{beyond:.0%} of the catchments lie well outside the area that the inventory covers",
            f"update = '{settings.update}' reads that as no landslides; use 'none', or an extent, if it is partial",
        )


def hull_of(crowns: np.ndarray) -> BaseGeometry:
    """Compute the convex hull of the crowns. A stray, far beyond all the rest, says nothing of what was mapped."""
    places_m = shapely.get_coordinates(crowns)
    if len(places_m):
        out_m = np.hypot(*(places_m - np.median(places_m, axis=0)).T)
        places_m = places_m[out_m <= max(_STRAY_M, 10 * np.quantile(out_m, 0.9, method="lower"))]
    return shapely.LineString(np.tile(places_m, (2, 1))).convex_hull


def share_beyond(crowns: np.ndarray, places: np.ndarray, margin_m: float = WELL_OUTSIDE_M) -> float:
    """Compute the share of places that lie well outside the crowns' hull, and so may never have been mapped."""
    hull = hull_of(crowns).buffer(margin_m)
    shapely.prepare(hull)
    return float(np.mean(~shapely.intersects(hull, places))) if len(places) else 0.0
