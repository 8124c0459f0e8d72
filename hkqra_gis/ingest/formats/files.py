"""Finding the datasets at a path, which may be a file, a folder or a zip."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO
from urllib.parse import quote

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.messages import nearest

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".vrt", ".img", ".bil", ".flt", ".dem", ".hgt", ".jp2", ".nc", ".grd")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
PARQUET_SUFFIXES = (".parquet", ".geoparquet")
VECTOR_SUFFIXES = (".shp", ".gdb", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gml", ".fgb", ".tab", ".sqlite")
LAYER_SUFFIXES = VECTOR_SUFFIXES + PARQUET_SUFFIXES + WORKBOOK_SUFFIXES + TEXT_SUFFIXES
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".wld", ".hdr", ".dat", ".map", ".id", ".xsd", ".gfs", ".mid")
_VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Za-z_]\w*)|%([A-Za-z_]\w{2,})%")
_APPENDED_SIDECARS = (".aux.xml", ".msk", "-wal")


@dataclass(frozen=True)
class Dataset:
    """A file or a geodatabase, perhaps inside a zip."""

    path: Path
    member: str = ""

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def gdal_path(self) -> str:
        if self.member:
            return f"/vsizip/{{{self.path}}}/{self.member}"
        if self.suffix in (".gml", ".xml"):  # Through a read-only view, or GDAL would leave a .gfs file beside it.
            return "/vsicached?file=" + quote(os.fsencode(self.path), safe="/\\:")
        return str(self.path)

    @property
    def size_bytes(self) -> int:
        if not self.member:
            return self.path.stat().st_size
        with open_zip(self.path) as archive:
            return archive.getinfo(self.member).file_size

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Open the file for reading, in its zip if it is in one."""
        if not self.member:
            with self.path.open("rb") as file:
                yield file
            return
        with open_zip(self.path) as archive:
            try:
                with archive.open(self.member) as file:
                    yield file
            except Exception as error:  # Each compression method has errors of its own.
                raise InputError(f"{self.member} cannot be unpacked ({error}). Zip it again.") from None

    def head(self, count: int) -> bytes:
        with self.opened() as file:
            return file.read(count)

    def read_bytes(self, limit: int) -> bytes:
        things = "bytes when unpacked" if self.member else "bytes"
        limits.require_within(self.size_bytes, limit, things, "Split it, or save it as a GeoPackage.")
        return self.head(-1)

    def sidecar(self, suffix: str) -> "Dataset | None":
        """The file beside this one with the same stem, in any letter case."""
        if self.member:
            wanted = str(PurePosixPath(self.member).with_suffix(suffix)).casefold()
            with open_zip(self.path) as archive:
                return next((Dataset(self.path, n) for n in archive.namelist() if n.casefold() == wanted), None)
        paths = (self.path.with_suffix(suffix), self.path.with_suffix(suffix.upper()))
        return next((Dataset(path) for path in paths if path.exists()), None)


def open_zip(file: Path | IO[bytes], limit: int | None = None) -> zipfile.ZipFile:
    """Open a zip, having checked from its directory alone that it is within the limits."""
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError("it is damaged, or not the kind of file that its name says. Save or copy it again.") from None
    members = archive.infolist()
    remedy = "Take out only what is needed."
    try:
        limits.require_within(len(members), limits.ZIP_MEMBERS, "files", remedy)
        unpacked = sum(member.file_size for member in members)
        limits.require_within(unpacked, limit or limits.UNPACKED_BYTES, "bytes when unpacked", remedy)
        if any(member.flag_bits & 1 for member in members):
            raise InputError("it is locked by a password. Unzip it first.")
    except InputError:
        archive.close()
        raise
    return archive


