"""The page's templates."""

import html
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, FileSystemLoader, PrefixLoader, StrictUndefined, Template

from hkqra_gis.publish import naming, proposed_words
from hkqra_gis.publish.report import findings, models, next_year, plots, proposed, provenance, record, roads
from hkqra_gis.publish.report.translating import translated_template
from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS
from hkqra_gis.studies.lookup import studies_in, templates_of
from hkqra_gis.style import colours, road_colours, run_messages, words
from hkqra_gis.style.language import ENGLISH, current_language, tr

_HERE = Path(__file__).parent


class _TranslatingLoader(ChoiceLoader):
    def get_source(self, environment: Environment, template: str) -> tuple[str, str | None, Callable[[], bool] | None]:
        source, path, is_fresh = super().get_source(environment, template)
        return source if current_language() == ENGLISH else translated_template(source, tr), path, is_fresh

    # ChoiceLoader's own would pass `get_source` by.
    load = BaseLoader.load


def _as_markup(message: str) -> str:
    """Set a run's keys as code, and mark the language of what is left in English."""
    text = re.sub("`([^`]*)`", r"<code>\1</code>", html.escape(message))
    return text.replace(run_messages.START, '<span lang="en">').replace(run_messages.END, "</span>")


def template(name: str) -> Template:
    """In the current language, in which it must be rendered too."""
    return _environment(current_language()).get_template(name)


@cache
def _environment(language: str) -> Environment:
    of_studies = PrefixLoader({study: FileSystemLoader(templates_of(study)) for study in STUDY_SECTIONS})
    environment = Environment(
        loader=_TranslatingLoader([FileSystemLoader(_HERE / "templates"), of_studies]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # A run renders each template once, so optimising it costs more than it saves.
    )
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "ensure_ascii": False, "separators": (",", ":")}
    environment.filters |= words.FILTERS | {"tr": tr, "as_markup": _as_markup}
    environment.globals |= {"colours": colours, "findings": findings, "plots": plots, "provenance": provenance}
    environment.globals |= {"study_names": list(STUDY_SECTIONS), "studies_in": studies_in, "naming": naming}
    environment.globals |= {"models": models, "tr": tr, "is_english": language == ENGLISH}
    environment.globals |= {"proposed": proposed, "proposed_words": proposed_words, "record": record}
    environment.globals |= {"next_year": next_year, "roads": roads, "road_colours": road_colours}
    environment.globals |= {"run_messages": run_messages}
    return environment
