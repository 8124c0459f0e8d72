"""The last decision, made on the finished layers: the order of action, what to check, and the years."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.merging import merged
from hkqra_gis.core.frames import as_layer, shapes_of
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.programme import listing
from hkqra_gis.decisions.programme.checks import catchment_checks, listed_checks, slope_checks
from hkqra_gis.decisions.programme.neighbours import Neighbours
from hkqra_gis.decisions.programme.priority import agreed_pll, model_figures, priorities, score_factors, widened_ranks
from hkqra_gis.decisions.programme.progress import is_closed
from hkqra_gis.decisions.programme.targets import find_targets
from hkqra_gis.decisions.programme.years import fill_years
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.model.programme import own_cost_hkd
from hkqra_gis.spec.outputs import with_output_types
from hkqra_gis.spec.pipeline_file import PipelineFile
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.spec.programme import ProgrammeSettings

_CARRIED = (
    *("pll", "pll_removed", "cost_used_hkd", "programme_status", "returned", "isolation_person_days"),
    *("place", "place_zh", "district", "district_zh", "programme_rule"),
)


def with_programme(
    context: Context, whole: Outputs, progress: dict[str, pd.DataFrame], facilities: pd.DataFrame | None
) -> Outputs:
    """Add to the other stages' merged outputs each site's progress, priority and checks, and any yearly programme."""
    whole = _revised(whole, Outputs(columns=progress))
    programme = draw_up_programme(whole.layers, whole.tables, facilities, context.settings, context.problems)
    areas = {name: as_layer(layer, context.inputs.crs) for name, layer in programme.layers.items()}
    return _revised(whole, replace(programme, layers=areas))


def _revised(whole: Outputs, part: Outputs) -> Outputs:
    """Merge `part` into `whole`. A column that its layer has already is replaced where it stands."""
    layers, tables, added = dict(whole.layers), dict(whole.tables), {}
    for name, columns in part.columns.items():
        known = with_output_types(columns.filter(list(layers[name].columns)))
        for frames, key in ((layers, name), (tables, f"ranked_{name}")):
            frames[key] = frames[key].assign(**known.reindex(frames[key][ID_FIELDS[name]]).set_axis(frames[key].index))
        added[name] = columns.drop(columns=known.columns)
    return merged([replace(whole, layers=layers, tables=tables), replace(part, columns=added)])


def draw_up_programme(
    layers: Mapping[str, pd.DataFrame],
    tables: Mapping[str, pd.DataFrame],
    facilities: pd.DataFrame | None,
    settings: PipelineFile,
    problems: Problems,
) -> Outputs:
    """Give every assessed site its priority and checks; and with `[programme]`, fill the years."""
    assessed = {name: layers[name][layers[name]["pll"].notna()] for name in SCOPES if name in layers}
    programme = settings.programme if settings.programme and settings.programme.lists_years else None
    if not assessed:
        if programme:
            problems.warn("programme", "the run has no catchments and no slopes", "no years were filled")
        return Outputs()
    targets = find_targets(layers, settings.facilities.same_route_m) if "catchments" in assessed else None
    footprints_m2 = _doubtful_footprints(facilities)
    parts, scores = [], []
    for name, layer in assessed.items():
        if name == "catchments" and targets is not None:
            pll = agreed_pll(model_figures(layer), settings.priority)
            if_overturned = catchment_checks(layers, targets, footprints_m2, settings)
        else:
            pll, if_overturned = floats(layer["pll"]), slope_checks(layer, footprints_m2)
        factors = score_factors(name, layer, tables, settings.priority)
        part = pd.DataFrame(layer).filter(_CARRIED).assign(site_id=layer[ID_FIELDS[name]], priority_score=pll * factors)
        part = part.assign(kind=pd.Series(SITE_KINDS[name], part.index, "str"), rule_year=np.nan)
        parts.append(_by_rules(part, layer, programme) if programme and "programme_rule" in layer else part)
        scores.append(if_overturned.mul(factors, axis=0))
    sites = pd.concat(parts, ignore_index=True)
    sites["is_closed"] = is_closed(sites)
    sites["priority"] = priorities(sites)
    sites["checks"] = listed_checks(sites, pd.concat(scores, ignore_index=True))

    outputs = _plan(sites, layers, targets, settings, programme, problems) if programme else Outputs()
    if programme:
        listed = outputs.tables["programme_sites"]
        sites = sites.assign(programme_year=listed["year"], study_area_id=listed["study_area_id"])
        outputs.tables["programme_sites"] = listed.reset_index(drop=True)
    for name, layer in assessed.items():
        own = sites[sites["kind"] == SITE_KINDS[name]].set_index("site_id")
        columns = own.filter(["priority", "priority_score", "checks", "programme_year", "study_area_id"])
        if name == "catchments" and targets is not None:
            main = targets[targets["share"] > 0].groupby("row")["facility_id"].first().reindex(range(len(layer)))
            columns = columns.assign(main_facility_id=main.array, **widened_ranks(layer).set_axis(columns.index))
        else:
            # A rule's own year stands.
            columns = columns.drop(columns=["study_area_id", *layer.filter(["programme_year"])], errors="ignore")
        outputs.columns[name] = columns
    return outputs


def _doubtful_footprints(facilities: pd.DataFrame | None) -> pd.Series:
    """Return the plan area, by id, of each building that nobody has said is lived in."""
    if facilities is None:
        return pd.Series(dtype=float, index=pd.Index([], dtype="str"))
    area_m2 = shapely.area(shapes_of(facilities))
    is_doubtful = (area_m2 > 0) & ~facilities["supplied"].str.contains("occupied|population", na=False).to_numpy()
    return pd.Series(area_m2[is_doubtful], facilities["facility_id"][is_doubtful])


def _by_rules(sites: pd.DataFrame, slopes: pd.DataFrame, settings: ProgrammeSettings) -> pd.DataFrame:
    """Give the slopes that a rule chose its year, its effect and its high estimate of cost."""
    cost_hkd = sites["cost_used_hkd"]
    for rule in settings.rules:
        by_rule = own_cost_hkd(slopes, rule).fillna(rule.cost_hkd[1] * (1 + settings.overhead))
        cost_hkd = cost_hkd.mask(slopes["programme_rule"] == rule.name, by_rule)
    removed = (slopes["pll"] - slopes["pll_after"]).where(slopes["programme_rule"].notna(), sites["pll_removed"])
    return sites.assign(rule_year=floats(slopes["programme_year"]), cost_used_hkd=cost_hkd, pll_removed=removed)


def _plan(
    sites: pd.DataFrame,
    layers: Mapping[str, pd.DataFrame],
    targets: pd.DataFrame | None,
    settings: PipelineFile,
    programme: ProgrammeSettings,
    problems: Problems,
) -> Outputs:
    if "isolation_person_days" not in sites:
        sites = sites.assign(isolation_person_days=0.0)
        if programme.access_share:
            problems.warn("programme", "access_share needs the input `road_network`", "its places go by priority")
    neighbours = None if targets is None else Neighbours(targets, programme.study_area_m)
    chosen, shortfalls = fill_years(sites, neighbours, programme, settings.budget.total_hkd)
    listed = listing.programme_sites(sites, chosen)
    years = listing.risk_by_year(sites, listed, programme.each_year, shortfalls)
    _warn_of_gaps(problems, sites.assign(year=listed["year"]), programme.each_year, shortfalls)
    summary = {
        "first_year": programme.each_year[0],
        "last_year": programme.each_year[-1],
        "study_areas": int(years["study_area_count"].sum()),
        **{name: int(years[f"{name}_taken"].sum()) for name in SCOPES},
        "cost_hkd": float(years["cost_used_hkd"].sum()),
        "pll_before": float(years["pll_left"].iloc[0]),
        "pll_after": float(years["pll_left"].iloc[-1]),
        "under_way": int((sites["programme_status"] == "studying").sum()),
        "finished": int(sites["is_closed"].sum()),
        "returned": int(sites["returned"].notna().sum()),
    }
    areas = {"study_areas": listing.study_areas(listed, layers["catchments"])} if "catchments" in layers else {}
    return Outputs(areas, {"programme_sites": listed, "programme_risk": years}, summary={"yearly_programme": summary})


def _warn_of_gaps(problems: Problems, sites: pd.DataFrame, years: range, shortfalls: dict[int, str]) -> None:
    """Warn of the years that take nothing, and of the sites that could not be taken when they were due."""
    for code in ("nothing_left", "nothing_due", "no_money"):
        if empty := [str(year) for year, why in shortfalls.items() if why == code]:
            why = listing.shortfall_in_words(code)
            problem = f"nothing is planned for year{'s' * (len(empty) > 1)} {', '.join(empty)}"
            problems.warn("programme", problem, why[0].lower() + why[1:-1])
    is_under_way = sites["programme_status"] == "studying"
    due = sites["rule_year"].clip(lower=years[0]).mask(is_under_way, years[0])
    is_late = (due <= years[-1]) & ~(sites["year"] <= due)
    for rows, what in ((is_under_way, "under way"), (~is_under_way, "chosen by a rule")):
        if (late := sites["site_id"][is_late & rows]).size:
            problem, action = f"{what}, but beyond its year's count or budget", "put off, or left out of the years"
            problems.add("programme", late, problem, action)
            problems.warn(
                "programme", f"{len(late):,} of the sites {what} are beyond their year's count or budget", action
            )
