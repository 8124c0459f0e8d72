"""Numbers and classes as a planner would say them. scripts/text.js writes numbers by the same rules."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.style.language import CHINESE, catalogue, current_language, tr

BLANK = "–"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST_DECIMAL = 1e-6

LABELS: dict[str, dict[str, str]] = {
    "catchment_type": {"C": "Stream valley", "T": "Hollow", "S": "Open hillside"},
    "facility_class": {
        "B1": "House",
        "B2": "Cluster of houses",
        "B3": "Building of 4 to 10 storeys",
        "B4": "Building of 11 to 20 storeys",
        "B5": "Tower of over 20 storeys",
        "B6": "Sensitive structure",
        "R1": "Bus depot or minor route",
        "R2": "Bus route",
        "R3": "Route to a vulnerable area",
        "R4": "Main road (Pink route)",
        "R5": "Major road (Red route)",
        "R6": "Railway or tramway",
    },
    "size_class": {"S": "Small", "M": "Medium", "L": "Large", "VL": "Very large"},
    "hazard": {"H1": "20 to 200 m³", "H2": "200 to 2,000 m³", "H3": "2,000 to 20,000 m³", "H4": "Over 20,000 m³"},
    "scenario": {"A": "Up to 10%", "B": "10 to 20%", "C": "20 to 30%", "D": "30 to 35%", "E": "Over 35%"},
    "zone": {"1": "1, the most exposed", "8": "8, the least exposed"},
    "high_in": {
        "both": "High in both models",
        "report_191": "High in Report 191’s model only",
        "runout": "High in the runout model only",
        "neither": "High in neither model",
    },
    "hillside_model": {"report_191": "GEO Report 191", "runout": "Runout model"},
    "difference": {
        "slight": "The two models agree within a factor of two.",
        "more_landslides": "From the ground’s steepness, shape and rock, the runout model expects more landslides.",
        "fewer_landslides": "From the ground’s steepness, shape and rock, the runout model expects fewer landslides.",
        "more_arrives": "In the runout model, more of the debris reaches buildings and routes.",
        "less_arrives": "In the runout model, more of the debris stops short of buildings and routes, or misses them.",
        "less_held": "In the runout model, more of the debris passes the barriers.",
        "more_held": "In the runout model, barriers hold back more of the debris.",
    },
    "slope_type": {"soil_cut": "Soil cut", "rock_cut": "Rock cut", "fill": "Fill slope", "wall": "Retaining wall"},
    "standard": {
        "old": "Old, not upgraded",
        "old_technology": "Treated by older methods",
        "surface_works": "Surface works only",
        "new": "Built to modern standards",
        "robust": "Robust, as with soil nails",
    },
    "group": {
        "1a": "Densely occupied building",
        "1b": "Very busy road, shelter or cottage area",
        "2a": "Other building",
        "2b": "Busy road or major infrastructure",
        "3": "Moderately used road, or busy open space",
        "4": "Lightly used road or open space",
        "5": "Remote area or very quiet road",
        "none": "Nothing",
    },
    "verdict": {
        "unacceptable": "Unacceptable",
        "intense_scrutiny": "Intense scrutiny",
        "alarp": "Reduce if practicable",
        "broadly_acceptable": "Broadly acceptable",
    },
    "individual_verdict": {
        "above_existing_limit": "Above both limits",
        "above_new_limit": "Above new-build limit",
        "within_limits": "Within both limits",
    },
    "programme_status": {
        "not_started": "Not started",
        "studying": "Being studied",
        "no_works_needed": "No works needed",
        "works_built": "Works built",
    },
    "chosen_for": {
        "under_way": "Work under way",
        "sole_access": "Sole access",
        "priority": "Its priority",
        "neighbour": "Its neighbour",
        "rule": "A rule",
    },
    "checks": {
        "small_footprint": "Small footprint",
        "assumed_height": "Assumed height",
        "one_facility": "One building",
        "man_made_face": "Looks man-made",
        "large_valley": "Large valley",
        "assumed_barrier": "Assumed barrier",
        "edge_of_data": "Edge of the data",
        "models_disagree": "Models disagree",
        "assumed_standard": "Assumed standard",
        "measured_height": "Measured height",
    },
    "returned": {
        "new_landslides": "It was finished, but new landslides have since raised its risk.",
        "new_buildings": "It was finished, but new or larger buildings have since raised its risk.",
        "higher_risk": "It was finished, but its risk has since risen.",
    },
    "input": {"dem": "Elevation model", "crowns": "Landslide crowns", "trails": "Landslide trails"},
    "update": {"none": "Ignored", "half": "Half weight", "full": "Full weight", "conservative": "Only to raise it"},
    "case": {
        "best_estimate_with_scenario_e": "Best estimate, with extreme rain",
        "pessimistic_with_scenario_e": "Pessimistic, with extreme rain",
    },
}
LABELS["site_type"] = LABELS["catchment_type"] | LABELS["slope_type"]
LABELS["kind"] = {"hillside": "Natural hillside", "slope": "Man-made slope"}
LARGE_UNITS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
LARGE_UNITS_ZH = ((1e12, "萬億"), (1e8, "億"), (1e4, "萬"))


def _or_blank(write: Callable[..., str]) -> Callable[..., str]:
    @wraps(write)
    def guarded(value: Any, *arguments: Any) -> str:
        return BLANK if pd.isna(value) else write(value, *arguments)

    return guarded


@_or_blank
def figure(value: float, digits: int = 3) -> str:
    """Significant digits, with a power of ten only where zeros would be hard to count."""
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else tr("no limit")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    rounded = float(f"{mantissa}e{exponent}")
    power = int(exponent)
    if abs(rounded) < _SMALLEST_DECIMAL:
        return f"{float(mantissa):g}×10{str(power).translate(_RAISED)}"
    text = f"{rounded:,.{max(digits - 1 - power, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


@_or_blank
def large(value: float, digits: int = 2) -> str:
    rounded = float(f"{value:.{digits - 1}e}")
    for size, word in LARGE_UNITS_ZH if current_language() == CHINESE else LARGE_UNITS:
        if rounded >= size:
            return f"{figure(rounded / size, digits)}{word}"
    return figure(rounded, digits)


@_or_blank
def whole(value: float) -> str:
    return f"{value:,.0f}"


@_or_blank
def percent(share: float) -> str:
    """Never rounded to none or to all."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


