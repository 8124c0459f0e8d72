"""The charts of whichever studies ran, drawn from their tables and the summary alone."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from hkqra_gis.publish.charts import with_chinese_fonts
from hkqra_gis.publish.study_dip_slope import dip_slope_charts
from hkqra_gis.publish.study_road import road_charts
from hkqra_gis.publish.study_site import site_charts
from hkqra_gis.results import Results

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
