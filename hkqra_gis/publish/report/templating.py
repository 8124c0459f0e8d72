"""The page's templates."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from hkqra_gis.publish.report import findings, plots, provenance
from hkqra_gis.style import colours, words

_HERE = Path(__file__).parent


def page_template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Each template is rendered once, so optimising it costs more than it saves.
    )
    environment.filters |= words.FILTERS
    environment.globals |= {"colours": colours, "findings": findings, "plots": plots, "provenance": provenance}
    return environment.get_template("page.html")