@_or_blank
def money(hkd: float) -> str:
    return tr("HK${sum}", sum=large(hkd, 3))


@_or_blank
def one_in(chance: float) -> str:
    return tr("1 in {n}", n=large(1 / chance)) if chance > 0 else tr("none")


@_or_blank
def toll(pll: float) -> str:
    """A PLL as a yearly count or, if it is well under one, as the wait for one death."""
    if pll == 0:
        return tr("no deaths")
    if pll < 0.5:
        return tr("one death every {n} years", n=large(1 / pll))
    return tr("one death a year") if figure(pll, 2) == "1" else tr("{n} deaths a year", n=figure(pll, 2))


def count(number: int, noun: str, plural: str = "") -> str:
    """Chinese has no plural, so its message is "{n} " and the singular."""
    if current_language() == CHINESE:
        return tr(f"{{n}} {noun}", n=f"{number:,}")
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


@_or_blank
def label(value: Any, kind: str = "") -> str:
    """A class in plain words."""
    text = str(value).replace("_", " ")
    if str(value) in LABELS.get(kind, {}):
        return tr(LABELS[kind][str(value)])
    text = text[:1].upper() + text[1:]
    # It may be a word of the user's own, which no catalogue could hold.
    return tr(text) if current_language() == CHINESE and text in catalogue() else text


@_or_blank
def yes_no(flag: bool) -> str:
    return tr("Yes") if flag else tr("No")


def written(value: Any, style: str) -> str:
    """A table cell: `style` names a filter, or a kind of class."""
    return FILTERS[style](value) if style in FILTERS else label(value, style)


def meaning(column: str) -> str:
    return OUTPUT_FIELDS[column].meaning if column in OUTPUT_FIELDS and current_language() != CHINESE else ""


FILTERS: dict[str, Callable[..., str]] = {
    "text": _or_blank(str),
    "counted": count,
    **{f.__name__: f for f in (figure, large, whole, percent, money, one_in, toll, label, yes_no, written, meaning)},
}
