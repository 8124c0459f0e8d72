"""Algorithms for a pipeline file that is already written."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from .base import RunAlgorithm, TextAlgorithm, Values


def _pipeline_parameter() -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile("PIPELINE", "Pipeline file", fileFilter="Pipeline files (*.toml)")


class Run(RunAlgorithm):
    """Runs whatever a pipeline file has inputs for, including detailed studies, and loads the results.

    The result folder gets a pipeline.toml with the same keys and full paths, which repeats the run from there.
    """

    NAME = "run"
    TITLE = "Run a pipeline file"

    def add_inputs(self) -> None:
        self.add(_pipeline_parameter())

    def prepare_pipeline(
        self, folder: Path, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Path:
        return self.path(parameters, "PIPELINE", context)


class Check(TextAlgorithm):
    """Reads a pipeline file and all its inputs, and reports every problem together, without running it.

    It also estimates the run's time and memory.
    """

    NAME = "check"
    TITLE = "Check a pipeline file"
    PAGE = "Findings"

    def add_inputs(self) -> None:
        self.add(_pipeline_parameter())

    def arguments(self, parameters: Values, context: QgsProcessingContext) -> list[object]:
        return ["check", self.path(parameters, "PIPELINE", context)]
