"""The features around each site, and a digest of them, so that an edit elsewhere leaves a site in the cache."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Bounds
from hkqra_gis.hillsides.catchments.exposure.scene import Scene as TerrainScene
from hkqra_gis.hillsides.runout.scene import Scene as RunoutScene

_Scene = TypeVar("_Scene", TerrainScene, RunoutScene)


def around(scene: _Scene, windows: Sequence[Bounds]) -> tuple[_Scene, list[str]]:
    """Cut a scene to the features whose bounds meet any of the windows, and digest those of each window.

    Only the facilities' index counts, as what is stored names no other feature.
    """
    tree = shapely.STRtree(shapely.box(*np.transpose(windows)))
    digests = [hashlib.sha256() for _ in windows]
    cut: dict[str, Any] = {}
    for name, frame in _frames(scene).items():
        row, window = tree.query(frame["geometry"].to_numpy(dtype=object))
        rows, row = np.unique(row, return_inverse=True)
        cut[name] = frame.iloc[rows]
        hashes = _row_hashes(cut[name], name == "facilities")
        for number, digest in enumerate(digests):
            digest.update(name.encode() + hashes[row[window == number]].tobytes())
    return replace(scene, **cut), [digest.hexdigest() for digest in digests]


def without_features(scene: _Scene) -> _Scene:
    """Leave a scene only its rasters and settings."""
    empty: dict[str, Any] = {name: frame[:0] for name, frame in _frames(scene).items()}
    return replace(scene, **empty)


def _frames(scene: TerrainScene | RunoutScene) -> dict[str, pd.DataFrame]:
    return {name: value for name, value in vars(scene).items() if isinstance(value, pd.DataFrame)}


def _row_hashes(frame: pd.DataFrame, with_index: bool) -> np.ndarray:
    """Hash each row's values and shape, as `cache.digest_of` does a whole frame's."""
    shapes = frame["geometry"].to_numpy(dtype=object)
    points, row = shapely.get_coordinates(shapes, return_index=True)
    of_points = (np.arange(len(row)) - np.searchsorted(row, row)).astype(np.uint64)
    for bits in points.view(np.uint64).T:
        of_points = pd.util.hash_array(pd.util.hash_array(of_points) ^ bits)
    of_shapes = np.zeros(len(frame), np.uint64)
    np.add.at(of_shapes, row, of_points)
    values = frame.drop(columns="geometry").assign(
        points=of_shapes, kind=shapely.get_type_id(shapes), length=shapely.length(shapes)
    )
    return pd.util.hash_pandas_object(values, index=with_index).to_numpy()
