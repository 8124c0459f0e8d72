"""The charts of whichever studies ran, drawn from their tables and the summary alone."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hkqra_gis.results import Results
from hkqra_gis.studies.lookup import studies_in
from hkqra_gis.style.charts import with_chinese_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_charts(results: Results) -> Iterator[tuple[str, Figure]]:
    """Each chart's name and figure."""
    for study in studies_in(results.summary).values():
        yield from ((name, with_chinese_fonts(figure)) for name, figure in study.charts(results))


def write_study_charts(results: Results, folder: Path) -> None:
    for name, figure in study_charts(results):
        figure.savefig(folder / f"{name}.png")
