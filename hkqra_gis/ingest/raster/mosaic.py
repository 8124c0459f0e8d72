"""Raster files, one or many, read as one north-up array of plain values."""

import math
import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window
from rtree.index import Index

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds
from hkqra_gis.ingest.crs import horizontal_crs, parse_crs
from hkqra_gis.ingest.formats import files, limits, references
from hkqra_gis.ingest.formats.contents import Content

_MAX_OPEN_FILES = 16
_STRIP_CELLS = 16_000_000
_GDAL_CACHE_BYTES = 64_000_000
# These read other rasters without listing them.
_INDEX_DRIVERS = ("GTI", "STACIT", "STACTA", "GDALG", "KMLSUPEROVERLAY", "MRF", "TIL", "MAP", "ERS")


@dataclass(frozen=True)
class RasterFile:
    """One file's header, with its transform turned north-up."""

    path: str
    name: str
    transform: Affine
    shape: tuple[int, int]
    south_up: bool
    crs: str | None
    unit: str
    dtype: str
    parts: list[str]
    lists_all_parts: bool
    attribute_table: files.Dataset | None


def _open(path: str) -> DatasetReader:
    with warnings.catch_warnings(action="ignore"), rasterio.Env(GDAL_NUM_THREADS="ALL_CPUS"):
        return rasterio.open(path)


def read_header(dataset: files.Dataset) -> RasterFile:
    behind = references.referred_to(dataset)
    try:
        with _open(dataset.gdal_path) as file:
            transform = file.transform
            shape = file.shape
            if file.count != 1 and not _has_alpha(file):
                raise InputError(f"{dataset.name} has {file.count} bands, not one. Give the values, not a picture.")
            if transform.is_identity or transform.is_degenerate:
                raise InputError(f"{dataset.name} does not say where it lies. Export it with its georeferencing.")
            south_up = transform.e > 0 and not transform.b and not transform.d
            if south_up:
                transform = transform @ Affine(1, 0, 0, 0, -1, shape[0])
            crs = file.crs.to_wkt() if file.crs else None
            unit = file.units[0] or ""
            parts, is_complete = _parts(file, behind)
            table = dataset.sidecar(f"{Path(dataset.name).suffix}.vat.dbf")
            parts = list(dict.fromkeys(parts + ([str(table.path)] if table and not table.member else [])))
            stated = crs, unit, file.dtypes[0]
            return RasterFile(
                dataset.gdal_path, dataset.name, transform, shape, south_up, *stated, parts, is_complete, table
            )
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{dataset.name} cannot be opened as a raster ({error}). Export it as a GeoTIFF.") from None


def _parts(file: DatasetReader, behind: list[files.Dataset]) -> tuple[list[str], bool]:
    """The files that GDAL reads for a raster, and whether they are sure to be all."""
    parts = list(file.files)
    is_complete = file.driver not in _INDEX_DRIVERS
    for dataset in behind:
        parts += map(str, files.parts_of(dataset.path))
        try:
            with _open(dataset.gdal_path) as source:
                parts += source.files
                is_complete &= source.driver not in _INDEX_DRIVERS
        except rasterio.errors.RasterioError:  # Bare numbers, or another archive than a zip.
            is_complete = False
    return [part for part in dict.fromkeys(parts) if Path(part).is_file()], is_complete


def _has_alpha(file: DatasetReader) -> bool:
    """GDAL itself heeds only an alpha band of whole numbers, but gdalwarp gives it the type of the heights."""
    return file.count == 2 and file.colorinterp[1] == ColorInterp.alpha


