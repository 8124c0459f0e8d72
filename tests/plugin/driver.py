"""Load the installed plugin in QGIS, use it as a person would, and write what happened as JSON.

Run by the Python that has QGIS: python3 driver.py PROFILE SAMPLE_DATA WORK
"""

import json
import os
import shutil
import sys
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QVariant

profile, data, work = map(Path, sys.argv[1:])
application = core.QgsApplication([], False, str(profile))
application.initQgis()
sys.path += [str(profile / "python" / "plugins"), str(Path(core.QgsApplication.pkgDataPath(), "python", "plugins"))]
project = core.QgsProject.instance()
facts = {}


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.percents = []
        self.cancel_at = cancel_at
        self.progressChanged.connect(self.note)

    def note(self, percent):
        self.percents.append(percent)
        if percent >= self.cancel_at:
            self.cancel()


def run(step, name, cancel_at=101, **parameters):
    import processing

    feedback = Feedback(cancel_at)
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    try:
        outputs = processing.run(f"hkqra:{name}", parameters, feedback=feedback)
    except core.QgsProcessingException as error:
        outputs = {"error": str(error)}
    facts[step] = {**outputs, "algorithm": name, "percents": feedback.percents, "log": feedback.textLog()}
    return outputs


def group_at(position):
    return {node.name(): node.layer() for node in project.layerTreeRoot().findGroups()[position].findLayers()}


def describe_project():
    groups = project.layerTreeRoot().findGroups()
    catchments = group_at(0)["Catchments: PLL"]
    relation = catchments.editFormConfig().tabs()[-1].children()[0].relation()
    return {
        "groups": [[group.name(), group.isVisible()] for group in groups],
        "layers": {
            name: [layer.isValid(), layer.source(), layer.renderer().type()]
            for name, layer in group_at(0).items()
            if layer.isSpatial()
        },
        "read_only": catchments.readOnly(),
        "exposures": relation.referencingLayer().source(),
        "atlases": {each.name(): each.atlas().coverageLayer().source() for each in project.layoutManager().layouts()},
    }


def screen_layers_that_are_no_files():
    """A temporary DEM, buildings in memory, filtered routes, selected slopes, and crowns with their CRS put right."""
    dem = shutil.copy(data / "dem.tif", core.QgsProcessingUtils.generateTempFilename("dem.tif"))
    crowns = core.QgsVectorLayer(f"{work / 'inventory.gpkg'}|layername=ours")
    crowns.setCrs(core.QgsCoordinateReferenceSystem("EPSG:2326"))
    buildings = core.QgsVectorLayer(str(data / "buildings.geojson")).materialize(core.QgsFeatureRequest())
    buildings.dataProvider().renameAttributes({buildings.fields().indexOf("storeys"): "樓層"})
    buildings.updateFields()
    routes = core.QgsVectorLayer(str(data / "routes.geojson"))
    routes.setSubsetString("facility_class <> 'R6'")
    routes.addExpressionField(
        "if(facility_class = 'R4', 'main \"A\"', facility_class)", core.QgsField("kind", QVariant.String)
    )
    slopes = core.QgsVectorLayer(str(data / "slopes.geojson"))
    slopes.selectByExpression("x(centroid($geometry)) < 824700")
    project.addMapLayers([buildings, routes, slopes, crowns])
    hong_kong, degrees = (core.QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (2326, 4326))
    extent = core.QgsCoordinateTransform(hong_kong, degrees, project).transformBoundingBox(
        core.QgsRectangle(824200, 802200, 825100, 803200)
    )
    run(
        "screen",
        "screen",
        DEM=dem,
        CROWNS=crowns,
        SEA_LEVEL=0,
        BUILDINGS=buildings,
        BUILDINGS_STOREYS="樓層",
        ROUTES=routes,
        SLOPES=core.QgsProcessingFeatureSourceDefinition(slopes.id(), True),
        FIELDS=["routes", "facility_class", "kind"],
        VALUES=["routes", "facility_class", 'main "A"', "R4"],
        DEFAULTS=["buildings", "protected", "false"],
        EXTENT=core.QgsReferencedRectangle(extent, degrees),
        MODEL=2,
        FIRST_YEAR=2031,
        YEARS=2,
        CATCHMENTS_PER_YEAR=1,
        SLOPES_PER_YEAR=0,
        SETTINGS='[hillsides]\nupdate = "none"',
        OUTPUT=work / "結果 one",
    )
    facts["loaded"] = describe_project()


