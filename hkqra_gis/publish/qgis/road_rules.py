"""How the road network's layers are drawn: a label, a condition and a paint for each rule, the topmost first."""

import math

from hkqra_gis.publish.qgis.elements import Paint
from hkqra_gis.style.colours import NO_RISK_COLOUR, NOT_ASSESSED_COLOUR
from hkqra_gis.style.road_colours import CLOSES_COLOUR, ISOLATION_CLASSES, LEAST_CLOSURES_PER_KM

_Rules = list[tuple[str, str, Paint]]
_ISOLATION = 'coalesce("isolation_person_days", 0) * 1000 / "length_m"'
_CLOSES = f'"closures_per_year" * 1000 / "length_m" >= {LEAST_CLOSURES_PER_KM:g}'


def _link_rules() -> _Rules:
    rules = []
    for place, each in enumerate(ISOLATION_CLASSES):
        lower = f"{_ISOLATION} >= {each.lower:g}" if each.lower else f"{_ISOLATION} > 0 AND {_CLOSES}"
        upper = f" AND {_ISOLATION} < {each.upper:g}" if math.isfinite(each.upper) else ""
        paint = Paint(each.colour, line_mm=0.6 + 0.2 * place)
        rules.append((f"{each.label} person-days a km a year", lower + upper, paint))
    return [
        *reversed(rules),
        ("Closes, but cuts nobody off", f"{_ISOLATION} = 0 AND {_CLOSES}", Paint(CLOSES_COLOUR, line_mm=0.5)),
        ("Not assessed", '"closures_per_year" IS NULL', Paint(NOT_ASSESSED_COLOUR, line_mm=0.2)),
        ("Seldom or never closes", "ELSE", Paint(NO_RISK_COLOUR, line_mm=0.15)),
    ]


def _community_rules() -> _Rules:
    bands = (("Over half", 0.5, 1.0), ("A tenth to a half", 0.1, 0.5), ("Up to a tenth", 0.0, 0.1))
    return [
        (text, f'"storm_cut_off_chance" > {low} AND "storm_cut_off_chance" <= {high}', Paint(each.colour, marker_mm=3))
        for (text, low, high), each in zip(bands, ISOLATION_CLASSES[::-2], strict=True)
    ]


ROAD_RULES: dict[str, _Rules] = {
    "road_links": _link_rules(),
    "road_loose_ends": [("Dead end near another road", "", Paint("#d7191c", "#ffffff", marker="diamond", marker_mm=3))],
    "storm_communities": _community_rules(),
}
