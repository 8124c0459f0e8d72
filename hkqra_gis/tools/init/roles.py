"""Which input a file is, told from its geometry, its columns and its name."""

import re
from dataclasses import dataclass

import numpy as np

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.records import as_text
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.schemas import BUILDING_IDS, BUILDING_TOPS
from hkqra_gis.tools.init.inspection import Candidate

CONFIDENT = 2
"""A name or a telling column gives this score. Anything less is a guess."""


@dataclass(frozen=True)
class _Signs:
    kinds: tuple[str, ...]
    name: str
    columns: tuple[str, ...] = ()
    """Any of these columns tells the role."""
    needed: tuple[str, ...] = ()


_SIGNS = {
    "crowns": _Signs(("point",), "crown|entli|landslide|slide|scar", ("ENTLI_NO", "SLIDE_TYPE", "landslide_id")),
    "trails": _Signs(("line",), "trail|runout|entli|debris|slide", ("ENTLI_NO", "SLIDE_TYPE", "landslide_id")),
    "buildings": _Signs(
        ("polygon", "point"),
        "building|bldg|footprint|house|structure|建築|樓",
        (*BUILDING_IDS, *BUILDING_TOPS, "storeys", "render_height", "building:levels"),
    ),
    "routes": _Signs(
        ("line",),
        r"road|route|transport|rail|street|highway|cent(er|re)line|道路",
        ("ROUTE_ID", "STREET_ENAME", "facility_class", "highway", "brunnel"),
    ),
    "drainage": _Signs(("line",), "drain|stream|river|hydro|watercourse", ("waterway",)),
    "exposures": _Signs(("table", "line", "polygon", "point"), "exposure", ("zone",), needed=("catchment_id",)),
    "catchments": _Signs(("polygon", "table"), "catchment|hlc", ("CATCH_NO", "catchment_type", "steep_area_m2")),
    "zone_chart": _Signs(("table",), "chart", ("from_angle_deg",), needed=("from_gentle_m",)),
    "slopes": _Signs(("polygon", "table"), "slope", ("SLOPE_NO", "slope_id", "slope_type", "SIFT_CLASS", "TOE_FACI")),
    "incidents": _Signs(("point",), "incident", ("INCID", "incident_id")),
    "rainfall": _Signs(("point",), "rain|gauge|storm", ("rain_mm", "Rainfall")),
    "districts": _Signs(("polygon",), "district", ("district",)),
    "place_names": _Signs(("point", "line", "polygon"), "names?(?![a-z])|gazetteer|地名"),
    "natural_terrain": _Signs(("polygon",), "natural|hillside"),
}
_FALLBACKS = {"point": "crowns", "line": "routes", "polygon": "buildings"}


def column_of(candidate: Candidate, *names: str) -> str | None:
    for name in names:
        try:
            if column := find_column(candidate.table, name):
                return column
        except InputError:
            continue
    return None


def role_of(candidate: Candidate) -> tuple[str | None, int]:
    """The input that this most likely is, and how strong the signs are."""
    if candidate.kind == "raster":
        return _raster_role(candidate)
    if not candidate.size:
        return None, 0
    scores = {role: _score(candidate, signs) for role, signs in _SIGNS.items()}
    if (classes := column_of(candidate, "facility_class")) and candidate.kind in ("point", "polygon"):
        has_building_class = as_text(candidate.table[classes]).str.upper().str.startswith("B").any()
        scores["buildings"] += CONFIDENT if has_building_class else 0
    if scores["place_names"]:  # A file called street_names is not the routes.
        scores["place_names"] += 1
    role = max(scores, key=lambda name: scores[name])
    return (role, scores[role]) if scores[role] else (_FALLBACKS.get(candidate.kind), 0)


def _score(candidate: Candidate, signs: _Signs) -> int:
    if candidate.kind not in signs.kinds or not all(column_of(candidate, name) for name in signs.needed):
        return 0
    named = bool(re.search(signs.name, candidate.name.replace("terrain", ""), re.IGNORECASE))
    telling = column_of(candidate, *signs.columns) is not None
    # A table has no geometry to bear its name out.
    return CONFIDENT * named * (telling or candidate.kind != "table") + (CONFIDENT + 1 + len(signs.needed)) * telling


def _raster_role(candidate: Candidate) -> tuple[str | None, int]:
    name = candidate.name.lower()
    values = np.unique(candidate.values[np.isfinite(candidate.values)])
    if np.isin(values, (0, 1)).all() and len(values) and not re.search("dem|dtm", name):
        return "natural_terrain", CONFIDENT * bool(re.search("natural|terrain|hillside|mask", name))
    if re.search("(?<!ter)(?<!d)rain|storm|precip", name):
        return ("mean_annual_rain" if re.search("annual|mean", name) else "rainfall"), CONFIDENT
    if re.search("slope|aspect|shade|curv|ndvi|geolog|landuse|land_use|ortho|risk", name):
        return None, 0
    if re.search("dtm|dem|elev|terrain|ground|lidar|height", name):
        return "dem", CONFIDENT + 1
    # A surface model includes trees and roofs.
    return "dem", int(len(values) > 20 and "dsm" not in name)
