"""Which input a file is, told from its geometry, its columns and its name."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.files import RASTER_SUFFIXES
from hkqra_gis.ingest.formats.records import as_text
from hkqra_gis.ingest.vector import osm
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.schemas import BUILDING_IDS, BUILDING_TOPS
from hkqra_gis.tools.init.inspection import Candidate

CONFIDENT = 2
"""A name or a telling column gives this score. Anything less is a guess."""


class Guess(NamedTuple):
    role: str | None
    score: int = 0
    remark: str = ""
    """Why it is no input; or what else it could be."""


@dataclass(frozen=True)
class _Signs:
    kinds: tuple[str, ...]
    name: str
    columns: tuple[str, ...] = ()
    """Any of these columns tells the role."""
    needed: tuple[str, ...] = ()
    unless: str = ""
    """With this in it too, the name tells nothing."""


_RAIN = "(?<!ter)(?<![dtg])rain"
_NOT_SLIDES = r"(?<![a-z])(non?|not)[-_ ]?(land)?(slide|ls)|negative|absence|random|stable"
_NOT_OUTLINES = (
    "incident|report|suscept|predict|simulat|warning|hazard|risk|prone|zon(e|ing)|catchment|barrier|slope|building"
    "|study|mapped|survey|extent|boundar|inventory_?area|hik|walk|superficial|geolog|(?<!source)(?<!source_)area(?!s)"
)
"""Polygons that are about landslides, and are not their outlines."""
_INCIDENT_COLUMNS = ("INCID", "incident_id", "OGDINCID", "FEATTYPE", "FACAFF", "FAILDATE", "CALLDATE", "SLOPENUM")
_SLIDE_COLUMNS = ("ENTLI_NO", "SLIDE_TYPE", "landslide_id")
_SIGNS = {
    "incidents": _Signs(("point",), "incident|事故", _INCIDENT_COLUMNS),
    "crowns": _Signs(
        ("point",),
        "crown|entli|landslide|slide|scar|山泥",
        _SLIDE_COLUMNS,
        unless="incident|report|suscept|predict|simulat|warning|sign",
    ),
    "trails": _Signs(
        ("line",), "trail|runout|entli|debris|slide", _SLIDE_COLUMNS, unless="hik|walk|nature|bik|barrier|simulat"
    ),
    "buildings": _Signs(
        ("polygon", "point"),
        "building|bldg|footprint|house|structure|建築|樓",
        (*BUILDING_IDS, *BUILDING_TOPS, "storeys", "render_height", "building:levels", "building"),
        unless="name|label|anno|entrance|demolish|propos|infrastructure|slide",
    ),
    "routes": _Signs(
        ("line",),
        r"road|route|transport|(?<!t)rail(?!ing)|street|highway|cent(er|re)line|道路",
        ("ROUTE_ID", "STREET_ENAME", "STREETTYPE", "facility_class", "highway", "brunnel"),
        unless="name|edge|kerb|margin|marking|ferry|hik|river|stream|drain",
    ),
    "road_network": _Signs(("line",), r"(road|street|driv).*(network|net(?![a-z]))|^network$", ("way_out",)),
    "drainage": _Signs(("line",), "drain|stream|river|hydro|watercourse", ("waterway",), unless="pipe|sewer"),
    "exposures": _Signs(("table", "line", "polygon", "point"), "exposure", ("zone",), needed=("catchment_id",)),
    "catchments": _Signs(
        ("polygon", "table"),
        "catchment|hlc",
        ("CATCH_NO", "catchment_type", "steep_area_m2"),
        unless="water|school|reservoir",
    ),
    "zone_chart": _Signs(("table",), "chart", ("from_angle_deg",), needed=("from_gentle_m",)),
    "slopes": _Signs(("polygon", "table"), "slope", ("SLOPE_NO", "slope_id", "slope_type", "SIFT_CLASS", "TOE_FACI")),
    "mean_annual_rain": _Signs(
        ("point",), rf"(annual|mean|normal).*{_RAIN}|{_RAIN}.*(annual|mean)", ("mean_annual_mm",)
    ),
    "rainfall": _Signs(("point",), f"{_RAIN}|gauge|storm", ("rain_mm", "Rainfall"), unless="annual|mean|normal"),
    "inventory_area": _Signs(("polygon",), "(inventory|mapped|mapping|survey)[-_ ]?(area|extent|boundar)"),
    "districts": _Signs(("polygon",), "district|分區"),
    "place_names": _Signs(("point", "line", "polygon"), "names?(?![a-z])|gazetteer|地名"),
    "natural_terrain": _Signs(("polygon",), "natural|hillside"),
    "geology": _Signs(("polygon",), "geolog|litholog|地質", ("lithology", "rock_class")),
    "barriers": _Signs(
        ("line", "polygon"), "barrier|defen[cs]e|check_?dam", ("barrier_id",), unless="noise|crash|road"
    ),
    "proposed_sites": _Signs(("polygon",), "propos|planned", ("site_id",), unless="slope|catchment|works|barrier"),
}
_FALLBACKS = {"point": "crowns", "line": "routes", "polygon": "buildings"}
_NO_POSITIONS = "it has no positions, and is no table that a run takes."
_OF_LANDSLIDES = "^(?!.*(dem|dtm|rain)).*(trail|slide|crown|suscept|hazard|risk)"
_MOST_DISTRICTS = 500
_DEFENCE_NUMBER = r"/\s*ND\s*\d"


def column_of(candidate: Candidate, *names: str) -> str | None:
    for name in names:
        with suppress(InputError):
            if column := find_column(candidate.table, name):
                return column
    return None


def guess_roles(candidates: list[Candidate]) -> list[tuple[Guess, Candidate]]:
    """The input that each most likely is, and how strong the signs are."""
    results = {each.path: each for each in candidates if each.layer and column_of(each, "fingerprint")}
    others = [(_guess_role(each), each) for each in candidates if each.path not in results]
    if not any(guess.score >= CONFIDENT for guess, _ in others):
        return [(_guess_role(each), each) for each in candidates]
    # Beside the data that they came from, the layers of earlier results must not be taken for surveys.
    guess = Guess("corrections", CONFIDENT)
    return others + [(guess, replace(each, layer=None, own_name="", bounds=None)) for each in results.values()]


def _guess_role(candidate: Candidate) -> Guess:
    if candidate.path.suffix.lower() in RASTER_SUFFIXES and re.search(_OF_LANDSLIDES, candidate.path.stem.lower()):
        return Guess(None, remark="it maps landslides or their risk, which no input takes as a raster.")
    if candidate.fault or not candidate.size:
        return Guess(None, remark=candidate.fault or "it is empty.")
    return _raster_role(candidate) if candidate.kind == "raster" else _layer_role(candidate)


def _layer_role(candidate: Candidate) -> Guess:
    if reason := _why_no_input(candidate):
        return Guess(None, remark=reason)
    if _holds_several_storms(candidate):
        return Guess("storms", CONFIDENT + 1)
    scores = {role: _score(candidate, signs) for role, signs in _SIGNS.items()}
    if candidate.kind in ("point", "polygon") and _share_matching(candidate, "facility_class", "^B"):
        scores["buildings"] += CONFIDENT
    if candidate.kind in ("line", "polygon") and _share_matching(candidate, "SLOPE_NO", _DEFENCE_NUMBER) > 0.9:
        return Guess("barriers", CONFIDENT + 1)
    # Other layers name their district too.
    if candidate.kind == "polygon" and not any(scores.values()) and column_of(candidate, "district"):
        scores["districts"] = CONFIDENT if candidate.size <= _MOST_DISTRICTS else 0
    if candidate.kind == "polygon" and (role := _outline_role(candidate)):
        scores[role] = CONFIDENT + bool(column_of(candidate, *_SLIDE_COLUMNS))
    if scores["place_names"]:  # A file called street_names is not the routes.
        scores["place_names"] += 1
    if scores["road_network"]:
        return Guess("road_network", CONFIDENT + 1)
    role, second = sorted(scores, key=lambda name: -scores[name])[:2]
    if scores[role]:
        return Guess(role, scores[role], second if scores[second] == scores[role] else "")
    return Guess(_FALLBACKS.get(candidate.kind), remark="" if candidate.kind in _FALLBACKS else _NO_POSITIONS)


def _outline_role(candidate: Candidate) -> str | None:
    """Tell which input these polygons are, if they are the outlines of landslides."""
    name = candidate.name.lower()
    if re.search(_NOT_SLIDES, name) or re.search(_NOT_OUTLINES, name):
        return None
    if re.search(r"run_?out|deposit|debris|(?<![a-z])trail", name):
        return "trails"
    return "crowns" if re.search(_SIGNS["crowns"].name, name) or column_of(candidate, *_SLIDE_COLUMNS) else None


def _why_no_input(candidate: Candidate) -> str:
    """For files that look like an input, but are not one as they stand."""
    if candidate.kind == "point" and column_of(candidate, "CATCH_NO", "catchment_type"):
        return "it has catchments as points, and a run needs their outlines."
    if candidate.kind == "point" and re.search(_NOT_SLIDES, candidate.name, re.IGNORECASE):
        return "its name says that these are places with no landslide."
    if candidate.kind == "point" and osm.is_osm(candidate.table) and column_of(candidate, "other_tags"):
        return "it has OpenStreetMap's points, of which only the names can serve, as `place_names`."
    if candidate.kind == "table" and column_of(candidate, "date", "day") and re.search(_RAIN, candidate.name.lower()):
        return "it has rain by day, which a road study can take as `road.rainfall.daily`."
    return ""


def _holds_several_storms(candidate: Candidate) -> bool:
    storm = column_of(candidate, "storm", "storm_id", "rainstorm")
    has_rain = any(re.search(_RAIN, name, re.IGNORECASE) and name != storm for name in candidate.table.columns)
    if not storm and re.search("storms", candidate.name, re.IGNORECASE):
        storm = column_of(candidate, "date")
    return bool(candidate.kind == "point" and storm and has_rain and candidate.table[storm].nunique() > 1)


def _share_matching(candidate: Candidate, name: str, pattern: str) -> float:
    column = column_of(candidate, name)
    return float(as_text(candidate.table[column]).str.contains(pattern, case=False).mean()) if column else 0.0


def _score(candidate: Candidate, signs: _Signs) -> int:
    if candidate.kind not in signs.kinds or not all(column_of(candidate, name) for name in signs.needed):
        return 0
    name = candidate.name.lower().replace("terrain", "")
    named = bool(re.search(signs.name, name)) and not (signs.unless and re.search(signs.unless, name))
    telling = sum(column_of(candidate, column) is not None for column in signs.columns)
    if not telling:  # A table has no geometry to bear its name out.
        return CONFIDENT * (named and candidate.kind != "table")
    # Any file of landslides may be called so, but only GEO's incident records have several of their columns.
    is_incidents = signs.columns is _INCIDENT_COLUMNS and telling > 1
    return CONFIDENT * named + CONFIDENT + 1 + len(signs.needed) + 2 * (CONFIDENT + 1) * is_incidents


def _raster_role(candidate: Candidate) -> Guess:
    name = candidate.name.lower()
    values = np.unique(candidate.values[np.isfinite(candidate.values)])
    if re.search("geolog|litholog", name):
        return Guess("geology", CONFIDENT)
    if re.search("slope|aspect|shade|curv|ndvi|land_?use|ortho|building|canopy|chm|ndsm|twi|flow_?(acc|dir)", name):
        return Guess(None, remark="it is no input.")
    if np.isin(values, (0, 1)).all() and len(values) and not re.search("dem|dtm", name):
        return Guess("natural_terrain", CONFIDENT * bool(re.search("natural|terrain|hillside|mask", name)))
    if re.search(f"{_RAIN}|storm|precip", name):
        return Guess("mean_annual_rain" if re.search("annual|mean", name) else "rainfall", CONFIDENT)
    # A surface model includes trees and roofs.
    if "dsm" not in name and re.search("dtm|dem|elev|terrain|ground|lidar|height", name):
        return Guess("dem", CONFIDENT + 1)
    return Guess("dem", int(len(values) > 20 and "dsm" not in name))
