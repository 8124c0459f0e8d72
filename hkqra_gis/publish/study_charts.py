"""The charts of whichever studies ran, drawn from their tables and the summary alone."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hkqra_gis.results import Results
from hkqra_gis.studies.dip_slope.charts import dip_slope_charts
from hkqra_gis.studies.road.charts import road_charts
from hkqra_gis.studies.site.charts import site_charts
from hkqra_gis.style.charts import with_chinese_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_charts(results: Results) -> Iterator[tuple[str, Figure]]:
    """Each chart's name and figure."""
    for study, charts in (("site", site_charts), ("road", road_charts), ("dip_slope", dip_slope_charts)):
        if study in results.summary:
            yield from ((name, with_chinese_fonts(figure)) for name, figure in charts(results))


def write_study_charts(results: Results, folder: Path) -> None:
    for name, figure in study_charts(results):
        figure.savefig(folder / f"{name}.png")
