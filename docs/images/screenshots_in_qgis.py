"""Run by screenshots.py inside QGIS: save pictures of the window, and the top catchment's form and atlas page."""

import os
import traceback

from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface


def take_pictures() -> None:
    window, canvas = iface.mainWindow(), iface.mapCanvas()
    layers = QgsProject.instance().mapLayers().values()
    catchments = next(layer for layer in layers if "layername=catchments" in layer.source())
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resize(1360, 860)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [320], 1)
    iface.messageBar().clearWidgets()
    iface.setActiveLayer(catchments)
    QTest.qWait(1000)
    iface.actionZoomToLayers().trigger()
    QTest.qWait(2000)
    canvas.waitWhileRendering()
    window.grab().save("qgis-project.png")

    form = iface.getFeatureForm(catchments, next(catchments.getFeatures('"rank" = 1')))
    form.resize(900, 620)
    form.show()
    QTest.qWait(2000)
    form.grab().save("qgis-form.png")

    layout = QgsProject.instance().layoutManager().layoutByName("Top catchments")
    layout.atlas().beginRender()
    layout.atlas().first()
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=90).save("qgis-atlas.png")


def main() -> None:
    # A normal exit would wait for an answer to "Save the project?".
    try:
        take_pictures()
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(3000, main)
