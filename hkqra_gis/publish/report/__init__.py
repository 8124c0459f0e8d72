"""report.html: one page for planners, which holds its own map, data, styles and scripts."""

import base64
import hashlib
from importlib import resources
from pathlib import Path
from typing import Any

from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.report import findings, plots
from hkqra_gis.publish.report.payload import packed_results
from hkqra_gis.publish.report.place_payload import search_rules
from hkqra_gis.publish.report.relief import NO_DATA_COLOUR, relief_images
from hkqra_gis.publish.report.templating import template
from hkqra_gis.style import colours, road_colours, words
from hkqra_gis.style.charts import BANDS
from hkqra_gis.style.language import LANGUAGES, catalogue, written_in

_STYLES = ("page", "explorer", "card", "figures", "roads", "record", "programme", "print")
_SCRIPTS = (
    "language",
    "text",
    "data",
    "lists",
    "sites",
    "spellings",
    "search",
    "points",
    "words",
    "chart",
    "view",
    "pen",
    "basemap",
    "paint",
    "map",
    "table",
    "section",
    "judgements",
    "panels",
    "places",
    "barrier_options",
    "models",
    "roads",
    "programme",
    "proposed",
    "card",
    "address",
    "keyboard",
    "main",
)
"""Joined in this order into one module, so each may use the names of those before it."""


def write_report(publication: Publication, study_images: list[dict[str, str]], folder: Path) -> None:
    """Write report.html."""
    results = publication.results
    script = _joined("scripts", _SCRIPTS, "js")
    lists = findings.listed_layers(results)
    known = {
        "publication": publication,
        "results": results,
        "basis": publication.basis,
        "settings": publication.settings,
        "summary": results.summary,
        "layers": results.layers,
        "tables": results.tables,
        "lists": lists,
        "has_map": findings.has_map(results),
        "total": findings.total_pll(results),
        "study_images": study_images,
    }
    pages = {}
    for language in LANGUAGES:
        with written_in(language):
            pages[language] = template("page.html").make_module(known)
    html = template("document.html").render(
        pages=pages,
        messages=catalogue(),
        styles=_joined("styles", _STYLES, "css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        config=_config(publication),
        data=packed_results(publication) if lists else "",
        relief=relief_images(publication.hillshade) if lists and publication.hillshade else [],
    )
    # The browser runs the script only if its hash matches, so line ends must be written as they are.
    (folder / "report.html").write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _joined(folder: str, names: tuple[str, ...], suffix: str) -> str:
    root = resources.files(__name__) / folder
    return "\n".join((root / f"{name}.{suffix}").read_text(encoding="utf-8") for name in names)


def _config(publication: Publication) -> dict[str, Any]:
    """What the scripts share with the rest of the results."""
    return {
        "labels": words.LABELS,
        "criteria": publication.settings.criteria.model_dump(),
        "large_units": [words.LARGE_UNITS, words.LARGE_UNITS_ZH],
        "is_part": publication.settings.extent is not None,
        "uses_zones": publication.basis.model.uses_zones,
        **search_rules(publication),
        "interval": publication.settings.uncertainty.interval,
        "colours": {
            "risk": [colours.NO_RISK_COLOUR, colours.NOT_ASSESSED_COLOUR, *(c.colour for c in colours.RISK_CLASSES)],
            "roads": [road_colours.CLOSES_COLOUR, *(each.colour for each in road_colours.ISOLATION_CLASSES)],
            "zones": colours.ZONE_COLOURS,
            "path": colours.PATH_COLOUR,
            "option": colours.OPTION_COLOUR,
            "ground": NO_DATA_COLOUR,
            "series": plots.SERIES_COLOURS,
            "bands": BANDS,
        },
    }
