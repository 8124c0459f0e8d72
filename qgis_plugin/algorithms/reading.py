"""Algorithms that read finished results."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingParameterNumber, QgsProcessingParameterString

from .. import in_view
from .base import Algorithm, TextAlgorithm, Values, folder_parameter


def _add_site(algorithm: Algorithm) -> None:
    algorithm.add(folder_parameter("RESULTS", "Result folder"), shown=in_view.results())
    algorithm.add(QgsProcessingParameterString("ID", "The site's id"), shown=in_view.selected_site())


class Compare(TextAlgorithm):
    """Shows which inputs and settings differ between two runs, and which sites are new, gone or ranked differently.

    The dialog starts with the top two sets of results in the list of layers.
    """

    NAME = "compare"
    TITLE = "Compare two runs"

    def add_inputs(self) -> None:
        self.add(folder_parameter("OLD", "Earlier results"), shown=in_view.results(1))
        self.add(folder_parameter("NEW", "Later results"), shown=in_view.results())
        self.add(QgsProcessingParameterNumber("TOP", "Rows in each list (0 for all)", defaultValue=10, minValue=0))

    def arguments(self, parameters: Values, context: QgsProcessingContext) -> list[object]:
        runs = [self.path(parameters, name, context) for name in ("OLD", "NEW")]
        return ["diff", *runs, "--top", self.parameterAsInt(parameters, "TOP", context)]


class Explain(TextAlgorithm):
    """Shows the whole calculation for one catchment, facility or man-made slope, with the source of each figure.

    Select the site on the map first, and its id is filled in.
    """

    NAME = "explain"
    TITLE = "Explain a site"

    def add_inputs(self) -> None:
        _add_site(self)

    def arguments(self, parameters: Values, context: QgsProcessingContext) -> list[object]:
        site_id = self.parameterAsString(parameters, "ID", context)
        return ["explain", "--", self.path(parameters, "RESULTS", context), site_id]
