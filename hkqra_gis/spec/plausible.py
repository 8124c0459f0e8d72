"""The values that each field may be expected to have. One beyond them is possible, so it is used, with a warning.

These are the project's own limits, set well beyond anything on record in Hong Kong. A field's `minimum` and `maximum`
are the values that cannot be.
"""

import math

from hkqra_gis.spec.field import Field, InputSpec

_BY_UNIT = {"m": 5000.0, "m²": 2e7, "m³": 1e6, "mm": 1500.0, "HK$": 2e9, "km/h": 350.0, "vehicles/h": 30_000.0}
_PLAIN_NUMBER = 1000.0
_BY_NAME = {
    "storeys": (1, 120),
    "population": (0, 10_000),
    "lanes": (1, 12),
    "deaths": (0, 200),
    "area_m2": (10, 2e7),
    "relief_m": (0, 1500),
    "gradient_deg": (0, 75),
    "n_recent": (0, 500),
    "n_relict": (0, 1000),
    "n_wide": (0, 300),
    "max_trail_m": (0, 1900),
    "sum_trail_m": (0, 100_000),
    "toe_length_m": (0, 20_000),
    "toe_position_m": (0, 20_000),
    "works_cost_hkd": (5000, 2e9),
    "speed_kph": (1, 350),
    "mean_annual_mm": (500, 6000),
    "toe_distance_m": (0, 1000),
    "crest_distance_m": (0, 1000),
    "length_m": (0, 1900),
    "face_area_m2": (0, 300_000),
    "thickness_m": (0, 100),
    "year": (1840, 2200),
    "cnpcs": (0, math.inf),
}
_BY_INPUT = {
    ("buildings", "height_m"): (0, 500),
    ("exposures", "height_m"): (0, 500),
    ("exposures", "width_m"): (0, 1900),
    ("routes", "width_m"): (0, 100),
    ("crowns", "width_m"): (0, 300),
    ("trails", "width_m"): (0, 300),
    ("slopes", "height_m"): (0, 200),
}
SELDOM_ZERO = frozenset(
    [
        "steep_area_m2",
        "relief_m",
        "gradient_deg",
        "height_m",
        "width_m",
        "flow_vph",
        "works_effectiveness",
        "location_factor",
        "shadow_angle_deg",
        "capacity_m3",
        "people",
        "presence",
        "hit_chance",
        "mean_annual_mm",
        "debris_share",
        "reach_share",
    ]
)
"""Fields in which 0 is possible, but is more often a blank that some program has filled."""
SELDOM_ALL_ZERO = frozenset(
    ["n_recent", "n_relict", "max_trail_m", "sum_trail_m", "toe_distance_m", "crest_distance_m", "population"]
)


def plausible_range(spec: InputSpec, field: Field) -> tuple[float, float]:
    """A field that is not listed here takes its own `maximum`, or failing that the limit for its unit."""
    if field.name.endswith("_total_score"):
        return -math.inf, math.inf
    limit = _BY_UNIT.get(field.unit, _PLAIN_NUMBER if field.maximum is None else math.inf)
    return _BY_INPUT.get((spec.name, field.name)) or _BY_NAME.get(field.name) or (-math.inf, limit)
