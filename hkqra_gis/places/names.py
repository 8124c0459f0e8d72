"""The names by which a spot on the ground is known, in English and Chinese."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.spec.places import NEAR_M
from hkqra_gis.style.place_phrases import in_each_language

NAMES = ["name", "name_zh"]
NO_SHAPE = np.array(None)
_WIDE_AREA_M2 = 250_000.0
"""A named area as large as this, such as a country park, says less than a street nearby."""


def bilingual(names: pd.Series, names_zh: pd.Series | None = None) -> pd.DataFrame:
    """Split names into English `name` and Chinese `name_zh`, each blank where the record has none in that language."""
    given = pd.DataFrame({"name": names, "name_zh": names_zh}, dtype="str").dropna(how="all")
    pairs = given.astype(object).where(given.notna(), None).to_numpy().tolist()
    split = pd.DataFrame([in_each_language(*pair) for pair in pairs], given.index, NAMES, dtype="str")
    return split.reindex(names.index)


def in_either_language(names: pd.DataFrame) -> pd.DataFrame:
    """Fill a blank name from the other language, as a name in the wrong language is better than none."""
    return names.assign(name=names["name"].fillna(names["name_zh"]), name_zh=names["name_zh"].fillna(names["name"]))


def gazetteer(place_names: pd.DataFrame) -> pd.DataFrame:
    """List the named records by name. A street piece named in one language takes the other from the other pieces."""
    names = bilingual(place_names["name"], place_names["name_zh"])
    whole = names.dropna().value_counts().reset_index().sort_values(["count", *NAMES], ascending=[False, True, True])
    for wanted, known in (NAMES, NAMES[::-1]):
        commonest = whole.drop_duplicates(known).set_index(known)[wanted]
        names[wanted] = names[wanted].fillna(names[known].map(commonest).astype("str"))
    named = in_either_language(names).assign(geometry=place_names["geometry"].to_numpy()).dropna(subset="name")
    return named.sort_values(NAMES, kind="stable", ignore_index=True)


def nearest_places(points: np.ndarray, places: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Find each point's nearest place: `name`, `name_zh`, `away_m` and `is_wide`. No name beyond `within_m`."""
    shapes = places["geometry"].to_numpy()
    is_wide = shapely.area(shapes) >= _WIDE_AREA_M2
    row, away_m = nearest_rows(points, shapes, np.flatnonzero(~is_wide))
    if is_wide.any():
        wide_row, wide_m = nearest_rows(points, shapes, np.flatnonzero(is_wide))
        is_better = (away_m > NEAR_M) & (wide_m < away_m)
        row = np.where(is_better, wide_row, row)
        away_m = np.where(is_better, wide_m, away_m)
    found = places[NAMES].assign(is_wide=is_wide).reset_index(drop=True).reindex(np.where(away_m <= within_m, row, -1))
    found = found.reset_index(drop=True)
    return found.assign(away_m=away_m, is_wide=found["is_wide"].eq(True))


def lacks_english(names: pd.Series) -> pd.Series:
    """Find the names that stand in Chinese for want of an English one."""
    return names.isin([name for name in names.dropna().unique() if in_each_language(name)[0] is None])


def in_english(places: pd.DataFrame) -> pd.DataFrame:
    """Select the places that have an English name."""
    return places[~lacks_english(places["name"])]


def nearest_rows(points: np.ndarray, shapes: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find which of `rows` is nearest to each point, the first of equals, and its distance; infinite if none is."""
    row = np.full(len(points), len(shapes))
    away_m = np.full(len(points), np.inf)
    (point, shape), distance_m = shapely.STRtree(shapes[rows]).query_nearest(points, return_distance=True)
    np.minimum.at(row, point, rows[shape])
    away_m[point] = distance_m
    return row, away_m
