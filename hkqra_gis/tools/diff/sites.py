"""The catchments, slopes or facilities that are new, gone, re-ranked or at another risk."""

import pandas as pd

from hkqra_gis.core.errors import first_few
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.style.plain_text import heading
from hkqra_gis.tools.diff.figures import differs, listing, percent_change
from hkqra_gis.tools.diff.paired import PairedRuns
from hkqra_gis.tools.diff.reasons import reasons_for


def site_changes(runs: PairedRuns, name: str, top: int | None) -> list[str]:
    """List the changes to one ranked layer, with their reasons."""
    (old, new), match = runs.sites[name], runs.matches[name]
    added, gone = new[~new.index.isin(old.index)], old[~old.index.isin(new.index)]
    new = new.drop(added.index)
    old = old.loc[new.index]
    changed = differs(old["pll"], new["pll"])
    moved = differs(old["rank"], new["rank"])
    if match.was:
        moved &= differs(_ties_in_order(old), new["rank"])
    if not (len(added) or len(gone) or moved.any() or changed.any() or match.was or match.new):
        return []
    counts = f"{len(added):,} new, {len(gone):,} gone, {moved.sum():,} re-ranked, {changed.sum():,} with another PLL"
    lines = [*heading(name.capitalize(), "="), f"{counts}; {(~moved & ~changed).sum():,} unchanged."]
    if match.was:
        lines.append(f"{len(match.was):,} have a new id, and were matched by their outlines.")
    if match.new:
        lines.append(f"{len(match.new):,} more are pieces cut from a route, and their PLL is counted with it.")
    for title, sites in (("New", added), ("Gone", gone)):
        rows = list(sites[["rank", "pll"]].iloc[:top].itertuples())
        lines += listing(title, (ID_FIELDS[name], "Rank", "PLL"), rows, len(sites))

    size = (new["pll"].fillna(0) - old["pll"].fillna(0)).abs()
    best_rank = pd.concat([old["rank"], new["rank"]], axis=1).min(axis=1)
    lists = {
        "PLL changed, the greatest change first": size[changed].sort_values(ascending=False, kind="stable").index,
        "Re-ranked, from the top of the lists": best_rank[moved].sort_values(kind="stable").index,
    }
    reasons = reasons_for(runs, name, pd.Index([]).append([ids[:top] for ids in lists.values()]).unique())
    for site in reasons.keys() & match.was.keys():
        reasons[site].insert(0, f"was {match.was[site]}")
    headings = (ID_FIELDS[name], "Old rank", "New rank", "Old PLL", "New PLL", "Change", "What changed")
    for title, ids in lists.items():
        before, after = old.loc[ids[:top]], new.loc[ids[:top]]
        change = map(percent_change, before["pll"], after["pll"])
        why = (first_few(reasons[each], 3) for each in after.index)
        figures = before["rank"], after["rank"], before["pll"], after["pll"], change
        lines += listing(title, headings, list(zip(after.index, *figures, why, strict=True)), len(ids))
    return lines


def _ties_in_order(sites: pd.DataFrame) -> pd.Series:
    """Deal out the ranks of sites with equal PLL in the order of their rows, as new ids reorder a tie."""
    ties = pd.DataFrame({"pll": sites["pll"].astype("float32"), "rank": sites["rank"]})
    by_row, by_rank = ties.sort_values("pll", kind="stable"), ties.sort_values(["pll", "rank"])
    return by_rank["rank"].set_axis(by_row.index).loc[sites.index]
