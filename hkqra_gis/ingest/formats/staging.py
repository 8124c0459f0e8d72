"""Private copies, for the files that GDAL would not read whole where they lie."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hkqra_gis.ingest.formats.contents import log_of
from hkqra_gis.ingest.formats.files import Dataset, open_zip

_DATABASE_SUFFIXES = (".gpkg", ".sqlite")
_JOURNAL_ENDINGS = ("-wal", "-journal")


@contextmanager
def staged(dataset: Dataset, content: bytes | None = None) -> Iterator[Dataset]:
    """The dataset itself; or a copy that holds `content`, or that has a database's journal beside it.

    A GeoPackage that is open in QGIS keeps its latest edits in a journal, which SQLite cannot use inside a zip or
    a read-only folder.
    """
    journals = _journals(dataset) if dataset.suffix in _DATABASE_SUFFIXES else []
    if content is None and not journals:
        yield dataset
        return
    with tempfile.TemporaryDirectory(prefix="hkqra-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, dataset.name)
        if content is None:
            # A link may have another name than the file that its journal is named after.
            endings = ["", *(journal.name[journal.name.rindex("-") :] for journal in journals)]
            for part, ending in zip((dataset, *journals), endings, strict=True):
                with part.opened() as file, Path(folder, dataset.name + ending).open("wb") as out:
                    shutil.copyfileobj(file, out)
        else:
            copy.write_bytes(content)
        yield Dataset(copy)


def _journals(dataset: Dataset) -> list[Dataset]:
    if not dataset.member:
        return [Dataset(log) for ending in _JOURNAL_ENDINGS if (log := log_of(dataset.path, ending))]
    names = [dataset.member + ending for ending in _JOURNAL_ENDINGS]
    with open_zip(dataset.path) as archive:
        found = [each for each in archive.infolist() if each.filename in names and each.file_size]
    return [Dataset(dataset.path, each.filename) for each in found]
