"""The charts of whichever studies ran, drawn from their tables and the summary alone."""

import base64
from pathlib import Path

from hkqra_gis.results import Results
from hkqra_gis.studies.lookup import studies_in
from hkqra_gis.style.charts import with_chinese_fonts


def write_study_charts(results: Results, folder: Path) -> list[dict[str, str]]:
    """Write each chart as a PNG file, and return its `name`, `title` and `base64` for the report."""
    images = []
    for study in studies_in(results.summary).values():
        for name, figure in study.charts(results):
            with_chinese_fonts(figure).savefig(path := folder / f"{name}.png")
            title = " ".join(figure.get_suptitle().replace(r"\$", "$").split())
            images.append({"name": name, "title": title, "base64": base64.b64encode(path.read_bytes()).decode()})
    return images
