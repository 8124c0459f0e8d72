"""A table as a planner reads it: classes in words, and names in the workbook's language."""

import pandas as pd

from hkqra_gis.publish.naming import in_language
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.field import Field
from hkqra_gis.style import words
from hkqra_gis.style.labels import described, label
from hkqra_gis.style.language import ENGLISH, current_language, tr

_IN_WORDS = " in words"
_KINDS = {"toe_group": "group", "crest_group": "group"}
_NAMES = ("place", "district", "name", "reason")
_PLAIN_HEADINGS = {
    "verdict": "Screened as",
    "individual_verdict": "Resident’s risk screened as",
    "catchment_type": "What it is",
    "slope_type": "What it is",
    "site_type": "What it is",
    "facility_class": "What it is",
    "programme_status": "How far it has got",
    "standard": "How it was built",
    "toe_group": "At the toe",
    "crest_group": "At the crest",
}


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """Each column of codes gains one of words beside it. The English workbook keeps the codes, for programs."""
    columns = {}
    for name, column in table.items():
        name = str(name)
        if name.removesuffix("_zh") in _NAMES:
            if name in _NAMES:
                columns[name] = column if current_language() == ENGLISH else in_language(table, name)
            continue
        if name not in _PLAIN_HEADINGS or current_language() == ENGLISH:
            columns[name] = column
        if name in _PLAIN_HEADINGS:
            said = {code: words.label(code, _KINDS.get(name, name)) for code in column.dropna().unique()}
            columns[name + _IN_WORDS] = column.map(said).astype("str")
    return pd.DataFrame(columns)


def is_code(name: str) -> bool:
    return name in _PLAIN_HEADINGS


def heading(name: str) -> str:
    if name.startswith(OWN):
        return name.removeprefix(OWN)
    return tr(_PLAIN_HEADINGS[name.removesuffix(_IN_WORDS)]) if name.endswith(_IN_WORDS) else label(name)


def field_of(name: str) -> Field:
    if name.startswith(OWN):
        return Field(name.removeprefix(OWN), "text", "A reviewer's own column")
    return described(name.removesuffix(_IN_WORDS))
