"""What the user is looking at, with which a dialog is filled in. A script gets no such defaults."""

from __future__ import annotations

from pathlib import Path

from qgis import utils
from qgis.core import QgsApplication, QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QThread

from .folders import GEOPACKAGE, SUMMARY
from .loading import FOLDER_PROPERTY
from .sources import file_of

_ID_FIELDS = ("slope_id", "facility_id", "catchment_id", "site_id")


def _is_desktop() -> bool:
    return utils.iface is not None and QThread.currentThread() == QgsApplication.instance().thread()


def _layers() -> list[QgsMapLayer]:
    """From the top of the list down, those that are shown first."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers() if _is_desktop() else []
    return [node.layer() for node in sorted(nodes, key=lambda node: not node.isVisible()) if node.layer()]


def _folder_of(layer: QgsMapLayer) -> str:
    path = file_of(layer)
    is_result = path is not None and path.name == GEOPACKAGE and path.with_name(SUMMARY).is_file()
    return str(path.parent) if is_result else layer.customProperty(FOLDER_PROPERTY, "")


def results(position: int = 0) -> str | None:
    """The result folder at this position in the list of layers."""
    found = list(dict.fromkeys(filter(None, map(_folder_of, _layers()))))
    return found[position] if position < len(found) else None


def review() -> tuple[str | None, str | None]:
    """The copy that is under review, and the results that it was made from."""
    for layer in _layers():
        path = file_of(layer)
        if layer.customProperty(FOLDER_PROPERTY) and path and path.suffix == ".gpkg" and path.name != GEOPACKAGE:
            return str(path), layer.customProperty(FOLDER_PROPERTY)
    return None, None


def selected_site() -> str | None:
    layer = utils.iface.activeLayer() if _is_desktop() else None
    if not isinstance(layer, QgsVectorLayer) or layer.selectedFeatureCount() != 1:
        return None
    feature = layer.selectedFeatures()[0]
    return next((str(feature[name]) for name in _ID_FIELDS if name in layer.fields().names()), None)


def unsaved(project: QgsProject | None, geopackage: Path) -> list[str]:
    """The names of the file's layers that have edits not yet saved."""
    layers = project.mapLayers().values() if project else ()
    edited = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isModified()]
    return [layer.name() for layer in edited if (path := file_of(layer)) and path.resolve() == geopackage.resolve()]
