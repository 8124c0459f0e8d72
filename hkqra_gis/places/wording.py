"""Which name says best where a site or facility is, and how the two lie to each other."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.places.names import NAMES, NO_SHAPE, bilingual, in_either_language, nearest_places
from hkqra_gis.spec.places import FAR_M, NEAR_M
from hkqra_gis.style.language import CHINESE, ENGLISH, written_in
from hkqra_gis.style.place_phrases import place_phrase


def site_relations(ids: pd.Series, points: np.ndarray, threats: pd.DataFrame, landmarks: pd.DataFrame) -> pd.DataFrame:
    """Locate each site as above or below the named place that it threatens most, or else near the nearest name."""
    named = _worst_threats(threats[threats["name"].notna()], "site_id", ids)
    spots = _worst_threats(threats, "site_id", ids)["spot"].to_numpy(object)
    points = np.where(shapely.is_geometry(spots), spots, points)
    nearby = _nearby(np.where(named["name"].isna(), points, NO_SHAPE), landmarks, FAR_M)
    return _replace_rows(nearby, named["name"].notna(), named.rename(columns={"side": "relation"}))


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
    return _replace_rows(
        relations, has_name, _nearby(np.where(has_name & ~is_route, points, NO_SHAPE), streets, NEAR_M)
    )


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
    for column, name, language in (("place", "name", ENGLISH), ("place_zh", "name_zh", CHINESE)):
        parts = relations[["relation", name, "away_km"]].assign(district=districts[name]).astype(object)
        phrase = cache(place_phrase)  # Neighbours mostly share theirs.
        with written_in(language):
            texts = [phrase(*row) for row in parts.where(parts.notna(), None).to_numpy().tolist()]
        columns[column] = pd.Series(texts, relations.index, "str")
    return pd.DataFrame(columns)
