"""What changed between two runs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.core.errors import first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.result_format import CARRIED_FIELDS
from hkqra_gis.style.plain_text import heading, shown, table

_SAME = 1e-9
"""Figures this close, relatively, differ by rounding alone."""
_NOT_RESULTS = (
    "format_version",
    "settings",
    "settings_given",
    "inputs",
    "versions",
    "timings",
    "created",
    "compute",
    "warnings",
)
_PARTS_OF_TOTALS = ("hillsides.pll_by_", "slopes.pll_by_")
_SAME_CATCHMENT = 0.5
"""The ground that two outlines must share, over the ground that either covers."""
_PAIR = ["catchment_id", "facility_id"]


def differences(old: ResultFolder, new: ResultFolder, top: int | None) -> list[str]:
    """`top` limits each list of sites."""
    lines = [
        f"{word}: {folder.path} (run {folder.summary['created']})" for word, folder in (("Old", old), ("New", new))
    ]
    found = [
        *_section("Inputs", ("Input", "Change", "File"), list(_input_changes(old.summary, new.summary))),
        *_section("Settings", ("Key", "Old", "New"), _changed(_settings(old.summary), _settings(new.summary))),
        *_section("Software", ("Package", "Old", "New"), _changed(old.summary["versions"], new.summary["versions"])),
    ]
    totals = [(*row, _percent(*row[1:])) for row in _changed(_totals(old.summary), _totals(new.summary))]
    results = _section("Totals", ("In summary.json", "Old", "New", "Change"), totals)
    renamed = _renamed_catchments(old, new)
    for name in ID_FIELDS:
        results += _site_changes(name, old, new, renamed, top)
    if not found:
        found = ["", "The inputs, settings and software are the same."]
    return lines + found + (results or ["", "No differences in the results: the same sites, ranks and totals."])


def _section(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    return [*heading(title), *table(headings, rows)] if rows else []


def _input_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """By content, so a file that was only moved is no change."""
    before, after = _flat(old["inputs"]), _flat(new["inputs"])
    for name in {**old["inputs"], **new["inputs"]}:
        if before.get(f"{name}.sha256") != after.get(f"{name}.sha256"):
            change = "added" if name not in old["inputs"] else "removed" if name not in new["inputs"] else "changed"
            paths = (files[f"{name}.path"] for files in (before, after) if f"{name}.path" in files)
            yield name, change, " -> ".join(dict.fromkeys(str(path) for path in paths))


def _settings(summary: dict[str, Any]) -> dict[str, Any]:
    """Without the paths of files, which are compared by content."""
    paths = {value for key, value in _flat(summary["inputs"]).items() if key.endswith(".path")}
    flat = _flat(summary["settings"])
    return {key: value for key, value in flat.items() if not (key.endswith(".path") and value in paths)}


def _totals(summary: dict[str, Any]) -> dict[str, Any]:
    flat = _flat({key: value for key, value in summary.items() if key not in _NOT_RESULTS})
    return {key: value for key, value in flat.items() if not key.startswith(_PARTS_OF_TOTALS)}


def _flat(value: Any, key: str = "") -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        return {} if value is None else {key: value}
    parts = (_flat(item, f"{key}.{name}" if key else str(name)) for name, item in value.items())
    return {name: item for part in parts for name, item in part.items()}


def _changed(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    rows = ((key, old.get(key), new.get(key)) for key in {**old, **new})
    return [(key, *_told_apart(before, after)) for key, before, after in rows if not _is_same(before, after)]


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(map(_is_same, old, new))
    return math.isclose(old, new, rel_tol=_SAME) if isinstance(old, float) and isinstance(new, float) else old == new


def _told_apart(old: Any, new: Any) -> tuple[Any, Any]:
    """In full, where six digits would look the same."""
    return (repr(old), repr(new)) if shown(old) == shown(new) else (old, new)


def _percent(old: Any, new: Any) -> str:
    are_numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in (old, new))
    if not are_numbers or not old or math.isnan(old + new) or _is_same(old, new):
        return ""
    percent = 100 * (new / old - 1)
    return f"{percent:+,.1f}%" if abs(percent) >= 0.1 else f"{percent:+.1g}%"


def _renamed_catchments(*folders: ResultFolder) -> dict[str, str]:
    """The new id for each old one that is gone, though its ground is not. An id changes when its outlet moves."""
    old_ids, new_ids = (set(folder.sites("catchments")["catchment_id"]) for folder in folders)
    if not (old_ids - new_ids and new_ids - old_ids):
        return {}
    old, new = (folder.layer("catchments") for folder in folders)
    if "geometry" not in old or "geometry" not in new:
        return {}
    old, new = old[~old["catchment_id"].isin(new_ids)], new[~new["catchment_id"].isin(old_ids)]
    if old.crs and new.crs:
        old = old.to_crs(new.crs)
    finder = Finder.of(new, new["catchment_id"])
    was: dict[str, str] = {}
    for name, outline in zip(old["catchment_id"], old["geometry"], strict=True):
        for row in finder.same_ground(name, outline, _SAME_CATCHMENT):
            was.setdefault(finder.ids[row], name)
    return {before: after for after, before in was.items()}


def _site_changes(
    name: str, old_folder: ResultFolder, new_folder: ResultFolder, renamed: dict[str, str], top: int | None
) -> list[str]:
    """`renamed` gives the new ids of old catchments."""
    by_rank = (folder.sites(name).sort_values("rank", kind="stable") for folder in (old_folder, new_folder))
    old, new = (sites.drop_duplicates(ID_FIELDS[name]).set_index(ID_FIELDS[name]) for sites in by_rank)
    was = {after: before for before, after in renamed.items()} if name == "catchments" else {}
    old = old.rename(index=renamed) if was else old
    added, gone = new[~new.index.isin(old.index)], old[~old.index.isin(new.index)]
    new = new.drop(added.index)
    old = old.loc[new.index]
    moved = _differs(old["rank"], new["rank"])
    changed = _differs(old["pll"], new["pll"])
    if not (len(added) or len(gone) or moved.any() or changed.any() or was):
        return []
    counts = f"{len(added):,} new, {len(gone):,} gone, {moved.sum():,} re-ranked, {changed.sum():,} with another PLL"
    lines = [*heading(name.capitalize(), "="), f"{counts}; {(~moved & ~changed).sum():,} unchanged."]
    if was:
        lines.append(f"{len(was):,} have a new id, and were matched by their outlines.")
    for title, sites in (("New", added), ("Gone", gone)):
        rows = list(sites[["rank", "pll"]].iloc[:top].itertuples())
        lines += _listing(title, (ID_FIELDS[name], "Rank", "PLL"), rows, len(sites))

    size = (new["pll"].fillna(0) - old["pll"].fillna(0)).abs()
    best_rank = pd.concat([old["rank"], new["rank"]], axis=1).min(axis=1)
    lists = {
        "PLL changed, the greatest change first": size[changed].sort_values(ascending=False, kind="stable").index,
        "Re-ranked, from the top of the lists": best_rank[moved].sort_values(kind="stable").index,
    }
    listed = pd.Index([]).append([ids[:top] for ids in lists.values()]).unique()
    reasons = _reasons(name, old.loc[listed], new.loc[listed], renamed, old_folder, new_folder)
    for site in listed.intersection(list(was)):
        reasons[site].insert(0, f"was {was[site]}")
    headings = (ID_FIELDS[name], "Old rank", "New rank", "Old PLL", "New PLL", "Change", "What changed")
    for title, ids in lists.items():
        before, after = old.loc[ids[:top]], new.loc[ids[:top]]
        change = map(_percent, before["pll"], after["pll"])
        why = (first_few(reasons[each], 3) for each in after.index)
        figures = before["rank"], after["rank"], before["pll"], after["pll"], change
        lines += _listing(title, headings, list(zip(after.index, *figures, why, strict=True)), len(ids))
    return lines


def _differs(old: pd.Series, new: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new):
        before, after = (column.to_numpy(float, na_value=np.nan) for column in (old, new))
        return ~np.isclose(before, after, rtol=_SAME, atol=0, equal_nan=True)
    return np.array([shown(before) != shown(after) for before, after in zip(old, new, strict=True)], bool)


def _reasons(
    name: str, old: pd.DataFrame, new: pd.DataFrame, renamed: dict[str, str], *folders: ResultFolder
) -> dict[str, list[str]]:
    """For each site, the changes to its own fields and to its exposures. Classes come before measurements."""
    found: list[tuple[bool, str, str]] = []
    if name != "facilities":
        found += _field_changes(name, old, new)
    if name != "slopes" and len(new):
        own = ID_FIELDS[name]
        keys = [own, *(key for key in _PAIR if key != own)]
        layers = [folder.attributes("exposures", _PAIR) for folder in folders]
        layers[0]["catchment_id"] = pd.array([renamed.get(name, name) for name in layers[0]["catchment_id"]], "str")
        before, after = (each[each[own].isin(new.index)].drop_duplicates(keys).set_index(keys) for each in layers)
        found += [(False, site, f"now linked to {other}") for site, other in after.index.difference(before.index)]
        found += [(False, site, f"no longer linked to {other}") for site, other in before.index.difference(after.index)]
        shared = before.index.intersection(after.index)
        changes = _field_changes("exposures", before.loc[shared], after.loc[shared])
        found += [(is_measured, site, f"{text} ({other})") for is_measured, (site, other), text in changes]
    reasons: dict[str, list[str]] = {site: [] for site in new.index}
    for _, site, text in sorted(found, key=lambda reason: reason[0]):
        reasons[site].append(text)
    return reasons


def _field_changes(layer: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[tuple[bool, Any, str]]:
    for field in CARRIED_FIELDS[layer]:
        if field.affects_pll and field.name in old and field.name in new:
            rows = _differs(old[field.name], new[field.name])
            for key, *values in zip(new.index[rows], old[field.name][rows], new[field.name][rows], strict=True):
                before, after = _told_apart(*values)
                yield bool(field.unit), key, f"{field.name} {shown(before)} -> {shown(after)}"


def _listing(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], count: int) -> list[str]:
    more = [f"  and {count - len(rows):,} more; --top 0 lists all"] if count > len(rows) else []
    return _section(title, headings, rows) + more
