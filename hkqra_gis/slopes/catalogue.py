"""From the columns of the Catalogue of Slopes, in either official form, to our own fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.slopes import catalogue_wording as wording
from hkqra_gis.spec.slopes import FEATURE_NUMBER, MODEL_FIELDS, PART_FIELDS, PARTS, SIDES, SLOPE_TYPES

OUT_OF_SCOPE = {"DT": "disturbed terrain", "ND": "a natural terrain defence", "NS": "a natural slope"}
_CUTS = ("soil_cut", "rock_cut")
_TYPES_OF_LETTERS = {"C": _CUTS, "F": ("fill",), "R": ("wall",), "CR": (*_CUTS, "wall"), "FR": ("fill", "wall")}
_PORTION_M = 3.0
_WALL_SHARE = 0.5
"""Appendix K, steps 1 and 2."""


@dataclass
class Catalogue:
    """Slopes, and what stands in the way of assessing them."""

    slopes: pd.DataFrame
    why_unassessed: pd.Series
    """Why each slope cannot be assessed; empty text where nothing is known against it."""
    possible_types: pd.DataFrame
    """For each slope and type, whether the record allows it."""
    out_of_scope: pd.Series
    unreadable: dict[str, pd.Series] = field(default_factory=dict)
    """For a field, the slopes whose record gives it in a form that cannot be used. No default may hide those."""

    def leave_unassessed(self, rows: pd.Series, reason: str | pd.Series, name: str | None = None) -> None:
        if rows.any():
            self.why_unassessed = self.why_unassessed.mask(
                rows, (self.why_unassessed + "; " + reason).str.removeprefix("; ")
            )
            if name:
                self.unreadable[name] = rows | self.unreadable.get(name, False)

    def part(self, rows: pd.Series) -> Catalogue:
        def cut(values: pd.Series | pd.DataFrame) -> Any:
            return values[rows].reset_index(drop=True)

        unreadable = {name: cut(flags) for name, flags in self.unreadable.items()}
        slopes = cut(self.slopes)
        why_unassessed = cut(self.why_unassessed)
        return Catalogue(slopes, why_unassessed, cut(self.possible_types), cut(self.out_of_scope), unreadable)

    def open_to_default(self, name: str, value: Any) -> pd.Series:
        """The slopes that lack a field, and whose record has nothing against `value` for it."""
        lacking = self.slopes[name].isna() & ~self.unreadable.get(name, pd.Series(False, self.slopes.index))
        return lacking & self.possible_types[value] if name == "slope_type" else lacking


def read_catalogue(records: pd.DataFrame, problems: Problems) -> Catalogue:
    """Fill the blanks in our own fields from what the official columns tell."""
    slopes = records.drop(columns="fault")
    letters = slopes["slope_id"].str.upper().str.extract(FEATURE_NUMBER)[0]
    sizes = _sizes(slopes, letters)
    letters = letters.where(slopes["slope_type"].isna())
    out_of_scope = letters.isin(list(OUT_OF_SCOPE))
    possible = _possible_types(slopes, letters, sizes)
    catalogue = Catalogue(slopes, pd.Series("", slopes.index, dtype="str"), possible, out_of_scope)

    what = letters.map(OUT_OF_SCOPE).astype("str")
    catalogue.leave_unassessed(
        out_of_scope, "the feature is " + what + ", which Report 177 does not cover", "slope_type"
    )
    unknown = letters.notna() & ~letters.isin([*_TYPES_OF_LETTERS, *OUT_OF_SCOPE])
    catalogue.leave_unassessed(
        unknown, "the feature number's letters, " + letters + ", name no known type", "slope_type"
    )
    _take_faults(catalogue, records["fault"], problems)

    only_type = possible.idxmax(axis=1).where(possible.sum(axis=1) == 1).astype("str")
    for name, told in (
        ("slope_type", only_type),
        *((name, sizes[name]) for name in ("height_m", "length_m", "angle_deg")),
    ):
        slopes[name] = slopes[name].fillna(told.mask(catalogue.unreadable.get(name, pd.Series(False, slopes.index))))
    _read_words(catalogue, "sift_class", "standard", wording.standard, "is not A, B1, B2, C1 or C2")
    for side in SIDES:
        remedy = f"is not wording of Table H1 (give its group under `values.{side}_facility`)"
        _read_words(catalogue, f"{side}_facility", f"{side}_group", wording.facility_group, remedy)

    party = slopes["maintenance_party"]
    slopes["maintained_by"] = slopes["maintained_by"].fillna(_translated(party, wording.maintainer))
    for words, ids in slopes["slope_id"][slopes["maintained_by"].isna()].groupby(party):
        problem = f'maintenance_party "{words}" is not known as government, private or mixed'
        problems.add("slopes", ids, problem, "maintained_by left blank")
    return catalogue


def _take_faults(catalogue: Catalogue, faults: pd.Series, problems: Problems) -> None:
    """A bad value stops the assessment only if the risk could depend on it."""
    vital = {each.name for each in (*MODEL_FIELDS, *PART_FIELDS)}
    each_fault = faults.dropna().str.split("; ").explode().astype("str")
    for name, texts in each_fault.groupby(each_fault.str.extract(r"^(\w+)")[0].to_numpy()):
        if name in vital:
            reason = texts.reindex(faults.index)
            catalogue.leave_unassessed(reason.notna(), reason, str(name))
        else:
            for text, ids in catalogue.slopes["slope_id"][texts.index].groupby(texts):
                problems.add("slopes", ids, text, "read as blank")


def _read_words(catalogue: Catalogue, source: str, name: str, read: Callable[[str], str | None], fault: str) -> None:
    slopes = catalogue.slopes
    words = slopes[source].where(catalogue.open_to_default(name, None) & ~catalogue.out_of_scope)
    slopes[name] = slopes[name].fillna(_translated(words, read))
    catalogue.leave_unassessed(words.notna() & slopes[name].isna(), f'{source} "' + words + f'" {fault}', name)


def _translated(words: pd.Series, read: Callable[[str], str | None]) -> pd.Series:
    return words.map({text: read(text) for text in words.dropna().unique()}).astype("str")


def _sizes(slopes: pd.DataFrame, letters: pd.Series) -> pd.DataFrame:
    """The whole feature's height, length and angle, taking its tallest slope part to stand on its tallest wall."""
    recorded = slopes[[each.name for each in PART_FIELDS]].replace(0.0, np.nan)
    heights_m = {}
    runs_m = {}
    for kind in ("slope", "wall"):
        part_m, part_deg = (recorded[[f"{kind}{n}_{suffix}" for n in PARTS]].to_numpy() for suffix in ("ht", "ang"))
        tallest = np.arange(len(slopes)), np.nan_to_num(part_m).argmax(axis=1)
        angle_deg = np.nan_to_num(part_deg[tallest], nan=90.0) if kind == "wall" else part_deg[tallest]
        heights_m[kind] = pd.Series(part_m[tallest], slopes.index)
        runs_m[kind] = (heights_m[kind] / np.tan(np.radians(angle_deg))).mask(heights_m[kind].isna(), 0.0)
    parts_m = heights_m["slope"].add(heights_m["wall"], fill_value=0)
    # Without both parts, a mixed feature's height is not their sum, and a wall says nothing of a cut's or a fill's.
    parts_m = parts_m.mask(letters.isin(["C", "F", "CR", "FR"]) & heights_m["slope"].isna())
    parts_m = parts_m.mask(letters.isin(["R", "CR", "FR"]) & heights_m["wall"].isna())
    parts_deg = pd.Series(np.degrees(np.arctan2(parts_m, sum(runs_m.values()))))
    return pd.DataFrame(
        {
            "height_m": slopes["height_m"].fillna(recorded["overall_ht"]).fillna(parts_m),
            "length_m": recorded.filter(regex="_l$").max(axis=1),
            "angle_deg": recorded["overall_an"].fillna(parts_deg.round(9)),
            "slope_m": heights_m["slope"],
            "wall_m": heights_m["wall"],
        }
    )


