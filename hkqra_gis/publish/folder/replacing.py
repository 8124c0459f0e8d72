"""Replacing the results in a folder, whole or not at all."""

import errno
import logging
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hkqra_gis.core.disk import created, is_from_a_writer, remove_tree
from hkqra_gis.core.errors import InputError
from hkqra_gis.publish.folder import manifest, swap
from hkqra_gis.publish.folder.locks import locked, require_closed

_GEOPACKAGE = "risk.gpkg"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SIDECARS = (".ovr", ".aux.xml", ".ovr.aux.xml")


@contextmanager
def replacing_results(out: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """Yield an empty folder to write into. If the block succeeds, its files replace the results in `out`.

    The last run's results go, and all other files stay. What can be refused is refused before the block starts.
    """
    out = Path(os.path.realpath(out))
    inputs = list(inputs)
    with _explained(out), created(out), locked(out):
        swap.recover(out)
        _require_replaceable(out, {*manifest.read(out), _GEOPACKAGE}, inputs)
        staging = out / swap.STAGING
        try:
            staging.mkdir()
            yield staging
            new = manifest.write(staging)
            old = manifest.read(out)
            names = {*old, *new}
            _require_replaceable(out, names, inputs)
            outgoing = sorted(name for name in names if os.path.lexists(out / name))
            for name in outgoing:
                if not manifest.is_unchanged(out / name, old.get(name)):
                    _keep_copy(out / name)
            swap.replace(out, [*outgoing, *_stale_sidecars(out, names), manifest.NAME], [*new, manifest.NAME])
        finally:
            remove_tree(staging)


@contextmanager
def _explained(out: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        place = isinstance(error, OSError) and error.filename and Path(os.fsdecode(error.filename))
        ours = place and (place.is_relative_to(out) or out.is_relative_to(place))
        no_room = isinstance(error, OSError) and error.errno in _NO_ROOM
        if not (ours or no_room or is_from_a_writer(error)):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{out}: the results could not be written ({reason}). Any earlier results are intact. "
            "Check that the disk is not full and that you may write to the folder, or choose another with --out."
        ) from error


def _require_replaceable(out: Path, names: set[str], inputs: list[Path]) -> None:
    present = [out / name for name in sorted(names) if (out / name).exists()]
    for path in inputs:
        if path.is_dir() and out.is_relative_to(path.resolve()):
            raise InputError(f"{out}: this lies within the input {path}. Choose another folder with --out.")
        if path.exists() and any(path.samefile(result) for result in present):
            raise InputError(
                f"{path} is an input, and the results would overwrite it. "
                "Copy it elsewhere and point the pipeline file at the copy, or choose another folder with --out."
            )
    for result in present:
        if result.is_dir():
            raise InputError(f"{result} is a folder, but a result has that name. Rename it, or choose another --out.")
    require_closed(present)


def _stale_sidecars(out: Path, names: set[str]) -> list[str]:
    """What a GIS wrote beside a raster. It would show the old raster's pixels and statistics in place of the new."""
    sidecars = (name + end for name in sorted(names) if name.endswith(".tif") for end in _SIDECARS)
    return [name for name in sidecars if (out / name).is_file()]


def _keep_copy(path: Path) -> None:
    """A file that was edited, or that no run wrote, is the user's, even though it has a result's name."""
    stamp = time.strftime("%Y%m%d-%H%M%S")
    kept = path.with_name(f"{path.stem}.kept-{stamp}{path.suffix}")
    while os.path.lexists(kept):
        kept = kept.with_stem(kept.stem + "+")
    try:
        os.link(path, kept, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(path, kept, follow_symlinks=False)
    logging.getLogger(__name__).warning("%s is not as the last run left it, so it is kept as %s", path.name, kept.name)
