"""Work kept on disk between runs, under a digest of all that it depends on."""

import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import IO

import pandas as pd
import platformdirs
import pyarrow as pa
import shapely

LIMIT_BYTES = 4e9
"""Beyond this, the entries unused for longest are removed."""
_SUFFIX = ".entry"
_LIBRARIES = ("numba", "numpy", "pandas", "pyogrio", "pyproj", "rasterio", "scipy", "shapely")

Key = tuple[object, ...]
Frames = dict[str, pd.DataFrame]


def cache_folder() -> Path:
    return Path(os.environ.get("HKQRA_CACHE") or platformdirs.user_cache_dir("hkqra_gis"))


def cached(
    key: Key | None,
    compute: Callable[[], Frames],
    should_store: Callable[[], bool],
    on_unwritable: Callable[[OSError], None] | None = None,
) -> Frames:
    """The frames stored under `key`, or else those that `compute` returns. Their indexes are not stored.

    `key` holds all that they depend on; with None, the cache is left alone. `should_store` is asked afterwards, since
    nothing may be stored from a file that changed while it was being read.
    """
    if key is None:
        return compute()
    path = _entry_path(key)
    if (frames := _load(path)) is not None:
        return frames
    frames = compute()
    if should_store():
        try:
            _store(path, frames)
        except OSError as error:  # The run is as good without.
            if on_unwritable:
                on_unwritable(error)
    return frames


def holds(key: Key | None) -> bool:
    """Whether `cached` is likely to find the key. The entry may still prove damaged."""
    return key is not None and _entry_path(key).is_file()


def _entry_path(key: Key) -> Path:
    return cache_folder() / (hashlib.sha256(repr((code_digest(), *key)).encode()).hexdigest() + _SUFFIX)


def digest_of(*frames: pd.DataFrame | None) -> str:
    """Of their indexes, values and shapes, for a key."""
    digest = hashlib.sha256()
    for frame in frames:
        digest.update(f"|{None if frame is None else len(frame)}|".encode())
        if frame is None:
            continue
        values = pd.util.hash_pandas_object(frame.drop(columns="geometry", errors="ignore"))
        digest.update(values.to_numpy().tobytes())
        if "geometry" in frame:
            for part in (shapely.get_coordinates, shapely.get_type_id, shapely.get_num_coordinates, shapely.length):
                digest.update(part(frame["geometry"].to_numpy()).tobytes())
    return digest.hexdigest()


@cache
def code_digest() -> str:
    """The code, and not just its version, as a checkout can change without a release; and the libraries under it."""
    import pyogrio
    import pyproj
    import rasterio

    # Rasters and layers are read by separate builds of GDAL, and rasters are warped by the PROJ in theirs.
    compiled = rasterio.__gdal_version__, rasterio.__proj_version__, pyogrio.__gdal_version__, pyproj.proj_version_str
    versions = *compiled, shapely.geos_version, *map(metadata.version, _LIBRARIES)
    digest = hashlib.sha256(repr(versions).encode())
    package = Path(__file__).parent.parent
    for path in sorted([*package.rglob("*.py"), *package.glob("**/data/*")], key=Path.as_posix):
        if path.is_file() and not path.is_relative_to(package / "bundled"):
            # A clone on Windows may have other line ends than its cluster's.
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _load(path: Path) -> Frames | None:
    """None if there is no entry or it is damaged. Zip checks each member's CRC as it is read."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.comment.split() != [name.encode() for name in (path.name, *archive.namelist())]:
                return None
            members = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # Damage can show as almost any error, and the remedy is always to recompute.
        return None
    with suppress(OSError):
        path.touch()
    return {name: _decoded(content) for name, content in members.items()}


def _store(path: Path, frames: Frames) -> None:
    """Write an entry whole or not at all. Raises OSError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, unfinished = tempfile.mkstemp(_SUFFIX, "unfinished-", path.parent)
    try:
        with os.fdopen(handle, "wb") as file, zipfile.ZipFile(file, "w") as archive:
            for name, frame in frames.items():
                with archive.open(name, "w", force_zip64=True) as member:
                    _write_frame(frame, member)
            archive.comment = " ".join([path.name, *archive.namelist()]).encode()
        Path(unfinished).replace(path)
    finally:
        Path(unfinished).unlink(missing_ok=True)


def _write_frame(frame: pd.DataFrame, file: IO[bytes]) -> None:
    if "geometry" in frame:
        frame = pd.DataFrame(frame).assign(geometry=shapely.to_wkb(frame["geometry"].to_numpy()))
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with pa.ipc.new_stream(file, table.schema) as stream:
        stream.write_table(table)


def _decoded(content: bytes) -> pd.DataFrame:
    table = pa.ipc.open_stream(content).read_all()
    # An empty stream gives columns without chunks, on which pandas cannot join.
    frame: pd.DataFrame = (table if len(table) else table.schema.empty_table()).to_pandas()
    if "geometry" in frame:
        frame["geometry"] = shapely.from_wkb(frame["geometry"].to_numpy())
    return frame


def prune(used_since: float) -> None:
    """Keep the cache within its limit, sparing what has been used since a time."""
    with suppress(OSError):  # Another run may be pruning too.
        kept_bytes = 0
        for path in sorted(cache_folder().glob(f"*{_SUFFIX}"), key=lambda path: -path.stat().st_mtime):
            kept_bytes += path.stat().st_size
            if kept_bytes > LIMIT_BYTES and path.stat().st_mtime < used_since:
                path.unlink()
