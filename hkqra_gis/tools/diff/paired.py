"""Two runs' records, under ids that mean the same thing in both."""

from functools import cached_property

import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.tools.diff.matching import Match, match_catchments, match_facilities

_BY_PLACE = {"catchments": match_catchments, "facilities": match_facilities}
"""A slope's id is its registered number, so slopes are matched by that."""
_LINKED = ("catchments", "facilities")


class PairedRuns:
    """Each tuple holds the old run's table and then the new run's."""

    def __init__(self, old: ResultFolder, new: ResultFolder) -> None:
        self.folders = old, new
        self.matches: dict[str, Match] = {}
        self.sites: dict[str, tuple[pd.DataFrame, pd.DataFrame]] = {}
        """For each ranked layer, its records by rank, indexed by id."""
        for name, key in ID_FIELDS.items():
            before, after = (
                each.sites(name).sort_values("rank", kind="stable").drop_duplicates(key) for each in (old, new)
            )
            is_placed = name in _BY_PLACE and len(before) and len(after)
            match = self.matches[name] = _BY_PLACE[name](*self._layers(name)) if is_placed else Match()
            before, after = _as_one(before, {key: match.old}), _as_one(after, {key: match.new})
            self.sites[name] = before.set_index(key), after.set_index(key)

    @cached_property
    def exposures(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """One row for each catchment and facility."""
        keys = [ID_FIELDS[name] for name in _LINKED]
        old, new = (each.attributes("exposures", [*keys, "pll"]).fillna({"pll": 0.0}) for each in self.folders)
        old, new = (each.sort_values("pll", ascending=False, kind="stable") for each in (old, new))
        return (
            _as_one(old, {ID_FIELDS[name]: self.matches[name].old for name in _LINKED}),
            _as_one(new, {ID_FIELDS[name]: self.matches[name].new for name in _LINKED}),
        )

    def _layers(self, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        key = ID_FIELDS[name]
        old, new = (each.layer(name).astype({key: "str"}).drop_duplicates(key).set_index(key) for each in self.folders)
        if "geometry" in old and "geometry" in new and old.crs and new.crs:
            old = old.to_crs(new.crs)
        return old, new


def with_ids(ids: pd.Series, renamed: dict[str, str]) -> pd.Series:
    """Replace the ids that are in `renamed`."""
    return pd.Series([renamed.get(name, name) for name in ids.tolist()], ids.index, "str")


def _as_one(rows: pd.DataFrame, renamed: dict[str, dict[str, str]]) -> pd.DataFrame:
    """Rename the ids in each key column. Of rows that then share their keys the first stays, with all their PLL."""
    keys = list(renamed)
    rows = rows.assign(**{key: with_ids(rows[key], ids) for key, ids in renamed.items()})
    pll = rows.groupby(keys, dropna=False)["pll"].transform("sum").where(rows["pll"].notna())
    return rows.assign(pll=pll).drop_duplicates(keys)
