"""A reviewer who deletes an exposure says that debris does not get there, whichever model follows it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.assessment.review.exposures import PairFinder
from hkqra_gis.hillsides.runout.record import Runout


def without_deleted_exposures(review: Review, runout: Runout, catchments: pd.DataFrame) -> Runout:
    edits = [edit for edit in review.of("exposures") if edit.action in ("added", "deleted")]
    if not edits or runout.pairs.empty:
        return runout
    finder = PairFinder(catchments, runout.facilities)
    pairs = runout.pairs
    is_kept = np.ones(len(pairs), bool)
    for edit in edits:
        rows = pairs["facility_id"].isin(finder.facility_ids(edit))
        if edit.catchment_id:
            rows &= pairs["catchment_id"].isin(finder.catchment_ids(edit))
        is_kept[rows.to_numpy()] = edit.action == "added"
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
