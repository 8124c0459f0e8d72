"""Algorithms that read finished results."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .. import engine, in_view
from .base import Algorithm, TextAlgorithm, Values, folder_parameter, is_given

_LANGUAGES = {"English": "en", "繁體中文 (Traditional Chinese)": "zh-Hant"}


def _add_site(algorithm: Algorithm, optional: bool = False) -> None:
    algorithm.add(folder_parameter("RESULTS", "Result folder"), shown=in_view.results())
    algorithm.add(QgsProcessingParameterString("ID", "The site's id", optional=optional), shown=in_view.selected_site())


class Compare(TextAlgorithm):
    """Shows which inputs and settings differ between two runs, and which sites are new, gone or ranked differently.

    The dialog starts with the top two sets of results in the list of layers.
    """

    NAME = "compare"
    TITLE = "Compare two runs"
    PAGE = "Comparison"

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
    PAGE = "Calculation"

    def add_inputs(self) -> None:
        _add_site(self)

    def arguments(self, parameters: Values, context: QgsProcessingContext) -> list[object]:
        site_id = self.parameterAsString(parameters, "ID", context)
        return ["explain", "--", self.path(parameters, "RESULTS", context), site_id]


class Sheet(Algorithm):
    """Writes a one-page PDF for a site: its map and section, who is exposed, and what to check there.

    Select the site on the map first, and its id is filled in. A map label such as C1 works too, and the name of a
    district, road or building gives a set of its worst sites. A study area's id gives its catchments. For a whole year
    of the programme, clear the id and give the year. The Chinese text is model-translated.
    """

    NAME = "sheet"
    TITLE = "Make a site sheet"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        _add_site(self, optional=True)
        self.add(QgsProcessingParameterNumber("YEAR", "Or a year of the programme", optional=True, minValue=1))
        self.add(QgsProcessingParameterEnum("LANGUAGE", "Language", list(_LANGUAGES), defaultValue=0))
        self.add(QgsProcessingParameterFileDestination("OUTPUT", "Site sheet", "PDF files (*.pdf)"))

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        language = list(_LANGUAGES.values())[self.parameterAsEnum(parameters, "LANGUAGE", context)]
        out = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        year = ["--year", self.parameterAsInt(parameters, "YEAR", context)] if is_given(parameters.get("YEAR")) else []
        site_id = self.parameterAsString(parameters, "ID", context)
        site = [self.path(parameters, "RESULTS", context), *([site_id] if site_id else [])]
        engine.call(feedback, "sheet", *year, "--language", language, "--out", out, "--", *site)
        return {"OUTPUT": str(out)}
