"""How often landslides reach each stretch of road, from hillsides and from registered slopes.

Both give rows of `stretch`, `kind`, `site_id` and the strikes a year of each of VOLUMES.
"""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.network import Network
from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.geometry import facilities_near
from hkqra_gis.slopes.model.coefficients import class_values
from hkqra_gis.slopes.model.engine import PROXIMITY, consequence, failure_frequency
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.access import CLOSURE_VOLUMES_M3
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.spec.slopes import SLOPE_TYPES

VOLUMES = ["h0", *SIZES]
_ROAD_GROUP = "3"
"""Any group but a building's: Report 177 has one table of vulnerability for them all."""
_LEAST_FRONT_M = 4.0
"""The width of Report 177's smallest failure."""


def from_hillsides(context: Context, network: Network, runout: Runout | None) -> pd.DataFrame | None:
    """Take the runout model's strikes. `site_id` is blank for ground in no reported catchment.

    As for a building, a stretch's strikes from ground in no catchment go to the catchment that strikes it most.
    """
    if runout is None:
        problem = "closures from hillsides come from the runout model, which needs a dem and runout.enabled"
        context.problems.warn("road_network", problem, "they are left out")
        return None
    strikes = runout.road_strikes.join(runout.areas[["catchment_id", "kind"]], on="area")
    strikes = strikes[strikes["kind"] != "deleted"]
    worst = strikes.assign(per_year=strikes[SIZES].sum(axis=1))[strikes["kind"].notna()]
    worst = worst.sort_values(["per_year", "area"], ascending=[False, True]).drop_duplicates("stretch")
    main = worst.set_index("stretch")["catchment_id"].reindex(strikes["stretch"]).set_axis(strikes.index)
    strikes = strikes.assign(site_id=strikes["catchment_id"].mask(strikes["kind"].isna(), main))
    is_inside = in_area(context, network.stretches["geometry"].to_numpy()[strikes["stretch"]])
    strikes = strikes[is_inside | strikes["stretch"].isin(strikes["stretch"][strikes["site_id"].notna()])]
    summed = strikes.groupby(["stretch", "site_id"], dropna=False, as_index=False)[SIZES].sum()
    return summed.assign(kind=SITE_KINDS["catchments"], h0=0.0)


def from_slopes(context: Context, network: Network, slopes: Slopes | None) -> pd.DataFrame | None:
    """Work out how often each slope's failures bury a stretch at its toe, or take one away at its crest."""
    if slopes is None:
        return None
    assessed = slopes.assessed.reset_index(drop=True)
    near = _stretches_near(context, network, assessed)
    if near is None:
        problem = "closures from slopes need their polygons and a dem"
        context.problems.warn("road_network", problem, "they are left out")
        return None
    of_pair = pd.DataFrame(assessed).iloc[near["slope"]].reset_index(drop=True)
    stretches = network.stretches.iloc[near["stretch"]].reset_index(drop=True)
    front_m = _front_m(of_pair["geometry"].to_numpy(), network.xy[network.ends[near["stretch"]]])
    # A failure happens at one place along the slope, so the stretches of a stroke share it.
    whole_m = pd.Series(front_m).groupby([near["slope"], stretches["stroke"]]).transform("sum")
    share = front_m / np.fmax(floats(whole_m), floats(of_pair["length_m"]))
    per_year = failure_frequency(of_pair).per_year * _reach_chance(of_pair, near) * share[:, None]
    over_m3 = class_values("over_m3")[positions(of_pair["slope_type"], SLOPE_TYPES)]
    volume = np.searchsorted(CLOSURE_VOLUMES_M3, over_m3, "right") - 1
    strikes = pd.DataFrame({name: (per_year * (volume == place)).sum(axis=1) for place, name in enumerate(VOLUMES)})
    return strikes.assign(stretch=near["stretch"], site_id=of_pair["slope_id"], kind=SITE_KINDS["slopes"])


def _stretches_near(context: Context, network: Network, slopes: pd.DataFrame) -> pd.DataFrame | None:
    """Measure each pair of `slope` and `stretch` in reach, as any facility is measured."""
    if "geometry" not in slopes:
        return None
    targets = network.targets()
    reach_m = context.settings.slopes.max_reach_m + targets["width_m"].max()
    boxes = shapely.box(*(shapely.bounds(slopes["geometry"].to_numpy()) + reach_m * np.array([-1, -1, 1, 1])).T)
    targets = targets.iloc[np.unique(shapely.STRtree(boxes).query(targets["geometry"].to_numpy())[0])]
    as_routes = targets.assign(facility_class="R1", is_route=True, protected=True, occupied=True)
    near = facilities_near(context, slopes, as_routes.reset_index(drop=True))
    return None if near is None else near.assign(stretch=targets.index[near["facility"]]).reset_index(drop=True)


def _front_m(polygons: np.ndarray, chords: np.ndarray) -> np.ndarray:
    """Measure how much of each stretch is abreast of its slope. `chords` (pairs, 2, 2) are the stretches' ends."""
    xy, pair = shapely.get_coordinates(polygons, return_index=True)
    span = chords[:, 1] - chords[:, 0]
    length_m = np.hypot(*span.T).clip(1e-9)
    along_m = ((xy - chords[pair, 0]) * span[pair]).sum(axis=1) / length_m[pair]
    abreast = pd.Series(along_m.clip(0, length_m[pair])).groupby(pair)
    return floats(abreast.max() - abreast.min()).clip(_LEAST_FRONT_M)


def _reach_chance(slopes: pd.DataFrame, near: pd.DataFrame) -> np.ndarray:
    """Find the chance that a failure reaches the road, by [pair, failure class].

    Report 177's vulnerability is that chance times the chance of death within the debris, which is taken to be its
    value hard against the toe.
    """

    def vulnerability(side: str, proximity: pd.Series | float) -> np.ndarray:
        placed = slopes.assign(**{PROXIMITY[side]: proximity})
        group = np.where(placed[PROXIMITY[side]].notna(), _ROAD_GROUP, "none")
        return consequence(placed.assign(**{f"{side}_group": group}), side).vulnerability

    at_road = np.maximum(*(vulnerability(side, near[field]) for side, field in PROXIMITY.items()))
    return (at_road / vulnerability("toe", 90.0).clip(1e-9)).clip(max=1)
