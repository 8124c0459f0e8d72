"""QGIS expressions that say what a feature is: its title, and the facts in its map tip and on its atlas page."""

import pandas as pd

from hkqra_gis.publish.qgis.forms import code_words
from hkqra_gis.style.labels import described, label

_TITLES = {
    "districts": '"district"',
    "place_names": '"name"',
    "proximity_zones": 'concat("catchment_id", \', zone \', "zone")',
    "exposures": 'concat("catchment_id", \' > \', coalesce("name", "facility_id"))',
    "facilities": 'coalesce("name", "facility_id")',
    "road_links": 'coalesce("name", "link_id")',
    "storm_communities": '"name"',
    "study_areas": "concat('Study area ', \"study_area_id\")",
    "roads": 'coalesce("name", "facility_id")',
}
_FACTS = """place year rank priority programme_year pll verdict individual_risk individual_verdict
    catchment_type slope_type standard
    facility_class storeys area_m2 height_m n_buildings n_routes persons_hit age volume_m3 capacity_m3 not_assessed
    capacity_used_m3 capacity_assumed
    cost_hkd share_removed verdict_after recommended barrier_design
    within_limit_share catchment_count pll_other_band high_in difference
    closures_per_year detour_m people_isolated isolation_person_days gap_m storm_cut_off_chance"""


def title(layer: str, frame: pd.DataFrame) -> str:
    ids = (f'"{name}"' for name in frame.columns if name.endswith("_id") and described(name).meaning)
    return _TITLES.get(layer) or next(ids, '"fid"')


def map_tip(layer: str, frame: pd.DataFrame) -> str:
    lines = (f"[% '<br>' || {_literal(label(name))} || ': ' || {_escaped(said(name))} %]" for name in _facts(frame))
    heading = f"<b>[% {_escaped(title(layer, frame))} %]</b>"
    return f'<div style="font: 10pt sans-serif; width: 24em">{heading}{"".join(lines)}</div>'


def plain_facts(frame: pd.DataFrame) -> str:
    """A line for each fact that is not blank."""
    return "".join(f"[% {_literal(label(name))} || ': ' || {said(name)} || '\\n' %]" for name in _facts(frame))


def said(name: str) -> str:
    """The value in words, or to three significant digits. It is null for a blank."""
    column = f'"{name}"'
    if named := code_words(name):
        cases = " ".join(f"WHEN {column} = {_literal(code)} THEN {_literal(text)}" for code, text in named.items())
        return f"CASE {cases} ELSE {column} END"
    if described(name).kind != "number":
        return f"to_string({column})"
    places = f"max(0, 2 - floor(log10({column})))"
    return f"CASE WHEN {column} > 0 THEN format_number({column}, {places}) ELSE to_string({column}) END"


def _facts(frame: pd.DataFrame) -> list[str]:
    return [name for name in _FACTS.split() if name in frame]


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _escaped(expression: str) -> str:
    return f"replace(replace({expression}, '&', '&amp;'), '<', '&lt;')"
