"""The sites that entered the yearly programme, left it or changed year, and why."""

from typing import Any

import pandas as pd

from hkqra_gis.core.errors import first_few
from hkqra_gis.publish.programme_judgements import FIRST_CALENDAR_YEAR
from hkqra_gis.spec.inputs import FINISHED
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.plain_text import heading
from hkqra_gis.tools.diff.figures import listing, percent_change
from hkqra_gis.tools.diff.paired import PairedRuns, with_ids
from hkqra_gis.tools.diff.reasons import reasons_for

_TABLE = "programme_sites"
_PLANNED = ["year", "chosen_for"]
_NOTABLE = 1.01
"""A score that moves by less than this factor is not given as a reason."""
_LISTS = ("Entered the programme", "Left the programme", "Moved to another year")
_HEADINGS = ("site_id", "Kind", "Old year", "New year", "Old priority", "New priority", "Why")
_CHOSEN_FOR = {
    "under_way": "its study is under way",
    "sole_access": "it can block a sole access",
    "neighbour": "it is studied with a neighbour",
    "rule": "a rule chooses it",
}


def programme_changes(runs: PairedRuns, top: int | None) -> list[str]:
    """Compare the two programmes, where the runs have them."""
    old, new = (each.text_table(_TABLE, ["site_id", "kind", *_PLANNED]) for each in runs.folders)
    if old is None or new is None:
        return [
            line
            for word, only in (("old", old), ("new", new))
            if only is not None
            for line in (
                *heading("Programme", "="),
                f"Only the {word} run has a programme. Sites in it: {len(only):,}.",
            )
        ]
    plans = [_Plans(runs, name) for name in SITE_KINDS]
    counts = [sum(len(plan.lists[title]) for plan in plans) for title in _LISTS]
    if not any(counts):
        return []
    entered, left, moved = counts
    kept = len(new) - entered - moved
    lines = heading("Programme", "=")
    lines.append(f"{entered:,} entered, {left:,} left, {moved:,} moved to another year; {kept:,} kept their year.")
    for title, count in zip(_LISTS, counts, strict=True):
        # By the year and priority that a site has now, or else had.
        rows = sorted(
            (row for plan in plans for row in plan.rows(title, top)),
            key=lambda row: (row[2], row[4]) if pd.isna(row[3]) else (row[3], row[5]),
        )
        lines += listing(title, _HEADINGS, rows[:top], count)
    return lines


