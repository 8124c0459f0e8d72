"""What the algorithms have in common."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any, Dict

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
)
from qgis.PyQt.QtGui import QIcon

from .. import engine, folders, loading, pipeline_file, spec

Values = Dict[str, Any]


def folder_parameter(name: str, title: str, optional: bool = False) -> QgsProcessingParameterFile:
    return QgsProcessingParameterFile(name, title, QgsProcessingParameterFile.Behavior.Folder, optional=optional)


def is_given(value: object) -> bool:
    is_null = hasattr(value, "isNull") and value.isNull()
    return not (value is None or is_null or (isinstance(value, str) and not value))


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    NAME = ""
    TITLE = ""

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def icon(self) -> QIcon:
        return QIcon(str(spec.FOLDER / "icon.svg"))

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(paragraph.split()) for paragraph in self.__doc__.split("\n\n"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def add(
        self, parameter: QgsProcessingParameterDefinition, tip: str = "", advanced: bool = False, shown: object = None
    ) -> None:
        """`shown` is what the dialog starts with."""
        parameter.setHelp(tip)
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        if shown is not None:
            parameter.setGuiDefaultValueOverride(shown)
        self.addParameter(parameter)

    def path(self, parameters: Values, name: str, context: QgsProcessingContext) -> Path:
        return Path(self.parameterAsFile(parameters, name, context)).absolute()


class RunAlgorithm(Algorithm):
    """Runs the engine into a new folder, and loads the results."""

    def add_inputs(self) -> None:
        raise NotImplementedError

    def suggested_folder(self) -> str | None:
        return None

    def prepare_pipeline(
        self, folder: Path, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Path:
        """The pipeline file to run. Whatever it needs may be written into `folder`."""
        raise NotImplementedError

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_inputs()
        self.add(QgsProcessingParameterBoolean("LOAD", "Add the results to the project", True))
        tip = "Nothing is overwritten: if this folder is not empty, a new one is made inside it."
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", "Result folder"), tip, shown=self.suggested_folder())
        self.addOutput(QgsProcessingOutputFile("PIPELINE_FILE", "The pipeline file that repeats the results"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputNumber("PLL", "PLL of hillsides and man-made slopes (deaths a year)"))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        self._loads = self.parameterAsBoolean(parameters, "LOAD", context)
        with folders.new_folder(Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()) as folder:
            pipeline = self.prepare_pipeline(folder, parameters, context, feedback)
            engine.call(feedback, "run", pipeline, "--out", folder, "--progress", "json")
        if pipeline.parent != folder:
            pipeline = pipeline_file.write(folder, folders.keys_of(folder))
        if folders.is_temporary(folder):
            feedback.pushWarning("QGIS deletes this temporary folder on closing. To keep results, choose a folder.")
        summary = folders.summary(folder)
        totals = [summary.get(scope, {}).get("pll") for scope in ("hillsides", "slopes")]
        known = [total for total in totals if total is not None]
        self._outputs = {
            "OUTPUT": str(folder),
            "PIPELINE_FILE": str(pipeline),
            "REPORT": str(report) if (report := folder / "report.html").exists() else None,
            "PLL": sum(known) if known else None,
        }
        return self._outputs

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        if self._loads and context.project():
            loading.load(context.project(), Path(self._outputs["OUTPUT"]))
        return self._outputs


class TextAlgorithm(Algorithm):
    """Shows what a command prints: in the log, and as a page in the results viewer."""

    PAGE = ""

    def add_inputs(self) -> None:
        raise NotImplementedError

    def arguments(self, parameters: Values, context: QgsProcessingContext) -> list[object]:
        raise NotImplementedError

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_inputs()
        self.add(QgsProcessingParameterFileDestination("OUTPUT", self.PAGE, "HTML files (*.html)", optional=True))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        text = engine.call(feedback, *self.arguments(parameters, context))
        if page := self.parameterAsFileOutput(parameters, "OUTPUT", context):
            head = f'<!DOCTYPE html><meta charset="utf-8"><title>{self.TITLE}</title><pre>'
            with folders.writing(Path(page)) as draft:
                earlier = Path(page).read_bytes() if Path(page).exists() else b""
                if earlier and not earlier.startswith(head.encode()):
                    raise QgsProcessingException(
                        f"{page} is not from this algorithm, so it is kept. Choose another file."
                    )
                draft.write_text(f"{head}{html.escape(text)}</pre>\n", encoding="utf-8")
        return {"OUTPUT": page or None}
