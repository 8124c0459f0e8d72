"""The files that a virtual raster or layer (a VRT) tells GDAL to read."""

import html
import os
import re
from pathlib import Path

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import files
from hkqra_gis.ingest.formats.files import Dataset

_LARGEST_BYTES = 200_000_000
# GDAL knows a VRT by its first kilobyte, whatever its name.
_HEAD_BYTES = 1024
_VRT = re.compile(rb"<(OGRVRTDataSource|VRTDataset)")
_SOURCE = re.compile(
    r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b([^>]*)>\s*(?:<!\[CDATA\[)?(.*?)(?:\]\]>)?\s*</", re.I | re.S
)
_RELATIVE = re.compile(r"""relativeToVRT\s*=\s*["'](?:1|true|yes|on)""", re.I)
_REMOTE = re.compile(r"\b(?!vrt:)[a-z][\w+]+://|/vsi(?:curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)", re.I)
# As in /vsizip/{sheets.zip}/a.tif, NETCDF:"a.nc":height and vrt://a.tif?bands=1.
_PREFIX = re.compile(r"(?:/vsi\w+/|vrt://|[A-Za-z]\w+:|[{\"])+")
_ENDINGS = re.compile(r"[/\\}\":?]|$")


def referred_to(dataset: Dataset) -> list[Dataset]:
    """Every dataset behind this one, at any depth. One that is lost is refused, as GDAL would read it as no data."""
    found = {dataset: None}
    waiting = [dataset]
    while waiting:
        for source in _sources(waiting.pop()):
            if source not in found:
                found[source] = None
                waiting.append(source)
    return list(found)[1:]


def _sources(dataset: Dataset) -> list[Dataset]:
    if not _is_vrt(dataset):
        return []
    text = re.sub(r"(?s)<!--.*?-->", "", os.fsdecode(dataset.read_bytes(_LARGEST_BYTES)))
    if "<VRTDataset" in text and not dataset.member and dataset.path.is_symlink():
        # GDAL takes a raster's sources from beside the file itself, but a layer's from beside the link.
        dataset = Dataset(dataset.path.resolve())
    named = dict.fromkeys(_SOURCE.findall(text))
    return [_located(html.unescape(name), dataset, bool(_RELATIVE.search(options))) for options, name in named]


def _is_vrt(dataset: Dataset) -> bool:
    if dataset.member:
        return dataset.suffix == ".vrt"
    return dataset.path.is_file() and bool(_VRT.search(dataset.head(_HEAD_BYTES)))


def _located(name: str, vrt: Dataset, is_relative: bool) -> Dataset:
    if _REMOTE.search(name):
        raise InputError(
            f"it refers to {name[:200]}, which is not a file on this machine. Nothing is read from the network: "
            "download the data, and give the file's path."
        )
    prefix = _PREFIX.match(name)
    written = name[prefix.end() :] if prefix else name
    folder = (vrt.path / vrt.member).parent if is_relative else Path.cwd()
    path = os.path.normpath(folder / written.replace("\\", "/"))
    if Path(path).exists():
        return Dataset(Path(path))
    for ending in _ENDINGS.finditer(path):
        if (file := Path(path[: ending.start()])).is_file():
            if file.suffix.lower() != ".zip":
                return Dataset(file)
            member = path[ending.start() :].replace("\\", "/").lstrip("}/")
            with files.open_zip(file) as archive:
                if any(each.startswith(member) for each in archive.namelist()):
                    return Dataset(file, member)
    raise InputError(f"it refers to {name[:200]}, which is not a file on this machine. Build the VRT again.")
