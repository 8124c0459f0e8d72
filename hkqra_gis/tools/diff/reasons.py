"""Why a site's risk changed: its own fields, and the facilities below it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.result_format import CARRIED_FIELDS
from hkqra_gis.style.plain_text import shown
from hkqra_gis.tools.diff.figures import differs, told_apart
from hkqra_gis.tools.diff.paired import PairedRuns, with_ids

_MAIN_SHARE = 0.5
"""A link that is made or lost leads the reasons if its PLL is this share of the site's change."""


class _Reason(NamedTuple):
    site: str
    text: str
    pll: float = math.inf
    """How much of the site's PLL it moved. A site's own field may move all of it."""
    is_measured: bool = False
    is_main: bool = False


def reasons_for(runs: PairedRuns, name: str, ids: pd.Index) -> dict[str, list[str]]:
    """List what changed at each of these sites, which both runs have. Classes come before measurements."""
    if ids.empty:
        return {}
    old, new = (sites.loc[ids] for sites in runs.sites[name])
    found = []
    if name != "facilities":
        found += [_Reason(site, text, is_measured=unit) for unit, site, text in _field_changes(name, old, new)]
    if name == "slopes":
        found += _threat_changes(runs, old, new)
    else:
        found += _exposure_changes(runs, name, (new["pll"].fillna(0) - old["pll"].fillna(0)).abs())
    reasons: dict[str, list[str]] = {site: [] for site in ids}
    for reason in sorted(found, key=lambda each: (not each.is_main, each.is_measured, -each.pll)):
        reasons[reason.site].append(reason.text)
    return reasons


def _exposure_changes(runs: PairedRuns, name: str, change: pd.Series) -> Iterator[_Reason]:
    """Find the links that were made, lost or altered. `change` is the size of each site's change in PLL."""
    other_name = "facilities" if name == "catchments" else "catchments"
    keys = [ID_FIELDS[name], ID_FIELDS[other_name]]
    old, new = (each[each[keys[0]].isin(change.index)].set_index(keys) for each in runs.exposures)
    old_ids, new_ids = (sites.index for sites in runs.sites[other_name])
    for links, others, known, verb, mark in (
        (new, old, old_ids, "now", "new"),
        (old, new, new_ids, "no longer", "gone"),
    ):
        lone = links[~links.index.isin(others.index)]
        for (site, other), pll, storeys in zip(lone.index, lone["pll"], lone["storeys"], strict=True):
            notes = [] if other in known else [mark]
            if name == "catchments" and pd.notna(storeys):
                notes.append(f"{storeys:.0f} storey{'s' * int(storeys != 1)}")
            text = f"{verb} linked to {other} ({', '.join([*notes, f'PLL {pll:.3g}'])})"
            yield _Reason(site, text, pll, is_main=pll >= _MAIN_SHARE * change[site] > 0)
    shared = old.index.intersection(new.index)
    old, new = old.loc[shared], new.loc[shared]
    moved = (new["pll"] - old["pll"]).abs().to_dict()
    for is_measured, (site, other), text in _field_changes("exposures", old, new):
        yield _Reason(site, f"{text} ({other})", moved[site, other], is_measured)


def _threat_changes(runs: PairedRuns, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[_Reason]:
    """Name a new facility that now stands at a slope's toe or crest."""
    old_ids, new_ids = (sites.index for sites in runs.sites["facilities"])
    match = runs.matches["facilities"]
    for side in ("toe", "crest"):
        column = f"{side}_facility_id"
        before, after = with_ids(old[column], match.old), with_ids(new[column], match.new)
        for site, was, now in zip(new.index, before, after, strict=True):
            # A facility that no catchment reaches is in neither layer, so a new id for it tells nothing.
            is_known = pd.isna(was) or was in old_ids or (now in new_ids and now not in old_ids)
            if pd.notna(now) and is_known and was != now:
                yield _Reason(site, f"{now} is now at its {side}", is_main=True)


def _field_changes(layer: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[tuple[bool, Any, str]]:
    for field in CARRIED_FIELDS[layer]:
        is_id = field.name.endswith("_facility_id")  # It changes whenever the facilities are renumbered.
        if field.affects_pll and not is_id and field.name in old and field.name in new:
            rows = differs(old[field.name], new[field.name])
            for key, *values in zip(new.index[rows], old[field.name][rows], new[field.name][rows], strict=True):
                before, after = told_apart(*values)
                yield bool(field.unit), key, f"{field.name} {shown(before)} -> {shown(after)}"