class _Plans:
    """One kind of site in both programmes."""

    def __init__(self, runs: PairedRuns, name: str) -> None:
        self.runs, self.name, self.kind = runs, name, SITE_KINDS[name]
        self.old, self.new = self._with_years(0, runs.matches[name].old), self._with_years(1, {})
        self.before, self.after = (
            each.dropna(subset="year").sort_values(["year", "priority"]) for each in (self.old, self.new)
        )
        self.entered = self.after.index.difference(self.before.index, sort=False)
        self.left = self.before.index.difference(self.after.index, sort=False)
        moved = self.after.index[(self.after["year"] != self.before["year"].reindex(self.after.index)).fillna(False)]
        self.lists = dict(zip(_LISTS, (self.entered, self.left, moved), strict=True))

    def _with_years(self, run: int, renamed: dict[str, str]) -> pd.DataFrame:
        listed = self.runs.folders[run].table(_TABLE)
        listed = listed[listed["kind"] == self.kind]
        listed = listed.set_index(with_ids(listed["site_id"], renamed))[_PLANNED].astype({"year": "Int64"})
        firsts = [each.summary["yearly_programme"]["first_year"] for each in self.runs.folders]
        # Years counted from 1 are set against calendar years by their first.
        if firsts[run] < FIRST_CALENDAR_YEAR <= firsts[1 - run]:
            listed["year"] += firsts[1 - run] - firsts[run]
        columns = ["pll", "priority", "priority_score", "programme_status", "returned", "main_facility_id"]
        sites = self.runs.sites[self.name][run].reindex(columns=columns).dropna(subset="pll")
        return sites.astype({"priority": "Int64"}).join(listed)

    def rows(self, title: str, top: int | None) -> list[tuple[Any, ...]]:
        """Give the first rows of one list."""
        ids = self.lists[title][:top]
        shared = ids.intersection(self.old.index).intersection(self.new.index)
        causes = reasons_for(self.runs, self.name, shared)
        was = self.runs.matches[self.name].was
        rows = []
        for site in ids:
            old, new = _record(self.old, site), _record(self.new, site)
            why = [f"was {was[site]}"] if site in was else []
            why += self._why(old, new, causes.get(site, []))
            figures = (each.get(key) for key in ("year", "priority") for each in (old, new))
            rows.append((site, self.kind, *figures, "; ".join(why)))
        return rows

    def _why(self, old: dict[Any, Any], new: dict[Any, Any], causes: list[str]) -> list[str]:
        if not new:
            return ["no longer among the assessed sites"]
        if not old:
            facility = new["main_facility_id"]
            mark = "" if facility in self.runs.sites["facilities"][0].index else " (new)"
            return ["a new site" if pd.isna(facility) else f"a new site, above {facility}{mark}"]
        if new["programme_status"] in FINISHED and pd.isna(new["returned"]):
            return [f"finished: {new['programme_status'].replace('_', ' ')}"]
        is_sooner = pd.isna(old["year"]) or (pd.notna(new["year"]) and new["year"] < old["year"])
        why = []
        if pd.notna(new["returned"]) and pd.isna(old["returned"]):
            why.append(f"returned: {new['returned'].replace('_', ' ')}")
        elif old["programme_status"] in FINISHED and new["programme_status"] not in FINISHED:
            why.append("no longer marked as finished")
        if new["chosen_for"] != old["chosen_for"]:
            if is_sooner and new["chosen_for"] in _CHOSEN_FOR:
                why.append(_CHOSEN_FOR[new["chosen_for"]])
            elif not is_sooner and old["chosen_for"] in _CHOSEN_FOR:
                why.append(f"it has lost the place that it had because {_CHOSEN_FOR[old['chosen_for']]}")
        is_explained = bool(why)
        if change := _risk_change(old, new, is_sooner):
            why.append(f"{change}: {first_few(causes, 2)}" if causes else change)
        if is_explained or (change and self._score_decides(old, new, is_sooner)):
            return why
        return [*why, self._others(old, new, is_sooner)]

    def _score_decides(self, old: dict[Any, Any], new: dict[Any, Any], is_sooner: bool) -> bool:
        """Say whether the site's old score would have kept it on its old side of the last place given by priority."""
        taken = _up_to(self.after, _year_crossed(old, new))
        least = taken["priority_score"][taken["chosen_for"] == "priority"].min()
        if is_sooner:
            return bool(old["priority_score"] < least)
        return bool(old["priority_score"] >= least or new["priority_score"] == 0)

    def _others(self, old: dict[Any, Any], new: dict[Any, Any], is_sooner: bool) -> str:
        """Explain a move by the sites that moved the other way, or by the room that there is."""
        year = _year_crossed(old, new)
        if year and year < self.runs.folders[1].summary["yearly_programme"]["first_year"]:
            return f"{year} has passed, and it is not marked as finished"
        before, after = (_up_to(each, year).index for each in (self.before, self.after))
        crossed = before.difference(after, sort=False) if is_sooner else after.difference(before, sort=False)
        verb = "takes a place left" if is_sooner else "pushed out"
        why = [f"{verb} by {first_few(crossed.tolist(), 3)}"] if len(crossed) else []
        if len(after) > len(before) if is_sooner else len(after) < len(before):
            span = f"up to {year}, " if year else ""
            why.append(f"{span}the programme now takes {len(after):,} {self.name}, not {len(before):,}")
        return "; ".join(why)


def _record(sites: pd.DataFrame, site: str) -> dict[Any, Any]:
    return sites.loc[site].to_dict() if site in sites.index else {}


def _year_crossed(old: dict[Any, Any], new: dict[Any, Any]) -> int | None:
    """Return the earlier of a site's two years; None if it entered or left the programme."""
    return None if pd.isna(old["year"]) or pd.isna(new["year"]) else int(min(old["year"], new["year"]))


def _up_to(planned: pd.DataFrame, year: int | None) -> pd.DataFrame:
    return planned if year is None else planned[planned["year"] <= year]


def _risk_change(old: dict[Any, Any], new: dict[Any, Any], is_rise: bool) -> str:
    """Describe a rise, or else a fall, in the site's score. That can move by the other model or the weights alone."""

    def has_moved(key: str) -> bool:
        low, high = (old[key], new[key]) if is_rise else (new[key], old[key])
        return bool(high > low * _NOTABLE)

    if not has_moved("priority_score"):
        return ""
    key, label = ("pll", "risk") if has_moved("pll") else ("priority_score", "priority_score")
    text = f"{label} {'rose' if is_rise else 'fell'} from {old[key]:.3g} to {new[key]:.3g}"
    return f"{text} ({percent})" if (percent := percent_change(old[key], new[key])) else text
