"""Predicted beside recorded for Report 177's model: the failures of the assessed slopes, and the deaths in each."""

from itertools import product

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.record.incidents import Record, nearest_within
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.slopes.model.coefficients import class_values
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.slopes import BUILDING_GROUPS, SLOPE_TYPES

_BANDS = ("up_to_20", "20_to_50", "over_50", "unknown")
_LIMITS_M3 = (20, 50)
"""The only limits that the classes of fill share with those of cuts and walls."""


def slope_links(context: Context, record: Record, slopes: Slopes) -> pd.DataFrame | None:
    """Tabulate failures by volume and by what stands at the toe. None if the incidents cannot be tied to slopes."""
    assessed, risk = slopes.assessed, slopes.risk
    incidents = record.incidents[record.incidents["ground"] == "man_made"]
    if assessed.empty or not _tells_of_slopes(context, record):
        return None
    if (slope := _failed_slopes(context, incidents, slopes)) is None:
        return None
    incidents, slope = incidents[slope >= 0], slope[slope >= 0]
    kind = np.where(assessed["toe_group"].isin(BUILDING_GROUPS), "building", "other")
    over_m3 = class_values("over_m3")[positions(assessed["slope_type"], SLOPE_TYPES)]
    class_band = np.searchsorted(_LIMITS_M3, over_m3, side="right")
    volume_m3 = incidents["volume_m3"].to_numpy()
    band = np.where(np.isnan(volume_m3), _BANDS.index("unknown"), np.searchsorted(_LIMITS_M3, volume_m3))
    span = record.years or np.nan
    rows = []
    for toe, (number, name) in product(("building", "other"), enumerate(_BANDS)):
        per_year = risk.frequency.per_year * (class_band == number) * (kind == toe)[:, None]
        failures, pll = per_year.sum(axis=1), (per_year * (risk.toe.deaths + risk.crest.deaths)).sum(axis=1)
        is_in = (band == number) & (kind[slope] == toe)
        count, deaths = int(is_in.sum()), incidents["deaths"][is_in].sum()
        # A slope whose tables allow no failure of this size takes the mean of those that do.
        mean = pll.sum() / failures.sum() if failures.any() else np.nan
        in_failures = np.divide(pll, failures, out=np.full(len(pll), mean), where=failures > 0)[slope[is_in]].sum()
        known = np.nan if name == "unknown" else 1.0
        rows.append(("strikes", toe, name, np.nan, known * span * failures.sum(), count))
        if record.has_deaths:
            rows.append(("deaths_in_strikes", toe, name, count, known * in_failures, deaths))
            rows.append(("deaths", toe, name, np.nan, known * span * pll.sum(), deaths))
    columns = ["link", "facility_kind", "volume_band", "strike_count", "predicted", "recorded"]
    return pd.DataFrame(rows, columns=columns).assign(ground="man_made")


def _tells_of_slopes(context: Context, record: Record) -> bool:
    """Say whether the file holds any man-made slope. If not, its silence is no evidence that none failed."""
    if not record.has_man_made:
        context.problems.note("incidents", "none is on a man-made slope", "Report 177's model is not checked")
    return record.has_man_made


def _failed_slopes(context: Context, incidents: pd.DataFrame, slopes: Slopes) -> np.ndarray | None:
    """Find each incident's row among the assessed slopes, or -1: by its number, or else by its position."""

    def plain(ids: pd.Series) -> pd.Series:
        return ids.str.replace(r"\s", "", regex=True).str.upper()

    layer = slopes.layer
    rows = pd.Series(np.arange(len(layer)), plain(layer["slope_id"]))
    slope = plain(incidents["slope_id"]).map(rows[~rows.index.duplicated()]).fillna(-1).to_numpy(int)
    is_numbered_alike = bool(plain(context.inputs.frames["incidents"]["slope_id"]).isin(rows.index).any())
    if "geometry" in layer:
        points, within_m = incidents["geometry"].to_numpy(), context.settings.record.distance_m
        nearest = nearest_within(points, layer["geometry"].to_numpy(), within_m)[0]
        # Where the two share their numbering, another number means another slope.
        slope = np.where(incidents["slope_id"].notna() & is_numbered_alike, slope, nearest)
    elif not is_numbered_alike:
        problem = "no slope_id is among the slopes, which have no outlines"
        context.problems.warn("incidents", problem, "Report 177's model is not checked")
        return None
    slope = np.where(slope < len(slopes.assessed), slope, -1)
    if count := int((slope < 0).sum()):
        problem = f"{count:,} records are on man-made slopes that the run did not assess"
        context.problems.note("incidents", problem, "not in the check of Report 177's model")
    return slope
