"""Try the plugin's parts as Windows and macOS would have them, and write what happened as JSON.

Run by the Python that has QGIS: python3 other_systems.py PROFILE WORK
"""

import json
import os
import sqlite3
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace
from unittest.mock import patch

from qgis import core

profile, work = map(Path, sys.argv[1:])
application = core.QgsApplication([], False, str(profile))
application.initQgis()
sys.path.append(str(profile / "python" / "plugins"))
context = core.QgsProcessingContext()
facts = {}


def outcome(function, *arguments):
    feedback = core.QgsProcessingFeedback()
    try:
        function(*arguments, feedback)
    except core.QgsProcessingException as error:
        return str(error)
    return feedback.textLog()


def set_up(case, platform, **variables):
    from hkqra import engine, installer, pythons

    root = work / case
    system = SimpleNamespace(platform=platform, base_prefix=str(root / "qgis" / "apps" / "Python312"))
    variables = {name: str(root / value) for name, value in {"PATH": "path", "HOME": "home", **variables}.items()}
    folders = [f"{root}{folder}" for folder in pythons._MAC_FOLDERS]
    with patch.dict(os.environ, variables), patch.object(engine, "sys", system):  # noqa: SIM117 - for Python 3.8
        with patch.multiple(pythons, sys=system, _MAC_FOLDERS=folders):
            facts[case] = outcome(installer._make_environment, "", root / "environment")


def use_layers():
    from hkqra import sources

    for case, name, added, keeps_own in (
        ("as it is", "marked", [], True),
        ("added", "plain", [0], True),
        ("both", "marked", [0, 7], True),
        ("turned off", "marked", [], False),
    ):
        layer = core.QgsRasterLayer(str(work / f"{name}.tif"))
        layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(value, value) for value in added])
        layer.dataProvider().setUseSourceNoDataValue(1, keeps_own)
        facts[case] = sources.own_file(layer) or {"path": str(work / f"{case}.tif")}
        sources.copy_raster(layer, work / f"{case}.tif", context)
    layer = core.QgsVectorLayer(str(work / "names.shp"))
    facts["encoding left"] = sources.own_file(layer)
    layer.setProviderEncoding("GBK")
    facts["encoding set"] = sources.own_file(layer)
    features = core.QgsProcessingUtils.variantToSource(layer, context)
    sources.copy_features(features, work / "names.gpkg", context, core.QgsProcessingFeedback())


def use_files():
    from hkqra import folders

    # Linux reads //a/b as /a/b, so the first folder plays the server.
    uri = folders.sqlite_uri(PureWindowsPath(f"/{work}/names.gpkg"))
    facts["on the network"] = sqlite3.connect(f"{uri}?mode=ro", uri=True).execute("SELECT name FROM names").fetchall()
    facts["on a drive"] = folders.sqlite_uri(PureWindowsPath("C:/my maps/#1.gpkg"))
    folders.copy_geopackage(work / "names.gpkg", work / "copies" / "whole.gpkg")
    with patch.object(Path, "replace", side_effect=OSError(28, "No space left on device")):
        facts["full"] = outcome(lambda _: folders.copy_geopackage(work / "names.gpkg", work / "copies" / "half.gpkg"))


def main():
    from hkqra import engine

    set_up("homebrew", "darwin")
    set_up("only the wrapper", "darwin")
    set_up("python.org", "win32", LOCALAPPDATA="local", OSGEO4W_ROOT="qgis")
    set_up("only osgeo4w", "win32", OSGEO4W_ROOT="qgis")
    set_up("no sqlite", "win32")
    facts["half an engine"] = outcome(engine.prove, work / "half an engine")
    use_layers()
    use_files()
    (work / "facts.json").write_text(json.dumps(facts), encoding="utf-8")


main()
os._exit(0)  # Python and QGIS can crash in freeing each other's objects.
