"""What an input held at one moment: its checksum, over every file that GDAL reads for it."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from hkqra_gis.ingest.formats import files, limits, references

# These name no file beyond their known sidecars. A VRT, a MapInfo table or an SQLite database can name any.
_SELF_CONTAINED = (".shp", ".gdb", ".gpkg", ".geojson", ".kml", ".kmz", ".fgb", ".zip")
_TABLES = files.TEXT_SUFFIXES + files.WORKBOOK_SUFFIXES


class Content:
    def __init__(
        self, path: Path, referred_to: Iterable[Path] = (), is_complete: bool = True, data: bytes | None = None
    ) -> None:
        """With `data`, it is a frame's copy in memory, which has no files and cannot change."""
        self.path = path
        self.is_complete = is_complete
        """False if GDAL may read files that the checksum does not cover, so that nothing may be cached under it."""
        self._referred_to = list(referred_to)
        self._is_on_disk = data is None
        self._first_stamps = self._stamps()
        self.sha256 = _checksum(path, self._parts()) if data is None else hashlib.sha256(data).hexdigest()

    def is_unchanged(self) -> bool:
        """Whether what has been read since is what `sha256` stands for."""
        try:
            return self._stamps() == self._first_stamps
        except OSError:
            return False

    def matches(self, sha256: str) -> bool:
        """Whether a result's checksum is of this content. Those of version 0.1 covered a raster's statistics too."""
        return sha256 == self.sha256 or sha256 == _checksum(self.path, self._all_parts())

    def _all_parts(self) -> list[Path]:
        parts = [*files.parts_of(self.path), *self._referred_to] if self._is_on_disk else []
        # Any part may be a database: one in a folder, behind a link, or behind a VRT.
        logs = [log for part in parts if (log := log_of(part, "-wal"))]
        return list(dict.fromkeys(parts + logs))

    def _parts(self) -> list[Path]:
        return [part for part in self._all_parts() if not _holds_only_statistics(part)]

    def _stamps(self) -> list[tuple[int, int]]:
        statuses = (part.stat() for part in self._parts())
        return [(status.st_size, status.st_mtime_ns) for status in statuses]


def log_of(database: Path, ending: str) -> Path | None:
    """The log in which SQLite keeps a database's latest edits, if it has any. It lies beside the file, not a link."""
    real = Path(os.path.realpath(database)) if database.is_symlink() else database
    log = real.with_name(real.name + ending)
    return log if log.is_file() and log.stat().st_size else None


def _holds_only_statistics(path: Path) -> bool:
    """QGIS writes such an .aux.xml beside a raster that it has merely shown. Others can move or rescale the raster."""
    if not path.name.endswith(".aux.xml"):
        return False
    try:
        bands = list(ElementTree.parse(path).getroot())
    except (OSError, ElementTree.ParseError):
        return False
    return all(band.tag == "PAMRasterBand" for band in bands) and all(
        entry.tag == "Histograms"
        or (entry.tag == "Metadata" and all(item.get("key", "").startswith("STATISTICS_") for item in entry))
        for band in bands
        for entry in band
    )


def content_of_layer(path: Path) -> Content:
    if path.suffix.lower() in _TABLES and path.is_file():
        limits.require_within(path.stat().st_size, limits.TABLE_BYTES, "bytes", "Split it, or save it as a GeoPackage.")
    datasets = files.find_datasets(path, files.LAYER_SUFFIXES)
    behind = [source.path for dataset in datasets for source in references.referred_to(dataset)]
    known = _SELF_CONTAINED + _TABLES + files.PARQUET_SUFFIXES
    is_complete = not behind and all(each.suffix in known or _is_plain_json(each) for each in datasets)
    return Content(path, [part for source in behind for part in files.parts_of(source)], is_complete)


def _is_plain_json(dataset: files.Dataset) -> bool:
    return dataset.suffix == ".json" and not dataset.name.lower().endswith(".gdalg.json")


def is_quick_to_check(path: Path) -> bool:
    """A larger layer is read first, so that one beyond the limits is refused without a wait."""
    return sum(part.stat().st_size for part in files.parts_of(path)) <= limits.TABLE_BYTES


def _checksum(path: Path, parts: list[Path]) -> str:
    """The SHA-256 of a lone file, as sha256sum gives it; for several parts, that of their names and checksums."""
    digests = []
    for part in parts:
        with part.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    if parts == [path]:
        return digests[0]
    listing = "".join(f"{digest}  {part.name}\n" for digest, part in zip(digests, parts, strict=True))
    return hashlib.sha256(listing.encode(errors="replace")).hexdigest()
