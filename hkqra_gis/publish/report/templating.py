"""The page's templates."""

from pathlib import Path

from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PrefixLoader, StrictUndefined, Template

from hkqra_gis.publish.report import findings, plots, provenance
from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS
from hkqra_gis.studies.lookup import studies_in, templates_of
from hkqra_gis.style import colours, words

_HERE = Path(__file__).parent


def page_template() -> Template:
    of_studies = PrefixLoader({name: FileSystemLoader(templates_of(name)) for name in STUDY_SECTIONS})
    environment = Environment(
        loader=ChoiceLoader([FileSystemLoader(_HERE / "templates"), of_studies]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Each template is rendered once, so optimising it costs more than it saves.
    )
    environment.filters |= words.FILTERS
    environment.globals |= {"colours": colours, "findings": findings, "plots": plots, "provenance": provenance}
    environment.globals |= {"study_names": list(STUDY_SECTIONS), "studies_in": studies_in}
    return environment.get_template("page.html")
