"""Surveys kept on disk, under a digest of all that they depend on."""

import hashlib
import os
import tempfile
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs
import pyarrow as pa
import shapely

from hkqra_gis import __version__
from hkqra_gis.exposure.scene import Scene, Survey

LIMIT_BYTES = 4e9
"""Beyond this, the entries unused for longest are removed."""
_SUFFIX = ".survey"


def cache_folder() -> Path:
    return Path(os.environ.get("HKQRA_CACHE") or platformdirs.user_cache_dir("hkqra_gis"))


def scene_digest(scene: Scene, rasters: str) -> str:
    """`rasters` must identify the content of the DEM and the natural-terrain mask, and how they are read."""
    digest = hashlib.sha256(f"{_code_digest()}{rasters}{scene.settings!r}{scene.extent}".encode())
    for part in scene.chart:
        digest.update(repr(part.tolist()).encode())
    for frame in (scene.facilities, scene.slopes, scene.drainage, scene.crowns, scene.catchments):
        digest.update(f"|{None if frame is None else len(frame)}|".encode())
        if frame is not None:
            geometry = frame["geometry"].to_numpy()
            digest.update(shapely.get_coordinates(geometry).tobytes())
            shapes = (shapely.get_type_id, shapely.get_num_coordinates, shapely.length)
            for values in (pd.util.hash_pandas_object(frame.drop(columns="geometry")), *(f(geometry) for f in shapes)):
                digest.update(np.asarray(values).tobytes())
    return digest.hexdigest()


@cache
def _code_digest() -> str:
    """The code counts as well as the version, since a checkout can change without a release."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256(__version__.encode())
    for folder in ("compute", "exposure", "ingest", "terrain"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def entry_path(digest: str, tile: object) -> Path:
    return cache_folder() / (hashlib.sha256(f"{digest}{tile!r}".encode()).hexdigest() + _SUFFIX)


def load(path: Path) -> Survey | None:
    """The survey, or None if there is none or it is damaged. Zip checks each member's CRC as it is read."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.comment != path.name.encode():
                return None
            frames = {name: pa.ipc.open_stream(archive.read(name)).read_pandas() for name in archive.namelist()}
        for frame in frames.values():
            if "geometry" in frame:
                frame["geometry"] = shapely.from_wkb(frame["geometry"].to_numpy())
        survey = Survey(**frames)
    except Exception:  # Damage can show as almost any error, and the remedy is always to work the tile again.
        return None
    with suppress(OSError):
        path.touch()
    return survey


def store(path: Path, survey: Survey) -> None:
    """Write an entry whole or not at all. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(_SUFFIX, "unfinished-", path.parent)
    try:
        with os.fdopen(handle, "wb") as file, zipfile.ZipFile(file, "w") as archive:
            archive.comment = path.name.encode()
            for member, frame in survey.frames().items():
                if "geometry" in frame:
                    frame = frame.assign(geometry=shapely.to_wkb(frame["geometry"].to_numpy()))
                table = pa.Table.from_pandas(frame, preserve_index=False)
                with archive.open(member, "w", force_zip64=True) as sink, pa.ipc.new_stream(sink, table.schema) as out:
                    out.write_table(table)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def prune(in_use: set[Path]) -> None:
    with suppress(OSError):  # Another run may be pruning too.
        kept_bytes = 0
        for path in sorted(cache_folder().glob(f"*{_SUFFIX}"), key=lambda path: -path.stat().st_mtime):
            kept_bytes += path.stat().st_size
            if kept_bytes > LIMIT_BYTES and path not in in_use:
                path.unlink()
