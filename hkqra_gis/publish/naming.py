"""Telling a run's sites by their names."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hkqra_gis.results import Results
from hkqra_gis.style.language import CHINESE, current_language
from hkqra_gis.style.place_phrases import in_each_language


def lacks_names(results: Results) -> bool:
    """Whether the input `place_names` would help: sites have positions, and most of what they threaten has no name."""
    if "place_names" in results.summary["inputs"] or "easting_m" not in results.tables.get("ranked_sites", ()):
        return False
    names = results.tables["threats"]["place_name"]
    return bool(names.count() * 2 <= len(names))


def place_of(site: Mapping[Any, Any]) -> str:
    """A record's place in the current language. Where it has no more than a district, its coordinates come first."""
    place = site.get("place_zh" if current_language() == CHINESE else "place")
    parts = [] if pd.isna(place) else [str(place)]
    district = site.get("district")
    has_name = bool(parts) and (pd.isna(district) or site["place"] not in (district, *in_each_language(district)))
    if not has_name and pd.notna(site.get("easting_m")):
        parts.insert(0, f"{site['easting_m']:.0f} E, {site['northing_m']:.0f} N")
    return ", ".join(parts)


def in_language(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column of names in the current language, as far as they and their twin `..._zh` allow."""
    names = frame[column].astype("str")
    chinese = frame.get(f"{column}_zh", pd.Series(index=frame.index)).astype("str")
    is_chinese = current_language() == CHINESE
    unsettled = names[chinese.isna()] if is_chinese else names
    halves = {name: in_each_language(name)[is_chinese] or name for name in unsettled.dropna().unique()}
    own = names.map(halves).astype("str")
    return chinese.fillna(own) if is_chinese else own.fillna(chinese)
