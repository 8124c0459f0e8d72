"""Adding a result folder to the open project, as its risk.qgz has it: styles, forms, relations and atlases."""

from __future__ import annotations

import re
import zipfile
from functools import partial
from pathlib import Path
from typing import Iterator
from uuid import uuid4
from xml.sax.saxutils import escape

from qgis import utils
from qgis.core import (
    QgsAttributeEditorContainer,
    QgsAttributeEditorField,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPathResolver,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsRelation,
    QgsRelationContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument, QDomElement

from .folders import GEOPACKAGE

FOLDER_PROPERTY = "hkqra/folder"
"""On each group and layer that is loaded: the result folder that it came from."""
_PROJECT = "risk.qgz"
_OWN_COLUMNS = "Your columns"


def load(project: QgsProject, folder: Path, review: Path | None = None) -> None:
    """The results, which cannot be edited; or a copy of their GeoPackage, which can."""
    if not (folder / _PROJECT).is_file():  # A study may have no layers.
        return
    document = _document(folder, review)
    root = document.documentElement()
    context = QgsReadWriteContext()
    context.setPathResolver(QgsPathResolver(str(folder / _PROJECT)))
    layers = {layer.id(): layer for layer in _layers(root, context)}
    for layer in layers.values():
        layer.setCustomProperty(FOLDER_PROPERTY, str(folder))
        if isinstance(layer, QgsVectorLayer) and review:
            layer.attributeAdded.connect(partial(_show_in_form, project, layer.id()))
        elif isinstance(layer, QgsVectorLayer):
            layer.setReadOnly(True)
    was_empty = not project.mapLayers()
    project.addMapLayers(list(layers.values()), False)
    group = _new_group(project, f"Review: {review.name}" if review else f"Results: {folder.name}", folder)
    for entry in _children(root, "layer-tree-group"):
        node = group.addLayer(layers[entry.attribute("id")])
        node.setItemVisibilityChecked(entry.attribute("checked") == "Qt::Checked")
        node.setExpanded(entry.attribute("expanded") == "1")
    group.setExpanded(False)  # The panel follows only a change, and a group starts as expanded.
    group.setExpanded(True)
    for entry in _children(root, "relations"):
        project.relationManager().addRelation(QgsRelation.createFromXml(entry, context, QgsRelationContext(project)))
    project.relationManager().relationsLoaded.emit()  # Forms look for their relations on this signal.
    if not review:
        _add_layouts(project, document, context, group.name())
    if was_empty:
        _frame(project, list(layers.values()))


def _document(folder: Path, review: Path | None) -> QDomDocument:
    with zipfile.ZipFile(folder / _PROJECT) as archive:
        text = archive.read(next(name for name in archive.namelist() if name.endswith(".qgs"))).decode()
    # Every run uses the same ids, and a project may hold several runs.
    ids = "|".join(map(re.escape, re.findall(r"<id>([^<]+)</id>", text)))
    suffix = uuid4().hex[:8]
    text = re.sub(rf"(?:{ids})\b", lambda found: f"{found[0]}_{suffix}", text)
    if review:
        text = text.replace(f"./{GEOPACKAGE}", escape(review.as_posix(), {'"': "&quot;"}))
    document = QDomDocument()
    document.setContent(text)
    return document


def _children(root: QDomElement, tag: str) -> Iterator[QDomElement]:
    child = root.firstChildElement(tag).firstChildElement()
    while not child.isNull():
        if child.tagName() in ("layer-tree-layer", "maplayer", "relation", "Layout"):
            yield child
        child = child.nextSiblingElement()


def _layers(root: QDomElement, context: QgsReadWriteContext) -> Iterator[QgsMapLayer]:
    for entry in _children(root, "projectlayers"):
        layer = QgsRasterLayer() if entry.attribute("type") == "raster" else QgsVectorLayer()
        layer.readLayerXml(entry, context)
        yield layer


def _new_group(project: QgsProject, title: str, folder: Path) -> QgsLayerTreeGroup:
    """At the top. Earlier results are hidden, or they would show through the new."""
    tree = project.layerTreeRoot()
    for earlier in tree.findGroups():
        if earlier.customProperty(FOLDER_PROPERTY):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = tree.insertGroup(0, title)
    group.setCustomProperty(FOLDER_PROPERTY, str(folder))
    return group


def _add_layouts(project: QgsProject, document: QDomDocument, context: QgsReadWriteContext, group: str) -> None:
    manager = project.layoutManager()
    for entry in _children(document.documentElement(), "Layouts"):
        layout = QgsPrintLayout(project)
        layout.readLayoutXml(entry, document, context)
        name = f"{layout.name()} ({group})"
        while manager.layoutByName(name):
            name += "+"
        layout.setName(name)
        manager.addLayout(layout)


def _frame(project: QgsProject, layers: list[QgsMapLayer]) -> None:
    crs = next((layer.crs() for layer in layers if layer.crs().isValid()), None)
    if crs is not None:
        project.setCrs(crs)
    if utils.iface is not None:
        QTimer.singleShot(0, utils.iface.mapCanvas().zoomToFullExtent)


def _show_in_form(project: QgsProject, layer_id: str, index: int) -> None:
    """A form with tabs shows only the fields that it lists, so a column that the user adds is listed too."""
    layer = project.mapLayer(layer_id)
    config = layer.editFormConfig()
    tab = next((each for each in config.tabs() if each.name() == _OWN_COLUMNS), None)
    if tab is None:
        tab = QgsAttributeEditorContainer(_OWN_COLUMNS, config.invisibleRootContainer())
        tab.setIsGroupBox(False)
        config.addTab(tab)
    name = layer.fields()[index].name()
    if all(child.name() != name for child in tab.children()):
        tab.addChildElement(QgsAttributeEditorField(name, index, tab))
    layer.setEditFormConfig(config)
