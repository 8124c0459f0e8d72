"""From strikes to closures, and whom each cuts off."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.network import Network
from hkqra_gis.access.strikes import VOLUMES
from hkqra_gis.spec.access import AccessSettings

YEARLY = ["closures_per_year", "blockages_per_year", "blocked_days"]
ISOLATED = ["people_isolated", "buildings_isolated"]
_LEAST_PER_YEAR = 1e-6
"""A site that strikes a stretch less often than this is left out."""
_MOST_ABREAST = 4


class Closures(NamedTuple):
    events: pd.DataFrame
    """A row for each `stretch` and site (`kind`, `site_id`), with YEARLY, ISOLATED and `isolation_person_days`.

    `crossed` is a tuple of the stretches alongside that the same debris crosses first, and so blocks too."""
    isolated: np.ndarray
    """(stretches, 2): the most people and buildings that a blockage of each stretch cuts off."""
    person_days: np.ndarray
    """(stretches,): the events' isolation, shared equally among the stretches that must be blocked to cause it."""


def close_stretches(network: Network, strikes: pd.DataFrame, settings: AccessSettings) -> Closures:
    """Apply the chances and durations to `strikes`, and find who is cut off by each."""
    strikes = strikes[strikes[VOLUMES].sum(axis=1) >= _LEAST_PER_YEAR].reset_index(drop=True)
    stretch = strikes["stretch"].to_numpy()
    closures = strikes[VOLUMES].to_numpy(dtype=float) * settings.closure_chance
    is_one_lane = network.stretches["lanes"].to_numpy()[stretch] == 1
    blockages = closures * np.where(is_one_lane[:, None], 1.0, settings.blocked_share)
    days = (blockages * settings.blocked_days).sum(axis=1)
    events = strikes[["stretch", "kind", "site_id"]].assign(
        closures_per_year=closures.sum(axis=1),
        blockages_per_year=blockages.sum(axis=1),
        blocked_days=days,
        crossed=_crossed_first(network, strikes, settings.side_by_side_m),
    )

    cuts = network.cuts
    isolated = cuts.by_each()[: len(network.ends)]
    of_event = isolated[stretch]
    charged = of_event[:, 0].copy()
    person_days = np.bincount(stretch, days * charged, len(isolated)).astype(float)
    is_joint = (events["crossed"].map(len) > 0) & ~cuts.is_sole[stretch]
    joint = events[is_joint]
    for (own, crossed), rows in joint.groupby(["stretch", "crossed"]).indices.items():
        others = [each for each in crossed if not cuts.is_sole[each]]
        needed = list({each for cut in cuts.cuts_among([own, *others]) if own in cut for each in cut})
        if needed:
            rows = joint.index[rows]
            of_event[rows] = together = cuts.by_all([own, *others])
            isolated[needed] = np.maximum(isolated[needed], together)
            # Those whom the nearer lines cut off are charged to the strikes on those lines.
            charged[rows] = max(together[0] - cuts.by_all(others)[0], 0.0)
            person_days[needed] += (days[rows] * charged[rows]).sum() / len(needed)
    events[ISOLATED] = of_event
    return Closures(events.assign(isolation_person_days=days * charged), isolated, person_days)


def _crossed_first(network: Network, strikes: pd.DataFrame, within_m: float) -> pd.Series:
    """List, for each row of `strikes`, the stretches alongside that its debris has crossed on the way.

    Of two lines side by side, a site strikes the nearer more often, and what reaches the farther has blocked both.
    """
    stroke = network.stretches["stroke"].to_numpy()
    rows = pd.DataFrame({"stretch": strikes["stretch"], "per_year": strikes[VOLUMES].sum(axis=1)})
    rows["site"] = strikes.groupby(["kind", "site_id"], dropna=False).ngroup()
    pairs = rows.reset_index(names="row").merge(_abreast(network, rows["stretch"].unique(), within_m), on="stretch")
    pairs = pairs.assign(own=stroke[pairs["stretch"]], other=stroke[pairs["beside"]])
    # Whole strokes are compared, as the stretches of two lines do not end at the same places.
    totals = pairs.drop_duplicates(["row", "other"]).groupby(["site", "own", "other"])["per_year"].sum()
    own, other = (
        totals.reindex(pd.MultiIndex.from_frame(pairs[["site", *order]]), fill_value=0.0).to_numpy()
        for order in (("own", "other"), ("other", "own"))
    )
    pairs = pairs[np.where(np.isclose(own, other, rtol=1e-9, atol=0), pairs["other"] <= pairs["own"], other > own)]
    crossed: list[tuple[int, ...]] = [()] * len(strikes)
    for row, beside in pairs.sort_values(["row", "apart_m", "beside"])[["row", "beside"]].to_numpy().tolist():
        crossed[row] = (*crossed[row], beside)[:_MOST_ABREAST]
    return pd.Series(crossed, dtype=object)


def _abreast(network: Network, struck: np.ndarray, within_m: float) -> pd.DataFrame:
    """Pair each struck `stretch` with those that lie `beside` its middle, `apart_m` away."""
    stretches = network.stretches.iloc[struck]
    middle = stretches[["x_m", "y_m"]].to_numpy()
    middle_m = (stretches["from_m"] + stretches["length_m"] / 2).to_numpy()
    east, north = (network.paths.point(middle_m + 0.5) - network.paths.point(middle_m - 0.5)).T
    across = np.column_stack([-north, east]) * (within_m / np.hypot(east, north).clip(1e-9))[:, None]
    # A hair along the road, so that it cannot pass through the very node between two stretches alongside.
    middle = middle + np.array([1e-3, 1.7e-3])
    shapes = stretches["geometry"].to_numpy()
    sections = shapely.linestrings(np.stack([middle - across, middle + across], axis=1))
    one, other = shapely.STRtree(shapes).query(sections, "intersects")
    one, other = one[one != other], other[one != other]
    apart_m = shapely.distance(shapely.points(middle[one]), shapes[other])
    return pd.DataFrame({"stretch": struck[one], "beside": struck[other], "apart_m": apart_m})
