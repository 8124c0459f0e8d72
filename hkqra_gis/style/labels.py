"""What columns are called where a person reads them: in QGIS and in the workbook."""

from hkqra_gis.spec.field import Field
from hkqra_gis.spec.outputs import OUTPUT_FIELDS

# Only the names that do not read well as they are.
_LABELS = {
    "n": "Deaths",
    "n_recent": "Recent landslides",
    "n_relict": "Relict landslides",
    "n_wide": "Wide landslides",
    "n_buildings": "Buildings exposed",
    "n_routes": "Routes exposed",
    "n_catchments": "Catchments above",
    "n_slopes": "Slopes above",
    "n_sites": "Sites",
    "n_treated": "Slopes treated",
    "n_recorded": "Recorded landslides",
    "catchment_count": "Catchments",
    "slope_count": "Slopes assessed",
    "not_assessed_count": "Slopes not assessed",
    "not_assessed": "Why not assessed",
    "max_trail_m": "Longest trail",
    "sum_trail_m": "All trails",
    "gentle_m": "Gentle ground crossed",
    "offset_m": "Offset from the path",
    "cut_off": "Cut off by the DEM's edge",
    "use_main": "Share lived or worked in",
    "use_lobby": "Share that is lobby",
    "use_car_park": "Share that is car park",
    "use_open": "Share that is open",
    "zone": "Proximity zone",
    "supplied": "Supplied fields",
    "verdict": "Societal risk verdict",
    "fn_limit_ratio": "F-N curve / limit",
    "pll_lower": "PLL, lower end",
    "pll_upper": "PLL, upper end",
    "pll_share": "Share of PLL",
    "pll_hillsides": "Hillside PLL",
    "pll_slopes": "Slope PLL",
    "pll_collapse": "PLL from collapse",
    "pll_toe": "PLL at the toe",
    "pll_crest": "PLL at the crest",
    "pll_removed": "PLL that works remove",
    "rank_best": "Best likely rank",
    "rank_worst": "Worst likely rank",
    "chance_top_100": "Chance of top 100",
    "cost_used_hkd": "Cost of works",
    "icaf_hkd": "Cost per life saved",
    "max_justifiable_hkd": "Justifiable expenditure",
    "justified": "Works justified",
    "ctl_category": "Consequence-to-life category",
    "cov": "Coefficient of variation",
    "nearest_name": "Nearest named facility",
    "nearest_name_m": "Distance to the named facility",
}
_CAPITALS = {"pll", "id", "dem", "icaf", "cnpcs", "sift", "h1", "h2", "h3", "h4", "a", "b", "c", "d"}
_UNIT_WORDS = {"m", "m2", "m3", "km2", "mm", "deg", "hkd", "vph", "kph", "percent"}


def described(name: str) -> Field:
    return OUTPUT_FIELDS.get(name) or Field(name, "text", "")


def label(name: str) -> str:
    """A short heading with its unit, such as "Steep area (m²)"."""
    unit, words = described(name).unit, name.split("_")
    if unit and words[-1] in _UNIT_WORDS:
        words.pop()
    text = _LABELS.get(name) or " ".join(word.upper() if word in _CAPITALS else word for word in words)
    text = text[0].upper() + text[1:]
    return f"{text} ({unit})" if unit and not name.endswith("per_year") else text
