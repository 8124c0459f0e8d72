"""A man-made slope's risk, step by step (GEO Report 177)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.slopes.model import coefficients
from hkqra_gis.slopes.model.coefficients import REFERENCE_WIDTH_M, band
from hkqra_gis.slopes.model.engine import PROXIMITY, SlopeRisk, slope_risk
from hkqra_gis.spec.slopes import BUILDING_GROUPS, MODEL_FIELDS
from hkqra_gis.style.plain_text import heading, shown, table
from hkqra_gis.tools.explain.parts import closing, inputs, opening

_IN_ORDER = (
    *("slope_type", "standard", "squatter", "height_m", "length_m", "angle_deg", "face_area_m2"),
    *("toe_facility_id", "toe_group", "toe_distance_m", "shadow_angle_deg"),
    *("crest_facility_id", "crest_group", "crest_distance_m"),
)
_INPUTS = (*_IN_ORDER, *(field.name for field in MODEL_FIELDS if field.affects_pll and field.name not in _IN_ORDER))


def explain_slope(folder: ResultFolder, slope: pd.DataFrame, ranked_count: int) -> Iterator[str]:
    site = slope.iloc[0]
    yield from opening(f"Slope {site['slope_id']}", site, ranked_count)
    if pd.isna(site["pll"]):
        yield f"Not assessed: {site['not_assessed']}. Its risk is unknown, not zero."
        yield from heading("What is known of it")
        yield from inputs(site, _INPUTS)
        return
    yield "Tables and sections are those of GEO Report 177."
    yield from heading("The slope")
    yield from inputs(site, _INPUTS)
    risk = slope_risk(slope)
    yield from _frequency(site, risk)
    for side in PROXIMITY:
        yield from _consequence(site, risk, side)
    totals = risk.totals().iloc[0]
    yield from heading("Sum")
    yield f"  {totals['pll_toe']:.6e} at the toe + {totals['pll_crest']:.6e} at the crest"
    yield from closing(totals["pll"], site["pll"])
    if pd.notna(other := site.get("pll_other_band")):
        yield f"The measured height is within its error of a band's limit. Across it the PLL is {other:.3g}."


def explain_slopes_beside(slopes: pd.DataFrame, facility_id: str) -> Iterator[str]:
    """What man-made slopes bring a facility, which is no part of its hillside PLL."""
    rows = [
        (slope["slope_id"], side, slope[f"pll_{side}"])
        for side in PROXIMITY
        if f"{side}_facility_id" in slopes
        for _, slope in slopes[slopes[f"{side}_facility_id"] == facility_id].iterrows()
    ]
    if rows:
        yield from heading(f"Man-made slopes beside facility {facility_id}", "=")
        yield "This risk is counted under the slopes, not in ranked_facilities.csv. Explain a slope to see its working."
        yield from table(("slope_id", "The facility is at its", "PLL there"), rows)


def explain_threats(folder: ResultFolder, site_id: str) -> Iterator[str]:
    """The buildings in reach of a slope, or the slopes that reach a building."""
    if "slope_threats" not in folder.layer_names:
        return
    columns = ["facility_id", "slope_id", "side", *PROXIMITY.values(), "individual_risk", "individual_risk_counted"]
    threats = folder.attributes("slope_threats", columns)
    threats = threats[(threats["facility_id"] == site_id) | (threats["slope_id"] == site_id)]
    if len(threats):
        yield from heading("Individual risk from man-made slopes, a year", "=")
        yield "Each is the sum of failures a year x V x failure's width / slope's length x criteria.presence."
        yield "Slopes that stand side by side share that width, so the lesser counts for less."
        headings = ("facility_id", "slope_id", "Side", "Shadow angle, °", "From the crest, m", "Alone", "Counted")
        yield from table(headings, threats[columns].itertuples(index=False))


def _frequency(site: pd.Series, risk: SlopeRisk) -> Iterator[str]:
    model = coefficients.failure_model(site["slope_type"], site["standard"], bool(site["squatter"]))
    frequency = risk.frequency
    heights = _band_of(site["height_m"], model.height_limits_m, " m")
    yield from heading("Failures a year")
    source = f"{model.frequency_source}; height {heights}"
    yield f"  Rate = {shown(frequency.per_m2[0])} a year for each m² of face ({source})"
    yield f"  Failures = rate x {shown(frequency.face_area_m2[0])} m² = {shown(frequency.total_per_year[0])} a year"
    yield ""
    names = _class_names(site["slope_type"])
    rows = zip(names, frequency.shares[0], frequency.per_year[0], strict=False)
    yield from table(("Failure", f"Share ({model.shares_source})", "Failures a year"), rows)


def _consequence(site: pd.Series, risk: SlopeRisk, side: str) -> Iterator[str]:
    factors = getattr(risk, side)
    group = site[f"{side}_group"]
    slope_type = site["slope_type"]
    yield from heading(f"Deaths at the {side}")
    if group == "none":
        yield "  There is no facility."
        return
    vulnerability = coefficients.vulnerability_table(side, slope_type, group in BUILDING_GROUPS)
    nearness = site[PROXIMITY[side]]
    what = "shadow angle"
    unit = "°"
    if side == "crest" and slope_type == "fill":
        what, unit = "distance from the crest", " m"
    elif side == "crest":
        nearness = nearness / site["height_m"]
        what = "distance from the crest / height"
        unit = ""
    yield f"  N, deaths in the reference landslide = {shown(factors.fatalities[0])} (Table H1, group {group})"
    yield f"  M, mean factor for multiple deaths = {shown(factors.multiple_fatality[0])} (Table H1, note 1)"
    yield f"  S, scale = the failure's width (Table H13) / {REFERENCE_WIDTH_M:g} m"
    yield "  C, further deaths if a building collapses (Table H1, note 2)"
    column = _band_of(nearness, vulnerability.limits, unit)
    yield f"  V, vulnerability ({vulnerability.source}): the {what} is {shown(nearness)}{unit}, so {column}"
    yield ""
    pll = risk.frequency.per_year[0] * factors.deaths[0]
    columns = (factors.scale[0], factors.collapse_fatalities[0], factors.vulnerability[0], factors.deaths[0])
    rows = zip(_class_names(slope_type), *columns, risk.frequency.per_year[0], pll, strict=False)
    yield from table(("Failure", "S", "C", "V", "Deaths = (N x M x S + C) x V", "Failures a year", "PLL"), rows)
    yield f"  Together: {pll.sum():.6e} deaths a year"


def _class_names(slope_type: str) -> list[str]:
    classes = coefficients.failure_classes(slope_type)
    volumes = classes["volume"].str.replace("to_", "up to ").str.replace("_", " ") + " m³"
    return volumes.where(classes["mechanism"] == "any", classes["mechanism"] + ", " + volumes).tolist()


def _band_of(value: float, limits: np.ndarray, unit: str) -> str:
    if not len(limits):
        return "any"
    position = int(band(np.asarray(value), limits))
    lower = [f"over {limits[position - 1]:g}{unit}"] if position else []
    upper = [f"up to {limits[position]:g}{unit}"] if position < len(limits) else []
    return " and ".join(lower + upper)
