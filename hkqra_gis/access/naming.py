"""The name of each stretch, and the road to which it belongs."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.network import Network
from hkqra_gis.places.names import (
    NAMES,
    NO_SHAPE,
    bilingual,
    in_either_language,
    in_english,
    lacks_english,
    nearest_places,
)
from hkqra_gis.spec.places import NEAREST_NAME_LIMIT_M
from hkqra_gis.style.spellings import search_key

_ALONG_M = 10.0
_STEP_M = 8.0


def name_stretches(network: Network, streets: pd.DataFrame, wanted: np.ndarray) -> pd.DataFrame:
    """Give each stretch its `name` and `name_zh`, and number its `road`: all of one name, or one unnamed stroke.

    A stretch that is `wanted` and has no name takes that of the line of `streets`, the gazetteer, that runs along it.
    """
    stretches = network.stretches
    given = stretches[NAMES].dropna(how="all")
    distinct = given.drop_duplicates()
    split = in_either_language(bilingual(distinct["name"], distinct["name_zh"])).add_suffix("_split")
    names = given.merge(distinct.join(split), how="left", on=NAMES)[list(split)].set_axis(NAMES, axis=1)
    names = names.set_axis(given.index).reindex(stretches.index)
    lines = streets[shapely.get_dimensions(streets["geometry"].to_numpy()) == 1]
    if len(lines) and (rows := wanted & names["name"].isna()).any():
        names = names.fillna(_along(network, stretches[rows], lines))
    # Two spellings, such as Rd. and Road, are one road, which takes the longer.
    spellings = names.dropna().drop_duplicates().sort_values(NAMES)
    spellings = spellings.iloc[np.argsort(-spellings["name"].str.len().to_numpy(), kind="stable")]
    key = spellings["name"].map(search_key)
    usual = spellings.groupby(key).transform("first").set_axis(spellings["name"])
    names = usual[~usual.index.duplicated()].reindex(names["name"]).set_axis(names.index)
    number = pd.factorize(names["name"], sort=True)[0]
    return names.assign(road=np.where(number >= 0, number, number.max() + 1 + stretches["stroke"]))


def _along(network: Network, stretches: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Find the name that is nearest to both halves of each stretch, so that a side road keeps its own."""
    from scipy.spatial import KDTree

    xy, line = shapely.get_coordinates(shapely.segmentize(lines["geometry"].to_numpy(), _STEP_M), return_index=True)
    number = pd.factorize(lines["name"])[0]
    tree = KDTree(xy, balanced_tree=False, compact_nodes=False)
    probes = (network.paths.point((stretches["from_m"] + at * stretches["length_m"]).to_numpy()) for at in (0.2, 0.8))
    one, other = (np.append(number[line], -1)[tree.query(each, distance_upper_bound=_ALONG_M)[1]] for each in probes)
    found = pd.Series(one, stretches.index).where((one == other) & (one >= 0))
    # A gap takes the name on both sides of it, and a change of name is made at the first stretch that has either.
    by_path = found.groupby(stretches["path"])
    before, after = by_path.ffill(), by_path.bfill()
    found = before.where((before == after) | (before == one) | (before == other))
    found = found.fillna(after.where((after == one) | (after == other)))
    return lines[NAMES].drop_duplicates("name", ignore_index=True).reindex(found.to_numpy()).set_axis(stretches.index)


def described(names: pd.DataFrame, points: np.ndarray, streets: pd.DataFrame, phrases: tuple[str, str]) -> pd.DataFrame:
    """Fill in blank names with `phrases`, in English and Chinese, about the nearest place or else the coordinates."""
    is_blank = names["name"].isna().to_numpy()
    points = points[is_blank]
    near = nearest_places(points, streets, NEAREST_NAME_LIMIT_M)
    if (rows := lacks_english(near["name"]).to_numpy()).any():
        english = nearest_places(np.where(rows, points, NO_SHAPE), in_english(streets), NEAREST_NAME_LIMIT_M)
        near["name"] = english["name"].fillna(near["name"])
    grid = pd.Series([f"{x:.0f} E {y:.0f} N" for x, y in shapely.get_coordinates(points)], dtype="str")
    texts = {name: near[name].fillna(grid).map(each.format) for name, each in zip(NAMES, phrases, strict=True)}
    return names[NAMES].fillna(pd.DataFrame(texts, dtype="str").set_axis(names.index[is_blank]))