class Mosaic:
    """Raster files on one lattice. It can be pickled, and holds no values."""

    def __init__(self, path: Path, stated_crs: str | None) -> None:
        datasets = files.find_datasets(path, files.RASTER_SUFFIXES)
        if len(datasets) > 1:  # A VRT beside its source files would only repeat them.
            datasets = [dataset for dataset in datasets if dataset.suffix != ".vrt"] or datasets
        if not datasets:
            raise InputError(f"it holds no raster ({', '.join(files.RASTER_SUFFIXES[:5])}). Check the path.")
        self.path = path
        self.rasters = [read_header(dataset) for dataset in datasets]
        written = (
            [stated_crs] if stated_crs else list(dict.fromkeys(raster.crs for raster in self.rasters if raster.crs))
        )
        systems = [crs for crs in map(horizontal_crs, written) if crs]
        if any(not crs.equals(systems[0], ignore_axis_order=True) for crs in systems):
            raise InputError("its files are in different CRSs. Keep only the files of one dataset in the folder.")
        self.crs: pyproj.CRS | None = systems[0] if systems else None
        self.full_crs = parse_crs(written[0]) if written else None
        corners = np.array([_corner_in(raster, self.rasters[0]) for raster in self.rasters])
        top, left = corners.min(axis=0).tolist()
        self.corners = corners - (top, left)
        self.transform = self.rasters[0].transform @ Affine.translation(left, top)
        self.shape = tuple((self.corners + [raster.shape for raster in self.rasters]).max(axis=0).tolist())
        cells = sum(math.prod(raster.shape) for raster in self.rasters)
        limits.require_within(cells, limits.RASTER_CELLS, "cells", "Clip it, or give a coarser one.")
        self._reset_handles()
        self._require_no_overlap()

    def _require_no_overlap(self) -> None:
        """Files share a margin at most. Two of the same ground are a DTM and a DSM, or are of different years."""
        for first, second, (top, left, bottom, right) in self.neighbours():
            pair = self.rasters[first], self.rasters[second]
            if (bottom - top) * (right - left) > 0.9 * min(math.prod(raster.shape) for raster in pair):
                raise InputError(
                    f"{pair[0].name} and {pair[1].name} cover the same ground. Give the path of one "
                    "raster, or of a folder that holds only the files of one dataset."
                )

    def neighbours(self) -> Iterator[tuple[int, int, tuple[int, int, int, int]]]:
        """Each two files that meet or overlap, and the top, left, bottom and right of what they share."""
        ends = self.corners + [raster.shape for raster in self.rasters]
        for first, (raster, corner) in enumerate(zip(self.rasters, self.corners.tolist(), strict=True)):
            for second in self._rasters_in(corner[0], corner[1], *raster.shape):
                if second > first:
                    top, left = np.maximum(corner, self.corners[second]).tolist()
                    bottom, right = np.minimum(ends[first], ends[second]).tolist()
                    yield first, second, (top, left, bottom, right)

    def _reset_handles(self) -> None:
        self._lock = threading.Lock()
        self._open_files: OrderedDict[str, DatasetReader] = OrderedDict()
        self._index: Index | None = None

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._reset_handles()

    @property
    def bounds(self) -> Bounds:
        rows, columns = self.shape
        x, y = zip(
            *(self.transform @ corner for corner in ((0, 0), (columns, 0), (0, rows), (columns, rows))), strict=True
        )
        return min(x), min(y), max(x), max(y)

    def content(self) -> Content:
        """Take the checksum of every file that GDAL reads for it."""
        parts = [Path(part) for raster in self.rasters for part in raster.parts]
        return Content(self.path, parts, all(raster.lists_all_parts for raster in self.rasters))

    def read(self, top: int, left: int, out: np.ndarray, valid: tuple[float, float], only: int | None = None) -> int:
        """Fill `out` from that cell on, with NaN for no data, from all files or `only` one.

        Return how many values lay outside `valid`.
        """
        rows, columns = out.shape
        invalid_count = 0
        with self._lock, rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES, GDAL_NUM_THREADS="ALL_CPUS"):
            numbers = self._rasters_in(top, left, rows, columns) if only is None else [only]
            within_one_file = (
                len(self.rasters) == 1
                and min(top, left, self.shape[0] - top - rows, self.shape[1] - left - columns) >= 0
            )
            if not within_one_file:
                out.fill(np.nan)
            for number in numbers:
                raster = self.rasters[number]
                row0, column0 = self.corners[number].tolist()
                first, last = max(left, column0), min(left + columns, column0 + raster.shape[1])
                end = min(top + rows, row0 + raster.shape[0])
                step = max(_STRIP_CELLS // max(last - first, 1) // 512 * 512, 512)
                for start in range(max(top, row0), end if last > first else 0, step):
                    part = out[start - top : min(start + step, end) - top, first - left : last - left]
                    values = part if within_one_file and not raster.south_up else np.empty(part.shape, np.float32)
                    values = self._read_raster(raster, start - row0, first - column0, values)
                    invalid_count += _blank_outside(values, valid)
                    if values is not part:
                        # A margin filled with 0 gives way to the sheet that has values there.
                        is_open = within_one_file or np.isnan(part) | ((part == 0) & ~np.isnan(values))
                        np.copyto(part, values, where=is_open)
        return invalid_count

    def _rasters_in(self, top: int, left: int, rows: int, columns: int) -> list[int]:
        if len(self.rasters) == 1:
            return [0]
        if self._index is None:
            boxes = np.hstack([self.corners, self.corners + [raster.shape for raster in self.rasters]])
            self._index = Index((number, tuple(box), None) for number, box in enumerate(boxes.tolist()))
        return sorted(self._index.intersection((top, left, top + rows, left + columns)))

    def _read_raster(self, raster: RasterFile, top: int, left: int, out: np.ndarray) -> np.ndarray:
        rows, columns = out.shape
        window = Window(left, raster.shape[0] - top - rows if raster.south_up else top, columns, rows)
        try:
            file = self._file(raster.path)
            if file.dtypes[0] == "uint8":  # A mask, which NumPy converts far faster than GDAL does.
                out[:] = file.read(1, window=window)
            else:
                file.read(1, window=window, out=out)
            if _has_alpha(file):
                out[~(file.read(2, window=window) > 0)] = np.nan
            elif MaskFlags.per_dataset in file.mask_flag_enums[0]:
                out[file.read_masks(1, window=window) == 0] = np.nan
        except rasterio.errors.RasterioError as error:
            reason = error.__cause__ or error
            raise InputError(f"{raster.name} is damaged or cut short ({reason}). Copy or export it again.") from None
        if file.nodata is not None and abs(file.nodata) < 1e38:
            np.copyto(out, np.nan, where=out == np.float32(file.nodata))
        if (file.scales[0], file.offsets[0]) != (1, 0):
            with np.errstate(over="ignore"):
                out[:] = out * np.float64(file.scales[0]) + file.offsets[0]
        return out[::-1] if raster.south_up else out

    def _file(self, path: str) -> DatasetReader:
        """Files stay open, because an ASCII grid must be scanned from its start each time it is opened."""
        if path not in self._open_files:
            if len(self._open_files) >= _MAX_OPEN_FILES:
                self._open_files.popitem(last=False)[1].close()
            self._open_files[path] = _open(path)
        self._open_files.move_to_end(path)
        return self._open_files[path]


def _blank_outside(values: np.ndarray, valid: tuple[float, float]) -> int:
    low, high = valid
    if not (np.fmin.reduce(values, axis=None) < low or np.fmax.reduce(values, axis=None) > high):
        return 0
    outside = (values < low) | (values > high)
    values[outside] = np.nan
    return int(outside.sum())


def _corner_in(raster: RasterFile, first: RasterFile) -> tuple[int, int]:
    """The row and column of the first file at which this one starts."""
    relative = ~first.transform @ raster.transform
    row, column = round(relative.f), round(relative.c)
    far_column, far_row = relative @ raster.shape[::-1]
    errors = (
        relative.f - row,
        relative.c - column,
        far_row - row - raster.shape[0],
        far_column - column - raster.shape[1],
    )
    if max(map(abs, errors)) > 0.05:
        raise InputError(
            f"the cells of {raster.name} and {first.name} differ in size or do not line up. "
            "Keep only the files of one dataset in the folder, or merge them into one raster."
        )
    return row, column
