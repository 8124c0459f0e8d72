"""Charging the strikes on each facility to the catchments where their debris began."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.assessment.review.exposures import PairFinder
from hkqra_gis.hillsides.catchments.stage import Catchments
from hkqra_gis.hillsides.runout.scene import SIZES, UNMITIGATED, placed
from hkqra_gis.spec.inputs import BUILDING_CLASSES


def source_areas(review: Review, ground: Catchments | None) -> pd.DataFrame:
    """List the areas whose debris is told apart. A later one takes any ground that two share.

    A `reported` catchment has its `catchment_id`. The other `kind`s have none: a `neighbour` is a catchment outside the
    run's area, and `deleted` is ground from which a reviewer says that no debris comes.
    """
    reported = placed(ground.layer if ground else None, "catchment_id")[["catchment_id", "geometry"]]
    outlines = reported["geometry"].to_numpy()
    deleted = shapely.union_all(review.deleted_ground)
    parts = shapely.get_parts(deleted.difference(shapely.union_all(outlines[shapely.intersects(outlines, deleted)])))
    kinds = {
        "neighbour": pd.DataFrame({"geometry": ground.neighbours if ground else parts[:0]}),
        "reported": pd.DataFrame(reported),
        "deleted": pd.DataFrame({"geometry": parts[shapely.area(parts) > 0]}),
    }
    areas = [frame.astype({"geometry": object}).assign(kind=kind) for kind, frame in kinds.items()]
    return pd.concat(areas, ignore_index=True).astype({"catchment_id": "str"})


def are_deleted(review: Review, strikes: pd.DataFrame, areas: pd.DataFrame, facilities: pd.DataFrame) -> np.ndarray:
    """Find the strikes that come from a catchment, or by an exposure, that a reviewer deleted."""
    is_deleted = np.zeros(len(strikes), bool)
    if len(strikes) and (edits := [edit for edit in review.of("exposures") if edit.action in ("added", "deleted")]):
        finder = PairFinder(areas[areas["kind"] == "reported"], facilities)
        for edit in edits:
            rows = strikes["facility_id"].isin(finder.facility_ids(edit))
            if edit.catchment_id:
                rows &= strikes["catchment_id"].isin(finder.catchment_ids(edit))
            is_deleted[rows.to_numpy()] = edit.action == "deleted"
    return is_deleted | (strikes["kind"] == "deleted").to_numpy()


def charged(strikes: pd.DataFrame, facilities: pd.DataFrame, deaths: np.ndarray) -> pd.DataFrame:
    """Sum the strikes by facility and catchment, with the `other_ground_share` of their PLL.

    A building's strikes from ground outside the catchments go to the one that gives it most risk. Otherwise its verdict
    would depend on where a catchment's side was drawn. A route is too long for this. `deaths` is for each strike, by
    [facility, hazard].
    """
    row = strikes["facility"].to_numpy()
    pll, unmitigated = ((strikes[names].to_numpy() * deaths[row]).sum(axis=1) for names in (SIZES, UNMITIGATED))
    is_outside = strikes["kind"].isna()
    worst = strikes.assign(pll=unmitigated)[~is_outside].sort_values(["pll", "area"], ascending=[False, True])
    worst = worst.drop_duplicates("facility")
    main = facilities["main_catchment_id"].array.copy()
    main[worst["facility"].to_numpy()] = worst["catchment_id"].array
    is_building = facilities["facility_class"].isin(BUILDING_CLASSES).to_numpy()[row]
    ids = strikes["catchment_id"].mask(is_outside & is_building, pd.Series(main[row], strikes.index))
    strikes = strikes.assign(catchment_id=ids, pll=pll, other_ground_share=pll * (is_outside | ids.isna()))
    groups = strikes.groupby(["catchment_id", "facility_id", "facility"], dropna=False, sort=False, as_index=False)
    pairs = groups[[*SIZES, *UNMITIGATED, "pll", "other_ground_share"]].sum()
    pairs["other_ground_share"] /= pairs.pop("pll").clip(lower=1e-300)
    return pairs
