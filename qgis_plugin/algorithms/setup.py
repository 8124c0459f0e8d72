"""The algorithm that gives the plugin an engine."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterFile,
    QgsSettings,
)

from .. import engine, installer
from .base import Algorithm, Values, folder_parameter


def _program(name: str, title: str) -> QgsProcessingParameterFile:
    # QGIS's own filter, *.*, refuses a name with no dot.
    return QgsProcessingParameterFile(name, title, optional=True, fileFilter="All files (*)")


class SetUp(Algorithm):
    """Installs the engine in your QGIS profile, apart from QGIS's own Python. Leave everything blank, and click Run.

    It needs Python 3.11 or later and about 1.5 GB of disk. It downloads the engine's libraries with pip, and
    then runs a small sample, to see that the engine works.

    <b>With no internet:</b> on a connected computer with the same system and version of Python, run
    <code>pip wheel . --wheel-dir wheels</code> in a clone of the project. Bring that folder here, and choose it.

    <b>If hkqra is already installed:</b> choose its program. Nothing is then installed.
    """

    NAME = "setup"
    TITLE = "Set up the engine"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add(folder_parameter("WHEELS", "Folder of wheels, to install offline", optional=True))
        self.add(_program("INSTALLED", "Or use this installed hkqra program"))
        self.add(_program("PYTHON", "Python, if it is not found"), advanced=True)
        self.addOutput(QgsProcessingOutputFile("ENGINE", "The engine's program"))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        given = {name: self.parameterAsFile(parameters, name, context) for name in ("WHEELS", "INSTALLED", "PYTHON")}
        if given["INSTALLED"]:
            program = engine.named(given["INSTALLED"]).absolute()
            engine.prove(program, feedback)
        else:
            program = installer.install(given["PYTHON"], given["WHEELS"], feedback)
        settings = QgsSettings()
        settings.setValue(engine.SETTING, str(program))
        settings.sync()
        feedback.setProgress(100)
        feedback.pushInfo(f"The engine is ready: {program}")
        if engine.locate() != program:
            feedback.pushWarning("HKQRA_ENGINE names another engine, which is used for as long as that is set.")
        return {"ENGINE": str(program)}
