"""A reviewer who deletes a catchment or an exposure says that no debris comes that way, whichever model follows it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.assessment.review.exposures import PairFinder
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.stand_ins import DELETED, is_stand_in, layered, stand_ins


def with_deleted_ground(review: Review, catchments: pd.DataFrame) -> pd.DataFrame:
    """As further catchments, so that their debris can be told from that of other ground."""
    if not review.deleted_ground:
        return catchments
    ground = shapely.union_all(review.deleted_ground)
    outlines = catchments["geometry"].to_numpy()
    parts = shapely.get_parts(ground.difference(shapely.union_all(outlines[shapely.intersects(outlines, ground)])))
    return layered(catchments, stand_ins(DELETED, parts[shapely.area(parts) > 0]))


def without_deleted(review: Review, runout: Runout, catchments: pd.DataFrame) -> Runout:
    edits = [edit for edit in review.of("exposures") if edit.action in ("added", "deleted")]
    if not (edits or review.deleted_ground) or runout.pairs.empty:
        return runout
    finder = PairFinder(catchments, runout.facilities)
    pairs = runout.pairs
    is_kept = np.ones(len(pairs), bool)
    for edit in edits:
        rows = pairs["facility_id"].isin(finder.facility_ids(edit))
        if edit.catchment_id:
            rows &= pairs["catchment_id"].isin(finder.catchment_ids(edit))
        is_kept[rows.to_numpy()] = edit.action == "added"
    is_kept &= ~is_stand_in(DELETED, pairs["catchment_id"])
    kept = replace(
        runout,
        pairs=pairs[is_kept].reset_index(drop=True),
        strikes_per_year=runout.strikes_per_year[is_kept],
        unmitigated_per_year=runout.unmitigated_per_year[is_kept],
    )
    # No point of a building can be covered more often than the building is struck.
    covered = runout.covered_per_year.copy()
    spared = np.unique(pairs["facility"][~is_kept])
    covered[spared] = np.minimum(covered, kept.facility_strikes_per_year)[spared]
    return replace(kept, covered_per_year=covered)
