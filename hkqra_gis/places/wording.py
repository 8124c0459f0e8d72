"""Which name says best where a site or facility is, and how the two lie to each other."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.places.names import (
    NAMES,
    NO_SHAPE,
    bilingual,
    in_either_language,
    in_english,
    lacks_english,
    nearest_places,
)
from hkqra_gis.spec.places import FAR_M, NEAR_M
from hkqra_gis.style.language import CHINESE, ENGLISH, written_in
from hkqra_gis.style.place_phrases import place_phrase

_ENGLISH_WITHIN_M = 1000.0
"""In English, a name this near serves better than a nearer one that is only in Chinese."""
_PARTS = ["relation", "name", "away_km"]


def site_relations(ids: pd.Series, points: np.ndarray, threats: pd.DataFrame, landmarks: pd.DataFrame) -> pd.DataFrame:
    """Locate each site as above or below the named place that it threatens most, or else near the nearest name."""
    named = _worst_threats(threats[threats["name"].notna()], "site_id", ids)
    spots = _worst_threats(threats, "site_id", ids)["spot"].to_numpy(object)
    points = np.where(shapely.is_geometry(spots), spots, points)
    nearby = _nearby(np.where(named["name"].isna(), points, NO_SHAPE), landmarks, FAR_M)
    relations = _replace_rows(nearby, named["name"].notna(), named.rename(columns={"side": "relation"}))
    return _with_english(relations, points, landmarks)


def point_relations(points: np.ndarray, landmarks: pd.DataFrame) -> pd.DataFrame:
    """Locate each point by the nearest name."""
    return _with_english(_nearby(points, landmarks, FAR_M), points, landmarks)


def facility_relations(
    facilities: pd.DataFrame, points: np.ndarray, threats: pd.DataFrame, streets: pd.DataFrame, landmarks: pd.DataFrame
) -> pd.DataFrame:
    """Locate each facility by a nearby name. A named building needs only its street, and a named route nothing."""
    worst = _worst_threats(threats, "facility_id", facilities["facility_id"])
    has_name = worst["is_borrowed"].eq(False)
    is_route = worst["is_route"].eq(True)
    is_at = ~has_name & worst["name"].notna()
    at = worst.assign(relation=np.where(is_route & (facilities["facility_class"] != "R6").to_numpy(), "on", "near"))
    relations = _replace_rows(_nearby(np.where(has_name | is_at, NO_SHAPE, points), landmarks, FAR_M), is_at, at)
    on_street = _nearby(np.where(has_name & ~is_route, points, NO_SHAPE), streets, NEAR_M)
    # The nearest landmark of a named building would be itself.
    return _replace_rows(
        _with_english(relations, points, landmarks), has_name, _with_english(on_street, points, streets)
    )


def _with_english(relations: pd.DataFrame, points: np.ndarray, places: pd.DataFrame) -> pd.DataFrame:
    """Add the English phrase's own parts, ending in `_en`. They differ where the name is only in Chinese."""
    english = relations[_PARTS]
    if (rows := lacks_english(relations["name"])).any():
        other = _nearby(np.where(rows, points, NO_SHAPE), in_english(places), FAR_M)
        is_near = other["away_km"] <= relations["away_km"].fillna(0) + _ENGLISH_WITHIN_M / 1000
        english = _replace_rows(english, other["name"].notna() & is_near, other)
    return relations.join(english.add_suffix("_en"))


def _replace_rows(relations: pd.DataFrame, rows: pd.Series, others: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([relations[~rows], others[rows].filter(list(relations.columns))]).sort_index()


def _worst_threats(threats: pd.DataFrame, id_field: str, ids: pd.Series) -> pd.DataFrame:
    """Select each id's worst threat; blank if it has none."""
    return threats.reset_index(drop=True).reindex(rows_in(threats[id_field], ids)).reset_index(drop=True)


def _nearby(points: np.ndarray, places: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Find each point's nearest place, and whether the point is "in", "near" or "far" from it."""
    found = nearest_places(points, places, within_m)
    away_m = found["away_m"]
    relation = np.select([found["is_wide"] & (away_m == 0), away_m <= NEAR_M], ["in", "near"], "far")
    return found[NAMES].assign(relation=relation, away_km=(away_m / 1000).round(1))


def phrases(relations: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Word the relations as `place` and `place_zh`, with the district where `places` gives one."""
    districts = places.reindex(columns=["district", "district_zh"]).astype("str")
    districts = in_either_language(bilingual(districts["district"], districts["district_zh"]))
    columns = {}
    for column, name, own, language in (
        ("place", "name", [f"{part}_en" for part in _PARTS], ENGLISH),
        ("place_zh", "name_zh", ["relation", "name_zh", "away_km"], CHINESE),
    ):
        parts = relations[own].assign(district=districts[name]).astype(object)
        phrase = cache(place_phrase)  # Neighbours mostly share theirs.
        with written_in(language):
            texts = [phrase(*row) for row in parts.where(parts.notna(), None).to_numpy().tolist()]
        columns[column] = pd.Series(texts, relations.index, "str")
    return pd.DataFrame(columns)
