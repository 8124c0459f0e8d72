"""GDAL and PROJ as a run needs them: deaf to other programs' settings, off the network, and exact about paths."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

# QGIS, PostGIS and OSGeo4W set these for their own builds. With another's database, PROJ loses its datum shifts.
_DATA_FOLDERS = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
# Each of these changes where a file lies, what it holds, or whether it opens.
_READING_OPTIONS = (
    "GDAL_DISABLE_READDIR_ON_OPEN",
    "GDAL_GEOREF_SOURCES",
    "GDAL_PAM_ENABLED",
    "GDAL_SKIP",
    "GTIFF_POINT_GEO_IGNORE",
    "GTIFF_SRS_SOURCE",
    "OGR_SKIP",
    "PROJ_AUX_DB",
    "SHAPE_ENCODING",
    "SHAPE_RESTORE_SHX",
)
# GDAL has no switch for the network. But curl fails, before it connects, on a proxy that is no address.
_OFFLINE = {
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "NO_PROXY": None,
    "no_proxy": None,
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "PROJ_NETWORK": "OFF",
}
# The netCDF library has a curl of its own, which heeds only these. So does all else in the process.
_WHOLLY_OFFLINE = dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), "offline://")
_NO_FILES_LEFT = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}

_lock = threading.Lock()
_users = 0
_undo = ExitStack()


@contextmanager
def own_gdal(owns_process: bool = False) -> Iterator[None]:
    """The settings are the whole process's, so they are put back when the last block ends, on whatever thread.

    A command owns its process. A caller in Python may have other threads that need the network.
    """
    global _users
    try:
        with _lock:
            _users += 1
            if _users == 1:
                _undo.enter_context(_own_environment(owns_process))
                _undo.enter_context(_paths_as_written())
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()


@contextmanager
def _own_environment(owns_process: bool) -> Iterator[None]:
    """Rasterio, pyogrio and fiona each carry a GDAL, and the environment alone reaches them all."""
    proj_data = _bundled_proj_data()
    unset = dict.fromkeys(_READING_OPTIONS + (_DATA_FOLDERS if proj_data else ()))
    wanted = unset | _OFFLINE | _NO_FILES_LEFT | (_WHOLLY_OFFLINE if owns_process else {})
    before = {name: os.environ.get(name) for name in wanted}
    _set_variables(wanted)
    try:
        if proj_data and "rasterio" in sys.modules and (before["PROJ_LIB"] or before["PROJ_DATA"]):
            from rasterio.env import set_proj_data_search_path

            set_proj_data_search_path(str(proj_data))
        yield
    finally:
        _set_variables(before)


def _set_variables(values: dict[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _bundled_proj_data() -> Path | None:
    """None where rasterio is not from a wheel, as under conda, and so needs the variables."""
    spec = find_spec("rasterio")
    folder = Path(spec.origin).with_name("proj_data") if spec and spec.origin else None
    return folder if folder and folder.is_dir() else None


@contextmanager
def _paths_as_written() -> Iterator[None]:
    """pyogrio reads every path as a URI, and so cuts it at `!` or `;` and drops the server of `//server/share`."""
    from pyogrio import util

    # It has no public way round this. Should its private parser go or change, paths are left to it.
    try:
        parse = util._parse_uri
        is_as_known = parse("a.gpkg") == ("a.gpkg", "", "")
    except (AttributeError, TypeError):
        is_as_known = False
    if not is_as_known:
        yield
        return
    util._parse_uri = lambda path: parse(path) if "://" in path else (path, "", "")
    try:
        yield
    finally:
        util._parse_uri = parse