def use_every_algorithm():
    screen_layers_that_are_no_files()
    first = Path(facts["screen"]["OUTPUT"])
    top = next(group_at(0)["Catchments: PLL"].getFeatures('"rank" = 1'))["catchment_id"]
    run("check", "check", PIPELINE=first / "pipeline.toml")
    second = run("run", "run", PIPELINE=first / "pipeline.toml", OUTPUT=first)["OUTPUT"]
    facts["loaded twice"] = describe_project()
    run("compare", "compare", OLD=first, NEW=second, OUTPUT=work / "compare.html")
    run("explain", "explain", RESULTS=first, ID=top, OUTPUT=work / "explain.html")
    run("sheet", "sheet", RESULTS=first, ID=top, OUTPUT=work / "sheet.pdf")
    run("year", "sheet", RESULTS=first, YEAR=2032, OUTPUT=work / "year.pdf")
    facts["top"] = top
    review(first)


def review(results):
    copy = run("review", "review", RESULTS=results)["OUTPUT"]
    run("review again", "review", RESULTS=results, OUTPUT=copy)
    facts["in review"] = describe_project()
    catchments = group_at(0)["Catchments: PLL"]
    top = next(catchments.getFeatures('"rank" = 1')).id()
    catchments.startEditing()
    catchments.addAttribute(core.QgsField("remarks", QVariant.String))
    facts["own columns"] = [field.name() for field in catchments.editFormConfig().tabs()[-1].children()]
    for name, value in (("size_class", "VL"), ("remarks", "seen on site")):
        catchments.changeAttributeValue(top, catchments.fields().indexOf(name), value)
    run("apply unsaved", "apply", REVIEW=copy, OUTPUT=work / "unsaved")
    assert catchments.commitChanges(False)  # Saved, but still open for editing.
    run("apply", "apply", REVIEW=copy, OUTPUT=work / "corrected")
    catchments.rollBack()


def go_wrong():
    terrain = {"DEM": data / "dem.tif", "ROUTES": data / "routes.geojson"}
    run("bad input", "screen", **terrain, ROUTES_FACILITY_CLASS="name", OUTPUT=work / "bad input")
    run("bad row", "screen", **terrain, DEFAULTS=["roads", "width_m", "7"], OUTPUT=work / "bad row")
    run("cancelled", "screen", 10, **terrain, OUTPUT=work / "cancelled")
    for step in ("old engine", "no such engine"):
        os.environ["HKQRA_ENGINE"] = str(work / step)
        run(step, "check", PIPELINE=work / "any.toml")


def set_up():
    del os.environ["HKQRA_ENGINE"]
    run("no engine", "check", PIPELINE=work / "any.toml")
    run("setup", "setup", WHEELS=work / "wheels", PYTHON=os.environ["ENGINE_PYTHON"])
    run("setup without wheels", "setup", WHEELS=data)
    facts["settings file"] = core.QgsSettings().fileName()
    facts["engine found"] = str(sys.modules["hkqra.engine"].locate())


def main():
    from processing.core.Processing import Processing

    Processing.initialize()
    utils.plugin_paths = [str(profile / "python" / "plugins")]
    utils.updateAvailablePlugins()
    assert utils.loadPlugin("hkqra")
    assert utils.startProcessingPlugin("hkqra")
    utils.plugins["hkqra"].initProcessing()
    facts["algorithms"] = {
        each.name(): {"help": each.shortHelpString(), "parameters": [one.name() for one in each.parameterDefinitions()]}
        for each in application.processingRegistry().providerById("hkqra").algorithms()
    }
    # As QGIS sets them on Windows and macOS. Its own libraries have read theirs by now.
    os.environ.update(
        dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "GDAL_DRIVER_PATH", "PROJ_CURL_CA_BUNDLE"), str(work / "qgis"))
    )
    try:
        use_every_algorithm()
        go_wrong()
        set_up()
    finally:
        (work / "facts.json").write_text(json.dumps(facts), encoding="utf-8")
        project.clear()


main()
os._exit(0)  # Python and QGIS can crash in freeing each other's objects.
