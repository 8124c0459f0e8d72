"""Filling each year with study areas and slopes, within its counts and its money."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hkqra_gis.decisions.programme.neighbours import Neighbours
from hkqra_gis.decisions.programme.priority import comparable
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.programme import ProgrammeSettings

_USUAL_AREA = 3
"""Catchments to a contract: about ten are let for 30 a year. With that many open, a year first adds to those."""
_HALF_A_CENT = 0.005
"""Costs that add up to the budget but for rounding are within it."""


@dataclass
class _Year:
    year: int
    places: dict[str, int]
    """Those still free, by kind of site."""
    money_hkd: float
    areas: dict[int, list[int]] = field(default_factory=dict)
    """The rows of each study area, by that of its first catchment."""


def fill_years(
    sites: pd.DataFrame, neighbours: Neighbours | None, settings: ProgrammeSettings, total_hkd: float | None
) -> tuple[pd.DataFrame, dict[int, str]]:
    """Choose each year's sites. Returns their `row`, `year`, `chosen_for` and `lead`, and why any year has room left.

    The catchments are the first rows of `sites`. A `lead` is the row of the first catchment of a study area.
    """
    planner = _Planner(sites, neighbours, settings)
    left_hkd = math.inf if total_hkd is None else total_hkd
    yearly_hkd = math.inf if settings.budget_per_year_hkd is None else settings.budget_per_year_hkd
    shortfalls = {}
    for number in settings.each_year:
        given_hkd = min(left_hkd, yearly_hkd)
        places = {"hillside": settings.catchments_per_year, "slope": settings.slopes_per_year}
        year = _Year(number, places, given_hkd)
        before = len(planner.chosen)
        planner.fill(year)
        left_hkd -= sum(planner.cost_hkd[row] for row, *_ in planner.chosen[before:])
        if shortfall := planner.shortfall(year, is_empty=len(planner.chosen) == before):
            shortfalls[number] = shortfall
    chosen = pd.DataFrame(planner.chosen, columns=["row", "year", "chosen_for", "lead"])
    return chosen.astype({"row": int, "year": int, "chosen_for": "str", "lead": int}), shortfalls


class _Planner:
    """Takes work under way first, then the places kept for sole accesses, and then the rest by priority."""

    def __init__(self, sites: pd.DataFrame, neighbours: Neighbours | None, settings: ProgrammeSettings) -> None:
        self.neighbours, self.settings = neighbours, settings
        self.kind = sites["kind"].to_numpy(object)
        self.cost_hkd = floats(sites["cost_used_hkd"])
        self.priority = sites["priority"].to_numpy(int)
        self.score = comparable(floats(sites["priority_score"]))
        self.isolation = comparable(np.nan_to_num(floats(sites["isolation_person_days"])))
        self.is_under_way = (sites["programme_status"] == "studying").to_numpy()
        self.from_year = floats(sites["rule_year"])
        is_wanted = (self.score > 0) | ((self.isolation > 0) & (settings.access_share > 0))
        if settings.rules:
            is_chosen = ~np.isnan(self.from_year) | sites["returned"].notna().to_numpy()
            is_wanted = np.where(self.kind == "slope", is_chosen, is_wanted)
        self.is_waiting = (is_wanted | self.is_under_way) & ~sites["is_closed"].to_numpy()
        self.chosen: list[tuple[int, int, str, int]] = []

    def fill(self, year: _Year) -> None:
        kept = {kind: math.floor(self.settings.access_share * count + 0.5) for kind, count in year.places.items()}
        by_priority = np.argsort(self.priority)
        self._take_each(year, by_priority, self.is_under_way.astype(float), "under_way")
        by_isolation = np.lexsort((self.priority, -self.isolation))
        others = {kind: max(count - kept[kind], 0) for kind, count in year.places.items()}
        year.places = {kind: count - others[kind] for kind, count in year.places.items()}
        self._take_each(year, by_isolation, self.isolation, "sole_access")
        year.places = {kind: count + others[kind] for kind, count in year.places.items()}
        by_rule = np.lexsort((self.priority, self.from_year))
        self._take_each(year, by_rule, np.isfinite(self.from_year).astype(float), "rule")
        self._take_each(year, by_priority, self.score, "priority")

    def shortfall(self, year: _Year, is_empty: bool) -> str:
        """Say why a filled year has room left, if it has room for a kind of site that the run has."""
        has_room = np.isin(self.kind, [kind for kind, count in year.places.items() if count])
        if (self._is_due(year) & has_room).any():
            return "no_money" if is_empty else "money_spent"
        if is_empty:
            return "nothing_due" if self.is_waiting.any() else "nothing_left"
        return "few_left" if has_room.any() else ""

    def _is_due(self, year: _Year) -> np.ndarray:
        return np.asarray(self.is_waiting & (self.is_under_way | ~(self.from_year > year.year)))

    def _take_each(self, year: _Year, order: np.ndarray, merit: np.ndarray, chosen_for: str) -> None:
        """Take the sites that have any `merit`, in `order`. A catchment brings its neighbours of like merit."""
        is_candidate = self._is_due(year) & (merit > 0) & (self.cost_hkd <= year.money_hkd + _HALF_A_CENT)
        for row in order[is_candidate[order]].tolist():
            if not any(year.places.values()):
                return
            if not self._fits(year, row):
                continue
            if self.neighbours is None or self.kind[row] == "slope":
                self._take(year, row, chosen_for, -1)
                continue
            least = merit[row] * self.settings.study_area_share
            lead = next((lead for lead in year.areas if self._around(year, lead, [row])), row)
            if lead == row and len(year.areas) * _USUAL_AREA >= self.settings.catchments_per_year:
                self._grow(year, list(year.areas), merit, least, chosen_for)
            if self._fits(year, row):
                self._take(year, row, chosen_for, lead)
                self._grow(year, [lead], merit, least, chosen_for)

    def _grow(self, year: _Year, leads: list[int], merit: np.ndarray, least: float, chosen_for: str) -> None:
        """Add to these study areas their neighbours that have the `least` merit or more, the best first."""
        while joining := [
            (-merit[row], self.priority[row], self.priority[lead], row, lead)
            for lead in leads
            for row in self._around(year, lead)
            if merit[row] > 0 and merit[row] >= least and self._fits(year, row)
        ]:
            *_, row, lead = min(joining)
            self._take(year, row, "neighbour" if chosen_for == "priority" else chosen_for, lead)

    def _around(self, year: _Year, lead: int, among: Iterable[int] | None = None) -> list[int]:
        """List the catchments that could join a study area: they adjoin a member, and are in reach of the first."""
        members = year.areas[lead]
        if self.neighbours is None or len(members) >= self.settings.study_area_catchments:
            return []
        adjoining = frozenset[int]().union(*map(self.neighbours.adjoining, members))
        found = adjoining if among is None else adjoining.intersection(among)
        return self.neighbours.in_reach(lead, sorted(found)) if found else []

    def _fits(self, year: _Year, row: int) -> bool:
        has_place = year.places[self.kind[row]] > 0
        return bool(has_place and self.is_waiting[row] and self.cost_hkd[row] <= year.money_hkd + _HALF_A_CENT)

    def _take(self, year: _Year, row: int, chosen_for: str, lead: int) -> None:
        self.is_waiting[row] = False
        year.places[self.kind[row]] -= 1
        year.money_hkd -= self.cost_hkd[row]
        if lead >= 0:
            year.areas.setdefault(lead, []).append(row)
        self.chosen.append((row, year.year, chosen_for, lead))