def _possible_types(slopes: pd.DataFrame, letters: pd.Series, sizes: pd.DataFrame) -> pd.DataFrame:
    """Start from the feature number, and rule types out by Appendix K."""
    possible = pd.DataFrame(
        {
            name: letters.isna() | letters.isin([key for key, types in _TYPES_OF_LETTERS.items() if name in types])
            for name in SLOPE_TYPES
        }
    )
    material = _translated(slopes["material"], wording.cut_type)
    cut_m = sizes["slope_m"].fillna(sizes["height_m"] - sizes["wall_m"].fillna(0)).fillna(np.inf)
    soil_m = slopes["soil_height_m"].fillna(cut_m.where(material == "soil_cut")).fillna(material.map({"rock_cut": 0.0}))
    rock_m = slopes["rock_height_m"].fillna(cut_m.where(material == "rock_cut")).fillna(material.map({"soil_cut": 0.0}))
    possible["soil_cut"] &= ~((soil_m < _PORTION_M) & (rock_m >= _PORTION_M))
    possible["rock_cut"] &= ~((soil_m >= _PORTION_M) | (rock_m < _PORTION_M))

    wall_m = sizes["wall_m"].fillna((sizes["height_m"] - sizes["slope_m"]).where(lambda rest_m: rest_m > 0))
    wall_share = (wall_m / sizes["height_m"]).where(letters.isin(["CR", "FR"])).round(9)
    possible["wall"] &= ~(wall_share < _WALL_SHARE)
    possible.loc[wall_share >= _WALL_SHARE, [*_CUTS, "fill"]] = False
    return possible
