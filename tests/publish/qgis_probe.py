"""Open a result folder in QGIS, draw it, and print what QGIS made of it as JSON.

Run by the Python that has QGIS: python3 qgis_probe.py FOLDER PICTURE.png [WEST SOUTH EAST NORTH]
"""

import json
import sqlite3
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from qgis import core, gui
from qgis.PyQt.QtCore import QSize


def legend_counts(layer):
    """How many features QGIS draws in each class."""
    renderer = layer.renderer().clone()
    context = core.QgsRenderContext()
    context.setExpressionContext(layer.createExpressionContext())
    names = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems() if item.symbol()}
    counts = Counter()
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures(core.QgsFeatureRequest().setLimit(2000)):
        context.expressionContext().setFeature(feature)
        classes = [names[key] for key in renderer.legendKeysForFeature(feature, context) if key in names]
        counts.update(classes or ["undrawn"])
    renderer.stopRender(context)
    return counts


def describe(layer):
    facts = {"valid": layer.isValid(), "source": layer.source(), "crs": layer.crs().authid()}
    facts["renderer"] = layer.renderer().type() if layer.isValid() and layer.renderer() else None
    if isinstance(layer, core.QgsVectorLayer):
        facts["aliases"] = layer.attributeAliases()
        facts["widgets"] = {field.name(): field.editorWidgetSetup().type() for field in layer.fields()}
        facts["read_only"] = layer.readOnly()
        config = layer.editFormConfig()
        facts["locked"] = [field.name() for index, field in enumerate(layer.fields()) if config.readOnly(index)]
        facts["tabs"] = {tab.name(): [child.name() for child in tab.children()] for tab in config.tabs()}
        facts["classes"] = legend_counts(layer) if layer.renderer() else {}
        context, title = layer.createExpressionContext(), core.QgsExpression(layer.displayExpression())
        facts["titles"], facts["tips"] = [], []
        for feature in layer.getFeatures(core.QgsFeatureRequest().setLimit(200)):
            context.setFeature(feature)
            facts["titles"].append(str(title.evaluate(context)))
            facts["tips"].append(core.QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context))
            facts.setdefault("first", shown(layer, feature))
    return facts


def shown(layer, feature):
    """Each value as the attribute table shows it."""
    values = {}
    for index, field in enumerate(layer.fields()):
        setup = field.editorWidgetSetup()
        formatter = core.QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
        values[field.name()] = formatter.representValue(layer, index, setup.config(), None, feature[index])
    return values


def atlases(project):
    """The labels on each page."""
    found = {}
    for layout in project.layoutManager().printLayouts():
        atlas, pages = layout.atlas(), found.setdefault(layout.name(), [])
        labels = [item for item in layout.items() if isinstance(item, core.QgsLayoutItemLabel)]
        atlas.beginRender()
        while atlas.next():
            site = layout.reportContext().feature().geometry().boundingBox()
            text = "\n".join(label.currentText() for label in labels)
            pages.append({"text": text, "is_framed": layout.referenceMap().extent().contains(site)})
        atlas.endRender()
    return found


class Tools(core.QgsVectorLayerTools):
    """QGIS 3.22 needs these to build a form that lists related records."""


def saved_by_form(layer, name, value):
    """The fields that change when one is set in the first feature's form."""
    canvas, tools, context = gui.QgsMapCanvas(), Tools(), gui.QgsAttributeEditorContext()
    context.setMapCanvas(canvas)
    context.setVectorLayerTools(tools)
    layer.startEditing()
    form = gui.QgsAttributeForm(layer, next(layer.getFeatures()), context)
    form.changeAttribute(name, value)
    form.save()
    edits = layer.editBuffer().changedAttributeValues().values()
    changed = [layer.fields()[index].name() for edit in edits for index in edit]
    layer.rollBack()
    return changed


def draw(project, picture, bounds):
    settings = core.QgsMapSettings()
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1300, 1000))
    settings.setExtent(core.QgsRectangle(*bounds) if bounds else project.viewSettings().defaultViewExtent())
    if not any(layer.isSpatial() for layer in settings.layers()):
        return {"errors": [], "labels": []}
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    placed = job.takeLabelingResults()
    labels = [each.labelText for each in placed.labelsWithinRect(settings.visibleExtent())] if placed else []
    return {"errors": [error.message for error in job.errors()], "labels": labels}


def main(folder, picture, *bounds):
    project, geopackage = core.QgsProject.instance(), Path(folder) / "risk.gpkg"
    facts = {"read": project.read(str(Path(folder) / "risk.qgz")), "crs": project.crs().authid()}
    facts["project"] = {node.name(): describe(node.layer()) for node in project.layerTreeRoot().findLayers()}
    facts["related"] = {}
    for relation in project.relationManager().relations().values():
        parents = relation.referencedLayer().getFeatures(core.QgsFeatureRequest().setLimit(1))
        children = [child["pll"] for parent in parents for child in relation.getRelatedFeatures(parent)]
        facts["related"][relation.referencedLayer().name()] = children
    facts |= draw(project, picture, [float(each) for each in bounds])
    with closing(sqlite3.connect(geopackage)) as database:
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    names.remove("layer_styles")
    facts["alone"] = {name: describe(core.QgsVectorLayer(f"{geopackage}|layername={name}", name)) for name in names}
    facts["atlases"] = atlases(project)
    catchments = project.mapLayersByName("Catchments: PLL")
    if catchments and catchments[0].featureCount():
        facts["saved"] = saved_by_form(catchments[0], "deposits", "many")
    project.clear()
    print(json.dumps(facts))


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    gui.QgsGui.editorWidgetRegistry().initEditors()
    main(*sys.argv[1:])
    application.exitQgis()