def absolute_path(written: str, folder: Path, key: str) -> Path:
    """Expand the variables in the path of the input `key`, and take it from `folder` if it is relative."""

    def expand(match: re.Match[str]) -> str:
        name = match[1] or match[2] or match[3]
        if os.environ.get(name):
            return os.environ[name]
        if match[3] or os.path.lexists(folder / written):
            return match[0]
        raise InputError(f"`{key}` uses ${name}, which is not set. Set that variable, or write the path in full.")

    text = _VARIABLE.sub(expand, written.strip())
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(f"`{key}` has a control character in its path. Write the path with forward slashes.")
    if re.match(r"[A-Za-z][\w+]+:[/\\]|[/\\]vsi", text):
        raise InputError(f"`{key}` is an address, not a file. Download the data, and give the file's path.")
    if os.name != "nt":
        if re.match(r"[A-Za-z]:[/\\]", text):
            raise InputError(f"`{key}` is on a Windows drive ({text}). Give a path relative to the pipeline file.")
        text = text.replace("\\", "/")
    path = folder / os.path.expanduser(text)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    return Path(os.path.realpath(path.parent)) / path.name if path.name != ".." else Path(os.path.realpath(path))


def require_exists(path: Path, hint: str = "Paths are relative to the pipeline file.") -> None:
    if path.exists():
        return
    match = nearest(path.name, os.listdir(path.parent)) if path.parent.is_dir() else None  # noqa: PTH208
    remedy = f"Did you mean {match}?" if match else hint
    raise InputError(f"there is no such file: {path}. {remedy}")


def find_datasets(path: Path, suffixes: tuple[str, ...]) -> list[Dataset]:
    """The datasets of the given kinds in a folder or zip. Any other file is taken as it is."""
    require_exists(path)
    if path.suffix.lower() == ".zip" and path.is_file():
        with open_zip(path) as archive:
            names = archive.namelist()
        if "gdbtable" in {name.rpartition(".")[2] for name in names if "/" not in name}:
            return [Dataset(path)] if ".gdb" in suffixes else []
        return [Dataset(path, name) for name in _dataset_names(names, suffixes)]
    if path.is_dir() and path.suffix.lower() != ".gdb" and not (path / "hdr.adf").exists():
        names = [file.relative_to(path).as_posix() for file in _files_under(path)]
        found = [path / name for name in _dataset_names(names, (*suffixes, ".zip"))]
        return [dataset for file in found for dataset in find_datasets(file, suffixes)]
    return [Dataset(path)]


def is_raster(path: Path) -> bool:
    datasets = find_datasets(path, RASTER_SUFFIXES)
    return any(each.suffix in RASTER_SUFFIXES or (each.path / "hdr.adf").is_file() for each in datasets)


def _dataset_names(names: Iterable[str], suffixes: tuple[str, ...]) -> list[str]:
    found = set()
    for name in names:
        parts = PurePosixPath(name).parts
        if any(part.startswith((".", "__MACOSX", "~$")) for part in parts):
            continue
        depth = next((n for n, part in enumerate(parts, 1) if part.lower().endswith(".gdb")), len(parts))
        if parts and parts[depth - 1].lower().endswith(suffixes):
            found.add("/".join(parts[:depth]))
    return sorted(found)


def _files_under(folder: Path) -> list[Path]:
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files.extend(Path(parent, name) for name in names if not name.startswith(".") and not name.endswith(".lock"))
    return sorted(files)


def parts_of(path: Path) -> list[Path]:
    """The files on which a dataset's content depends."""
    if path.is_dir():
        return _files_under(path)
    suffixes: tuple[str, ...] = _SIDECARS if path.suffix.lower() not in (".zip", ".gpkg", *WORKBOOK_SUFFIXES) else ()
    if path.suffix.lower() in TEXT_SUFFIXES + RASTER_SUFFIXES:
        suffixes = (".prj", ".tfw", ".wld", ".hdr")
    beside = [found.path for suffix in suffixes if (found := Dataset(path).sidecar(suffix))]
    appended = [path.with_name(path.name + ending) for ending in _APPENDED_SIDECARS]
    return [path, *beside, *(file for file in appended if file.is_file() and file.stat().st_size)]
