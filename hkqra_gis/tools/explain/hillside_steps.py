"""The factors of Report 191's two models, each beside its source. The figures are the engine's own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.climate import storms_per_year
from hkqra_gis.hillsides.model.coefficients import CHANNELISED_SHARE_OF_DEPRESSION, HAZARDS, SCENARIOS, SIZE_CLASSES
from hkqra_gis.hillsides.model.consequence import HOUSE_STOREYS, SCALE_TIMES_LOCATION_CAP, is_occupied
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2, Frequency
from hkqra_gis.spec.hillsides import HillsideSettings, Model
from hkqra_gis.spec.inputs import CATCHMENT_TYPES, CATCHMENTS, ROUTE_CLASSES, USES
from hkqra_gis.style.plain_text import heading, shown, table
from hkqra_gis.tools.explain.parts import inputs

_INPUTS = [field.name for field in CATCHMENTS.fields if field.affects_pll and field.name != CATCHMENTS.id_field]
_UPDATES = {"none": "F_T", "half": "(F_T + F_A) / 2", "full": "F_A", "conservative": "the greater of F_T and F_A"}
_BY_AREA = "Steep area: S to {small_up_to_m2:,} m², M to {medium_up_to_m2:,} m², then L"
_LOW = ("Relief under {low_relief_under_m} m: down", "section B.5(b)")
_HIGH = "Relief from {high_relief_from_m} m and gradient from {steep_from_deg}°"
_VALLEY_STEPS = {
    "area": (_BY_AREA, "Table B6"),
    "low_relief": _LOW,
    "high_relief": (f"{_HIGH}, drainage line, many deposits: up", "section B.5(b), Table B7"),
    "deposits": ("Not much deposit: down", "Table B7"),
    "landslides": ("Short past trails: down; long ones: up", "Table B8"),
}
_OPEN_STEPS = {
    "area": (_BY_AREA, "Table B9"),
    "low_relief": _LOW,
    "high_relief": (f"{_HIGH}: up", "section B.5(b)"),
    "landslides": ("Two or more wide landslides: up", "section B.5(c)"),
}


def frequency_steps(catchment: pd.Series, frequency: Frequency, row: int, settings: HillsideSettings) -> Iterator[str]:
    yield from heading("The catchment")
    yield from inputs(catchment, _INPUTS, _assumed_counts(catchment))
    yield from _size_class(catchment, frequency, row)
    yield from _rate(catchment, frequency, row, settings)
    yield from _sizes(catchment, frequency, row, settings)


def _assumed_counts(catchment: pd.Series) -> dict[str, str]:
    if catchment.get("is_beyond_inventory"):
        names = ("n_recent", "n_relict", "n_wide", "max_trail_m", "sum_trail_m")
        return dict.fromkeys(names, "assumed: the inventory may not reach it")
    return {"n_relict": "assumed: the inventory marks none as relict"} if catchment.get("lacks_older") else {}


def _size_class(catchment: pd.Series, frequency: Frequency, row: int) -> Iterator[str]:
    is_open = catchment["catchment_type"] == "S"
    yield from heading("Size class")
    limits = coefficients.table("size_limits").iloc[int(is_open)]
    rows = []
    for name, (rule, source) in (_OPEN_STEPS if is_open else _VALLEY_STEPS).items():
        step = int(frequency.size_steps[name][row])
        result = SIZE_CLASSES[step] if name == "area" else f"{step:+}" if step else "no step"
        if name == "area" and pd.notna(catchment["size_scale"]):
            source += f", with the area x {shown(catchment['size_scale'])} (size_scale)"
        rows.append((rule.format(**limits), result, source))
    basis = "kept within S to VL" if pd.isna(catchment["fixed_size_class"]) else "supplied, in place of these steps"
    rows.append(("Size class", SIZE_CLASSES[frequency.size_class[row]], basis))
    yield from table(("Rule", "Result", "Source"), rows)


def _rate(catchment: pd.Series, frequency: Frequency, row: int, settings: HillsideSettings) -> Iterator[str]:
    scenarios = coefficients.table("scenarios")
    area_km2 = catchment["area_m2"] / M2_PER_KM2
    storms = scenarios["storms_per_year"]
    density = scenarios["landslides_per_km2"]
    yield from heading("Landslides a year that an inventory would map (section B.4)")
    rows = [
        ("F, storms a year", *storms, "Table B3"),
        ("D, landslides a km²", *density, "Table B3"),
        (f"F x D x {shown(area_km2)} km²", *(storms * density * area_km2), "Table B4"),
    ]
    if settings.scenario_frequency or settings.rain_increase:
        wetter = f"climate.rain_increase = {settings.rain_increase:g}; D has the storms moved into E"
        source = wetter if settings.rain_increase else "hillsides.scenario_frequency"
        rows.append(("F used from here on", *storms_per_year(settings), source))
    yield from table(("Rainfall scenario", *SCENARIOS, "Source"), rows)
    yield ""
    yield f"  Theoretical, F_T = the sum of F x D x area = {shown(frequency.theoretical_per_year[row])}"
    if np.isnan(actual := frequency.actual_per_year[row]):
        yield "  Actual, F_A: the catchment has no landslide counts, so it is taken as F_T"
    else:
        recent, relict = (
            f"{catchment[f'n_{age}']} / {getattr(settings, f'{age}_years'):g}" for age in ("recent", "relict")
        )
        yield f"  Actual, F_A = (2 x {recent} + {relict}) / 3 = {shown(actual)}"
        if catchment.get("is_beyond_inventory"):
            yield "  Those counts are assumed, as the inventory may not reach this hillside."
    adjustment = frequency.adjustment[row]
    yield f"  Estimated, F_E = {_UPDATES[settings.update]} = {shown(adjustment * frequency.theoretical_per_year[row])}"
    yield f"  Adjustment, F' = F_E / F_T = {shown(adjustment)} (Table B5)"


def _sizes(catchment: pd.Series, frequency: Frequency, row: int, settings: HillsideSettings) -> Iterator[str]:
    is_open = catchment["catchment_type"] == "S"
    size_class = frequency.size_class[row]
    all_groups = coefficients.table("magnitude_groups")
    groups = all_groups.loc[all_groups["family"] == ("S" if is_open else "CT"), SIZE_CLASSES[size_class]]
    shares = coefficients.magnitude_shares()[int(is_open), size_class]
    group_table, share_table = ("B11", "B13") if is_open else ("B10", "B12")
    hazards = coefficients.table("hazards")
    recognition_source = "hillsides.recognition" if settings.recognition else "Table B15"
    rows = [
        ("Notional volume, m³", *hazards["notional_volume_m3"], "Table B2"),
        *(
            (f"Share in scenario {name}", *share, f"Table {share_table}, group {group} (Table {group_table})")
            for name, group, share in zip(SCENARIOS, groups, shares, strict=True)
        ),
        ("R, recognition factor", *(settings.recognition or hazards["recognition"]), recognition_source),
        *(
            (f"A year in scenario {name}", *per_year, "F' x F x D x area x share / R")
            for name, per_year in zip(SCENARIOS, frequency.per_year[row], strict=True)
        ),
        ("Landslides a year", *frequency.per_year[row].sum(axis=0), "their sum (Table B16)"),
    ]
    yield from heading("Landslides a year, by volume (section B.5)")
    yield from table(("Hazard", *HAZARDS, "Source"), rows)


def consequence_steps(exposure: pd.Series, risk: HillsideRisk, row: int, model: Model) -> Iterator[str]:
    factors = risk.consequence
    kind = CATCHMENT_TYPES[risk.source_type[row]]
    is_route = exposure["facility_class"] in ROUTE_CLASSES
    is_protected = not is_route and pd.notna(exposure["protected"]) and bool(exposure["protected"])
    name = f" ({exposure['name']})" if pd.notna(exposure.get("name")) else ""
    yield from heading(f"Deaths at {exposure['facility_id']}{name}")
    used = ["facility_class", "angular_elevation_deg", "gentle_m", "zone"]
    used += [] if is_route else ["storeys", "protected", "occupied", *USES]
    used += ["offset_m", "location_factor"] if kind != "S" else [] if is_route else ["width_m"]
    own_ground = [name for name in ("source_type", "source_size_class") if pd.notna(exposure.get(name))]
    used += [*own_ground, "debris_share", "reach_share", "shielded_from", *(["crossings"] if is_route else [])]
    yield from inputs(exposure, used)
    yield ""
    yield _people(exposure, factors.population[row], model, is_route, is_protected)
    yield ""

    estimate = "high" if model == "high" else "best"
    protection = "with" if is_protected else "without"
    vulnerability = _zone_tables("vulnerability", kind, model, estimate=estimate, protection=protection)
    cap = "" if kind == "S" else f"at most {SCALE_TIMES_LOCATION_CAP:g} (section C.5)"
    direct = factors.direct_deaths[row]
    collapse = factors.collapse_deaths[row]
    rows = [
        (f"V, vulnerability in zone {exposure['zone']}", *factors.vulnerability[row], vulnerability),
        ("S, scale factor", *factors.scale[row], "Table C11"),
        *_location_rows(kind, risk.toe_length_m[row], factors.location[row], is_route),
        ("S x L", *factors.scale_times_location[row], cap),
        *_arrival_rows(exposure, risk, row),
        ("Direct deaths", *direct, "P x V x S x L (Equation C1) x A"),
    ]
    if not is_route:
        rows += _collapse_rows(exposure, risk, row, kind, model)
    per_year = risk.per_year[row].sum(axis=0)
    basis = "as above, in the volumes of the ground that drains here" if own_ground else "above"
    pll = per_year * (direct + collapse)
    rows += [("Landslides a year", *per_year, basis), ("PLL", *pll, "landslides a year x all deaths")]
    yield from table(("Hazard", *HAZARDS, "Source"), rows)
    yield f"  Together: {pll.sum():.6e} deaths a year"


def _arrival_rows(exposure: pd.Series, risk: HillsideRisk, row: int) -> list[tuple[object, ...]]:
    factors = risk.consequence
    rule = "debris_share x reach_share, or 0 if shielded (the project's own rule)"
    if not factors.held[row].any():
        return [("A, share that arrives", *factors.arriving[row], rule)]
    barrier = f", mainly at {exposure['barrier_id']}" if pd.notna(exposure.get("barrier_id")) else ""
    if pd.notna(is_assumed := exposure.get("capacity_assumed")) and is_assumed:
        barrier += ", whose capacity is assumed"
    return [
        ("Share that heads here", *factors.approaching[row], rule),
        ("Share that barriers hold", *factors.held[row], f"held_h1 to held_h4{barrier}"),
        ("A, share that arrives", *factors.arriving[row], "the first x (1 - the second)"),
    ]


def _people(exposure: pd.Series, population: float, model: Model, is_route: bool, is_protected: bool) -> str:
    if not is_occupied(exposure.to_frame().T).all():
        return "  P, people at risk = 0, as it is not occupied (section 4.3)"
    if is_route:
        crossings = exposure.get("crossings")
        times = f", times {shown(crossings)} crossings" if pd.notna(crossings) and crossings != 1 else ""
        return f"  P, people at risk = {shown(population)} (Table C3{times})"
    column, source = ("high", "C21") if model == "high" else ("best", "C2")
    full = coefficients.table("population").set_index("facility_class").loc[exposure["facility_class"], column]
    main, lobby, car_park, open_space = (shown(exposure[name]) for name in USES)
    twice, equation = ("", "C2") if is_protected else (" x 2", "C3")
    occupancy = f"0.75 x ({main} + {lobby} / 5 + {car_park} / 10{twice} + {open_space} / 60{twice}) + 0.25"
    return f"  P, people at risk = {full:g} x ({occupancy}) = {shown(population)} (Table {source}, Equation {equation})"


def _location_rows(kind: str, toe_m: float, location: np.ndarray, is_route: bool) -> list[tuple[object, ...]]:
    if kind != "S":
        return [("L, location factor", *location, "Table C12")]
    if is_route:
        return [("L, location factor", *location, "a route runs along the whole toe (section C.5)")]
    source = f"max(w, width_m) / {shown(toe_m)} m of toe, at most 1 (Equations C4, C5)"
    widths_m = coefficients.table("hazards")["open_slope_width_m"]
    return [("w, landslide's width, m", *widths_m, "Table C13"), ("L, location factor", *location, source)]


def _collapse_rows(
    exposure: pd.Series, risk: HillsideRisk, row: int, kind: str, model: Model
) -> list[tuple[object, ...]]:
    factors = risk.consequence
    is_house = exposure["facility_class"] in ("B1", "B2")
    is_low = is_house if pd.isna(exposure["storeys"]) else exposure["storeys"] <= HOUSE_STOREYS
    estimate = "low" if model == "low" else "best"
    storeys = "up_to_3" if is_low else "over_3"
    chance = _zone_tables("collapse_probability", kind, model, estimate=estimate, storeys=storeys)
    upstairs = "Table C14" + (f" x (storeys - 1) / {HOUSE_STOREYS - 1}" if is_house else "")
    location = "L" if kind == "S" else "L squared, at most 1"
    return [
        ("Pc, people upstairs", *[factors.collapse_population[row]] * len(HAZARDS), upstairs),
        ("Vc, chance of collapse", *factors.collapse_probability[row], chance),
        ("Lc, location factor", *factors.collapse_location[row], f"{location} (section C.6)"),
        ("Deaths in a collapse", *factors.collapse_deaths[row], "Pc x Vc x Lc (Equation C6) x A"),
    ]


def _zone_tables(name: str, kind: str, model: Model, **keys: str) -> str:
    """The table that a factor comes from, or the two that are mixed for a depression."""
    rows = coefficients.table(name)
    rows = rows[(rows[list(keys)] == pd.Series(keys)).all(axis=1)]
    number = dict(zip(rows["hazard"].str[0], rows["table"], strict=True))
    if kind != "T" or model == "low":
        return f"Table {number[kind]}"
    share = CHANNELISED_SHARE_OF_DEPRESSION
    return f"{1 - share:g} x Table {number['T']} + {share:g} x Table {number['C']} (section C.7(d))"
