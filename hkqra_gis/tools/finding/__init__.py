"""What a user typed, to the sites of a result folder: an id, a map label, a name or coordinates.

The report's scripts search.js and points.js follow the same rules.
"""

import difflib
import re

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.results import ID_FIELDS, MAP_LABELS
from hkqra_gis.style.spellings import holds_words
from hkqra_gis.tools.finding.found import Found, facility_found
from hkqra_gis.tools.finding.names import by_name, proposed_named
from hkqra_gis.tools.finding.points import by_coordinates
from hkqra_gis.tools.finding.run import Run, loose_id

__all__ = ["Found", "Run", "find"]


def find(source: ResultFolder | Run, typed: str) -> Found:
    """Find one record or place. An id wins, then a map label such as C1, a whole name, and coordinates."""
    run = source if isinstance(source, Run) else Run(source)
    for way in (_by_id, _by_label, by_name, _proposed, by_coordinates):
        if found := way(run, typed):
            return found
    path = run.folder.path
    if not run.ids:
        raise InputError(f"{path}: that run ranked no catchment, facility or slope. See its summary.json.")
    is_part = run.area and run.area.is_part
    raise InputError(
        f"{path}: {'a place outside the area that was run is not assessed in this run. Within it, ' if is_part else ''}"
        f'no ranked catchment, facility or slope has the id "{typed}", and none is at a place of that name. '
        + _hint(run, typed)
    )


def _by_id(run: Run, typed: str) -> Found | None:
    alike = [typed] if typed in run.ids else run.loose_ids.get(loose_id(typed), [])
    if len(alike) != 1:
        return None
    is_site = any((run.lists[name][ID_FIELDS[name]] == alike[0]).any() for name in ("catchments", "slopes"))
    is_facility = alike[0] in run.facilities.index or (run.threats["facility_id"] == alike[0]).any()
    return facility_found(run, alike[0]) if is_facility and not is_site else Found(alike[0])


def _by_label(run: Run, typed: str) -> Found | None:
    for name, letter in MAP_LABELS.items():
        if label := re.fullmatch(rf"{letter} ?([0-9]{{1,9}})", typed.strip(), re.IGNORECASE):
            sites = run.lists[name]
            if len(ids := sites.loc[sites["rank"] == int(label[1]), ID_FIELDS[name]]):
                return facility_found(run, ids.iloc[0]) if name == "facilities" else Found(ids.iloc[0], name)
    return None


def _proposed(run: Run, typed: str) -> Found | None:
    return next((Found(site_id, "proposed_sites") for site_id in proposed_named(run, typed)), None)


def _hint(run: Run, typed: str) -> str:
    names = [*run.threats["place_name"].dropna(), *run.threats["place_name_zh"].dropna()]
    names = list(dict.fromkeys([*names, *run.sites["district"].dropna()]))
    close = run.loose_ids.get(loose_id(typed)) or [name for name in names if holds_words(name, typed)]
    close = close or [name for name in names if holds_words(name, typed, begun=True)]
    alike = [each for each in (*run.ids, *names) if each[:1].lower() == typed[:1].lower()]
    if close := close or difflib.get_close_matches(typed[:100], alike, cutoff=0.8):
        return f"The nearest are {first_few(close)}. They match only loosely, so no total is given."
    return f"Take one from a ranked list, such as {next(iter(run.ids))}."
