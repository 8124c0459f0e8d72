"""The review loop: edit a copy of the results, then run again with it."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from .. import folders, in_view, loading, pipeline_file
from .base import Algorithm, RunAlgorithm, Values, folder_parameter

_GEOPACKAGES = "GeoPackages (*.gpkg)"


class StartReview(Algorithm):
    """Copies the results' GeoPackage, and adds the copy to the project for you to edit. The results stay as they are.

    Change values in the form's <i>To correct</i> tab. Draw, delete, reshape, split or merge features, and add columns
    of your own. Then save the layers, and run <b>Apply my edits</b>.

    The copy is review.gpkg in the result folder, unless you choose another file. No file is ever overwritten.
    """

    NAME = "review"
    TITLE = "Start a review"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add(folder_parameter("RESULTS", "Result folder"), shown=in_view.results())
        title = "The copy (if skipped, review.gpkg in the result folder)"
        self.add(QgsProcessingParameterFileDestination("OUTPUT", title, _GEOPACKAGES, None, True, False))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        self._results = self.path(parameters, "RESULTS", context)
        original = self._results / folders.GEOPACKAGE
        if not original.is_file():
            raise QgsProcessingException(f"{self._results} has no {original.name}. Choose the folder of a screening.")
        chosen = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self._copy = Path(chosen).absolute() if chosen else folders.unused(self._results / "review.gpkg")
        if self._copy.exists():
            raise QgsProcessingException(f"{self._copy} is already there, and may hold edits. Choose a new file.")
        folders.copy_geopackage(original, self._copy)
        if folders.is_temporary(self._copy):
            feedback.pushWarning("The copy is in a temporary folder. Its edits will be lost when QGIS closes.")
        feedback.setProgress(100)
        return {"OUTPUT": str(self._copy)}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> Values:
        if context.project():
            loading.load(context.project(), self._results, self._copy)
        return {"OUTPUT": str(self._copy)}


class ApplyEdits(RunAlgorithm):
    """Repeats a run with the edits in a reviewed copy of its GeoPackage, and loads the corrected results.

    Save your edits first. The new folder's corrections.csv lists every edit, and says whether it was applied.

    For another round, start a review of the corrected results. To carry edits over to a new DEM or new buildings, give
    the reviewed copy to <b>Screen for landslide risk</b>, as its Corrections.
    """

    NAME = "apply"
    TITLE = "Apply my edits"

    def add_inputs(self) -> None:
        copy, results = in_view.review()
        self.add(QgsProcessingParameterFile("REVIEW", "The edited copy", fileFilter=_GEOPACKAGES), shown=copy)
        tip = "Their inputs and settings are used again. If this is blank, it is the folder that holds the copy."
        self.add(folder_parameter("RESULTS", "The results that were reviewed", optional=True), tip, shown=results)
        self.addOutput(QgsProcessingOutputFile("CORRECTIONS", "The list of edits"))

    def suggested_folder(self) -> str | None:
        _, results = in_view.review()
        return results and str(folders.unused(Path(re.sub(r"(-corrected(-\d+)?)?$", "-corrected", results, count=1))))

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        if unsaved := in_view.unsaved(context.project(), self.path(parameters, "REVIEW", context)):
            return False, f"Save your edits first (Layer > Save Layer Edits). Not saved: {', '.join(unsaved)}."
        return super().checkParameterValues(parameters, context)

    def prepare_pipeline(
        self, folder: Path, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Path:
        review = self.path(parameters, "REVIEW", context)
        results = Path(self.parameterAsFile(parameters, "RESULTS", context) or review.parent)
        keys = folders.keys_of(results)
        feedback.pushInfo(f"The inputs and settings are those of {results}.")
        # The run gets the edits as they are now, so that it can be repeated after the review has gone on.
        copy = folders.input_copy(folder, "corrections.gpkg")
        folders.copy_geopackage(review, copy)
        keys.setdefault("inputs", {})["corrections"] = {"path": copy.relative_to(folder).as_posix()}
        return pipeline_file.write(folder, keys)

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        outputs = super().processAlgorithm(parameters, context, feedback)
        outputs["CORRECTIONS"] = str(Path(outputs["OUTPUT"], "corrections.csv"))
        return outputs
