"""What QGIS loads: the Processing provider, and a menu of its algorithms."""

from __future__ import annotations

from functools import partial

from qgis import utils
from qgis.core import Qgis, QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QPushButton

from . import engine, spec
from .algorithms import ALGORITHMS
from .algorithms.setup import SetUp

_TITLE = "Landslide risk"


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "hkqra"

    def name(self) -> str:
        return _TITLE

    def versionInfo(self) -> str:
        return spec.VERSION

    def icon(self) -> QIcon:
        return QIcon(str(spec.FOLDER / "icon.svg"))

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None
        self.actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        for algorithm in ALGORITHMS:
            action = QAction(f"{algorithm.TITLE}…", utils.iface.mainWindow())
            action.triggered.connect(partial(_open_dialog, algorithm.NAME))
            utils.iface.addPluginToMenu(_TITLE, action)
            self.actions.append(action)
        if engine.locate() is None:
            self._offer_setup()

    def unload(self) -> None:
        for action in self.actions:
            utils.iface.removePluginMenu(_TITLE, action)
        self.actions.clear()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def _offer_setup(self) -> None:
        bar = utils.iface.messageBar()
        message = bar.createMessage(_TITLE, "The plugin needs its engine before the first run.")
        button = QPushButton(SetUp.TITLE)
        # The dialog opens after the click has ended, since the button goes with the message.
        button.clicked.connect(lambda: QTimer.singleShot(0, partial(_open_dialog, SetUp.NAME)))
        button.clicked.connect(lambda: bar.popWidget(message))
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Info)


def _open_dialog(name: str, _is_checked: bool = False) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"hkqra:{name}")
