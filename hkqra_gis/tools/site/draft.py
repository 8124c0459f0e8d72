"""The first draft of a site study, from the results of screening."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.model.coefficients import CHANNELISED_SHARE_OF_DEPRESSION
from hkqra_gis.hillsides.model.consequence import is_occupied
from hkqra_gis.hillsides.model.frequency import WIDE_LANDSLIDE_M
from hkqra_gis.ingest import Dem, read_inputs
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.pipeline_file import PipelineFile
from hkqra_gis.tools.site.segments import Hillside, cut_hillside

_CHANNELISED_SHARES = {"C": 1.0, "T": CHANNELISED_SHARE_OF_DEPRESSION, "S": 0.0}
"""As GEO Report 191 mixes its models for each type of catchment."""
_PLACEHOLDERS = {"soil": "colluvium", "depth_m": 1.5, "water_ratio": 0.5}
_MARGIN_CELLS = 10
_STEEPEST_DEG = 80


@dataclass(frozen=True)
class SiteDraft:
    catchments: pd.DataFrame
    segments: gpd.GeoDataFrame
    facilities: pd.DataFrame
    paths: pd.DataFrame
    landslides: pd.DataFrame
    record_years: float


def draft_site(folder: Path, catchment_ids: Sequence[str]) -> SiteDraft:
    """Each catchment becomes a sub-catchment of the site."""
    summary, layers = _read_screening(folder)
    catchments = _chosen(layers["catchments"], catchment_ids, folder)
    exposures = layers["exposures"][layers["exposures"]["catchment_id"].isin(catchments["catchment_id"])]
    exposures = exposures[is_occupied(exposures)]
    dem = _open_dem(summary, folder)
    settings = summary["settings"]
    shapes = layers["facilities"].set_index("facility_id").get("geometry")
    if shapes is None or exposures.empty or shapes[exposures["facility_id"]].isna().any():
        raise InputError(
            f"{folder}: screening placed no buildings or routes below {first_few(catchment_ids)}, or some have no "
            "position. Choose a catchment whose PLL is above 0, from a run with `buildings` or `routes`."
        )
    exposures = exposures.assign(shape=shapes[exposures["facility_id"]].to_numpy())
    segments = []
    paths = []
    for number, (_, catchment) in enumerate(catchments.iterrows(), 1):
        hillside = _cut(catchment, dem)
        ids = np.array([f"{number}-{index + 1:02}" for index in range(len(hillside.segments))])
        below = exposures[exposures["catchment_id"] == catchment["catchment_id"]]
        segments.append(_segments(hillside, ids, catchment, below))
        for _, exposure in below.iterrows():
            found = _paths(hillside, catchment["catchment_type"], exposure, settings["terrain"]["open_offset_m"])
            paths.append(found.assign(segment_id=ids[found.index], facility_id=exposure["facility_id"]))
    drawn = gpd.GeoDataFrame(pd.concat(segments, ignore_index=True), geometry="geometry", crs=summary["crs"])
    table = pd.concat(paths)[["segment_id", "facility_id", "distance_m", "hit_chance"]]
    table = table.round({"distance_m": 1, "hit_chance": 2}).sort_values(["segment_id", "facility_id"])
    history = _history(layers.get("landslides"), catchments, drawn, settings["hillsides"])
    return SiteDraft(catchments, drawn, _facilities(exposures), table, *history)


def _read_screening(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    results = ResultFolder(folder)
    needed = {"catchments", "exposures", "facilities"}
    layers = {name: results.layer(name) for name in (needed | {"landslides"}) & results.layer_names}
    if needed - set(layers) or "geometry" not in layers["catchments"] or "dem" not in results.summary["inputs"]:
        remedy = "Give the --out folder of a run that screened hillsides from a dem."
        raise InputError(f"{folder}: that run has no dem, or no catchment polygons. {remedy}")
    return results.summary, layers


def _chosen(catchments: pd.DataFrame, ids: Sequence[str], folder: Path) -> pd.DataFrame:
    wanted = list(dict.fromkeys(" ".join(each.split()) for each in ids))
    drawn = catchments[catchments["geometry"].notna()].set_index("catchment_id", drop=False)
    if unknown := [each for each in wanted if each not in drawn.index]:
        raise InputError(
            f"{folder}: no catchment polygon has the id {first_few(unknown)}. "
            f"Take a catchment_id from ranked_catchments.csv, such as {first_few(drawn.index[:3])}."
        )
    return drawn.loc[wanted]


def _open_dem(summary: dict[str, Any], folder: Path) -> Dem:
    settings = PipelineFile.model_validate(
        {"crs": summary["crs"], "inputs": {"dem": summary["settings"]["inputs"]["dem"]}}
    )
    inputs = read_inputs(settings, Problems())
    if not inputs.contents["dem"].matches(summary["inputs"]["dem"]["sha256"]):
        raise InputError(f"dem ({inputs.contents['dem'].path}): it has changed since {folder} was made. Screen again.")
    assert inputs.dem
    return inputs.dem


def _cut(catchment: pd.Series, dem: Dem) -> Hillside:
    window = dem.grid.window(catchment["geometry"].buffer(_MARGIN_CELLS * dem.grid.cell_m).bounds)
    hillside = cut_hillside(catchment["geometry"], dem.read(window), window) if min(window.shape) > 1 else None
    if hillside is None:
        raise InputError(f"dem: it has no land within {catchment['catchment_id']}. Screen with a dem that covers it.")
    return hillside


def _segments(hillside: Hillside, ids: np.ndarray, catchment: pd.Series, below: pd.DataFrame) -> pd.DataFrame:
    found = hillside.segments
    # Debris comes to rest on the lowest ground that the screening knows of.
    foot_m = np.fmin(below["ground_elevation_m"].min(), found["elevation_m"].min())
    return pd.DataFrame(
        {
            "segment_id": ids,
            "sub_catchment": catchment["catchment_id"],
            "angle_deg": found["angle_deg"].clip(1, _STEEPEST_DEG).round(1),
            **_PLACEHOLDERS,
            "channelised_share": _CHANNELISED_SHARES[catchment["catchment_type"]],
            "drop_m": (found["elevation_m"].astype(float) - foot_m).clip(lower=1).round(1),
            "geometry": found["geometry"],
        }
    )


def _paths(hillside: Hillside, catchment_type: str, exposure: pd.Series, open_offset_m: float) -> pd.DataFrame:
    """By segment. All of a valley drains to one outlet, and a route runs below the whole of an open slope."""
    if catchment_type != "S":
        distance_m = hillside.distances_m(exposure.get("geometry") or exposure["shape"])
        return pd.DataFrame({"distance_m": distance_m, "hit_chance": min(exposure["location_factor"], 1.0)})
    if exposure["facility_class"] in ROUTE_CLASSES:
        return pd.DataFrame({"distance_m": hillside.distances_m(exposure["shape"]), "hit_chance": 1.0})
    aimed = hillside.aimed_at(exposure["shape"], open_offset_m)
    if aimed.empty:
        # Screening found that debris curves toward it, so the nearest segment threatens it.
        return pd.DataFrame({"distance_m": hillside.distances_m(exposure["shape"]).nsmallest(1), "hit_chance": 1.0})
    return aimed


def _facilities(exposures: pd.DataFrame) -> pd.DataFrame:
    """People are those of Report 191's Tables C2 and C3, until the site's own are counted."""
    found = exposures.drop_duplicates("facility_id").sort_values("facility_id")
    people = read_coefficients("hkqra_gis.hillsides.model", "population").set_index("facility_class")["best"]
    is_route = found["facility_class"].isin(ROUTE_CLASSES)
    return found[["facility_id", "name"]].assign(
        facility_type=np.where(is_route, "route", "residential"),
        people=found["facility_class"].map(people),
        protected=(found["protected"] == 1) & ~is_route,
        presence=np.nan,
    )


def _history(
    inventory: pd.DataFrame | None, catchments: pd.DataFrame, segments: gpd.GeoDataFrame, settings: dict[str, Any]
) -> tuple[pd.DataFrame, float]:
    """The inventory's landslides on the site, and the years that it spans. It has no volumes, so sizes go by width."""
    if inventory is None or inventory.empty:
        return pd.DataFrame(), settings["recent_years"]
    years = settings["recent_years"] + settings["relict_years"] * bool((inventory["age"] == "relict").any())
    slides = inventory[inventory["catchment_id"].isin(catchments["catchment_id"])]
    tree = shapely.STRtree(segments.geometry.to_numpy())
    source = segments.iloc[tree.nearest(slides["geometry"].to_numpy())]
    table = slides[["landslide_id"]].assign(
        segment_id=source["segment_id"].to_numpy(),
        mechanism=np.where(source["channelised_share"] > 0.5, "channelised", "open"),
        volume_m3=np.nan,
        landslide_size=np.where(slides["width_m"].astype(float) >= WIDE_LANDSLIDE_M, "large", "medium"),
        age=slides["age"],
    )
    return table, years
