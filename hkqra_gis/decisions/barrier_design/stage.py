"""The design of new barriers as a stage of a run."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.tiles import run_tiles
from hkqra_gis.core import cache
from hkqra_gis.core.cache import Frames
from hkqra_gis.core.frames import as_layer, shapes_of
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.decisions.barrier_design import appraisal, sizing
from hkqra_gis.decisions.barrier_design.batch import Batch, Site, in_batches
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.model.arrivals import deaths
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.report_191.stage import Report191
from hkqra_gis.hillsides.result import ModelResult
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import Outputs
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality
from hkqra_gis.spec.barrier_design import NOT_RUN, OUTCOMES

_COLUMNS = """barrier_id catchment_id capacity_m3 length_m cost_hkd pll_removed recommended share_removed icaf_hkd
    justified verdict_after design_volume_m3 pll_removed_report_191 pll_removed_runout geometry"""
_NO_BARRIER = {
    "no_room": "no line across its debris is clear of buildings, routes, barriers and the sea",
    "little_effect": f"the best clear line removes under {sizing.LEAST_SHARE:.0%} of its risk",
    "not_traced": "it has no outline, or neither model traces its debris to a facility",
}


def design_barriers(
    context: Context,
    facilities: Facilities | None,
    hillsides: Hillsides | None,
    published: Report191 | None,
    runout: Runout | None,
    verdicts: Outputs,
) -> Outputs:
    """Size a barrier for each top catchment, as the layer `barrier_options`. `verdicts` are those on the hillsides."""
    settings = context.settings.barrier_design
    if hillsides is None or published is None:
        if "barrier_design" in context.settings.model_fields_set and settings.top:
            context.problems.warn("barrier_design", "the run has no catchments", "no barrier designed")
        return Outputs()
    if reason := _why_not(context, facilities, hillsides, runout):
        is_asked = "barrier_design" in context.settings.model_fields_set and settings.top
        report = context.problems.warn if is_asked else context.problems.note
        report("barrier_design", NOT_RUN[reason], "no barrier designed")
        return Outputs(summary={"barrier_design": {"not_run": reason}})
    assert facilities is not None
    assert runout is not None
    sites = _top_sites(context, hillsides, published)
    placed = sites[sites["geometry"].notna()].drop(columns=["pll", "design_volume_m3"])
    found = _sited(
        context, in_batches(context, placed, facilities, hillsides, published, runout) if len(placed) else []
    )
    options = pd.DataFrame()
    if "lines" in found:
        options = _options(context, sites.drop(columns="geometry").merge(found["lines"]))
        cases = appraisal.Cases(options, verdicts.columns["catchments"]["unit_id"])
        by_zones, of_cases = appraisal.by_report_191(context, cases, facilities, published, found.get("exposures"))
        by_strikes, strikes = appraisal.by_runout(cases, runout, found.get("spared"))
        options = options.assign(
            pll_removed=by_zones if hillsides.result is published else by_strikes,
            pll_removed_report_191=by_zones,
            pll_removed_runout=by_strikes,
            verdict_after=appraisal.verdicts_after(context, cases, hillsides, of_cases, strikes),
        )
        options = _weighed(context, options)
    return _outputs(context, sites, options, found.get("crowded"), (published, runout))


def _why_not(
    context: Context, facilities: Facilities | None, hillsides: Hillsides, runout: Runout | None
) -> str | None:
    lacks = {
        "turned_off": not context.settings.barrier_design.top,
        "no_dem": not context.settings.inputs.dem,
        "runout_off": runout is None,
        "no_facilities": facilities is None,
        "no_outlines": hillsides.ground.scene is None,
    }
    return next((reason for reason, holds in lacks.items() if holds), None)


def _top_sites(context: Context, hillsides: Hillsides, published: Report191) -> pd.DataFrame:
    """List the top catchments that have any risk, in order of rank, with their design volume and capacity."""
    settings = context.settings.barrier_design
    top = hillsides.catchments[hillsides.catchments["pll"] > 0].sort_values("rank").head(settings.top)
    row = rows_in(published.ground.layer["catchment_id"], top["catchment_id"])
    volume_m3 = sizing.design_volume_m3(
        published.risk.frequency.per_year[row].sum(axis=1), settings.return_period_years
    )
    sites = pd.DataFrame(top[["catchment_id", "catchment_type", "pll"]]).reset_index(drop=True)
    return sites.assign(
        design_volume_m3=volume_m3, capacity_m3=sizing.design_capacity_m3(volume_m3, settings), geometry=shapes_of(top)
    )


def _sited(context: Context, batches: list[Batch]) -> Frames:
    """Site each batch's barriers, or take them from the cache, and join the frames of `Siting`."""

    def compute(number: int, call: Callable[..., dict[str, Frames]], _: int) -> Frames:
        # Here, as a run that finds all in the cache has no need of Numba.
        from hkqra_gis.decisions.barrier_design.siting import Siting

        batch = batches[number]
        siting = Siting(batch)
        found = _by_site(context, batch.sites, batch.line_key, partial(call, siting.find_lines))
        lines = {name: frames["lines"]["geometry"].iloc[0] for name, frames in found.items() if "lines" in frames}
        tried = _by_site(
            context,
            [site for site in batch.sites if site.catchment_id in lines],
            lambda site: batch.trial_key(site, lines[site.catchment_id]),
            lambda sites: call(siting.try_lines, sites, lines),
        )
        return _joined([*found.values(), *tried.values()])

    keys = {number: batch.key() for number, batch in enumerate(batches)}
    threads = context.settings.compute.threads
    return _joined(run_tiles(context, keys, compute, lambda _, frames: frames, threads, on_threads=True))


def _by_site(
    context: Context,
    sites: list[Site],
    key_of: Callable[[Site], cache.Key | None],
    step: Callable[[list[Site]], dict[str, Frames]],
) -> dict[str, Frames]:
    """Take each site's frames from the cache, and do the `step` at once for all that it lacks."""
    missing = [site for site in sites if not cache.holds(key_of(site))]
    found = step(missing) if missing else {}

    def frames_of(site: Site) -> Frames:
        # An entry that the cache holds may still prove damaged.
        return (found if site.catchment_id in found else step([site]))[site.catchment_id]

    return {site.catchment_id: context.cached(key_of(site), partial(frames_of, site)) for site in sites}


def _joined(found: list[Frames]) -> Frames:
    names = sorted({name for frames in found for name in frames})
    return {name: pd.concat([each[name] for each in found if name in each], ignore_index=True) for name in names}


def _options(context: Context, sites: pd.DataFrame) -> pd.DataFrame:
    """Give each site's line its capacities, and price them."""
    settings = context.settings.barrier_design
    capacities_m3 = [sizing.capacities_around(each_m3, settings) for each_m3 in sites["capacity_m3"]]
    options = sites.loc[sites.index.repeat(list(map(len, capacities_m3)))].reset_index(drop=True)
    options["capacity_m3"] = np.concatenate(capacities_m3)
    length_m = shapely.length(options["geometry"].to_numpy()).round(1)
    return options.assign(
        barrier_id=options["catchment_id"] + "/" + options["capacity_m3"].map("{:g}".format),
        length_m=length_m,
        cost_hkd=sizing.cost_hkd(length_m, options["capacity_m3"], settings),
    )


def _weighed(context: Context, options: pd.DataFrame) -> pd.DataFrame:
    """Set each option's cost against the lives that it saves, and recommend one for each catchment."""
    budget = context.settings.budget
    icaf_hkd = implied_cost_of_averting_fatality(options["cost_hkd"], options["pll_removed"], budget.design_life_years)
    options = options.assign(
        share_removed=(options["pll_removed"] / options["pll"]).clip(0, 1),
        icaf_hkd=icaf_hkd,
        justified=icaf_hkd <= budget.value_of_life_hkd * budget.aversion,
    )
    options["recommended"] = sizing.are_recommended(options, context.settings.barrier_design, budget)
    return options[_COLUMNS.split()]


def _outputs(
    context: Context,
    sites: pd.DataFrame,
    options: pd.DataFrame,
    crowded: pd.DataFrame | None,
    models: tuple[ModelResult, ...],
) -> Outputs:
    ids = sites["catchment_id"]
    layers = {"barrier_options": as_layer(options, context.inputs.crs)} if len(options) else {}
    options = options.reindex(columns=_COLUMNS.split())
    chosen = options[options["recommended"].astype(bool)].set_index("catchment_id")
    no_room = ids[:0] if crowded is None else crowded["catchment_id"]
    cases = [ids.isin(each) for each in (chosen.index, no_room, options["catchment_id"])]
    outcome = pd.Series(np.select(cases, OUTCOMES[:-1], OUTCOMES[-1]), pd.Index(ids), "str")
    for name, problem in _NO_BARRIER.items():
        context.problems.add("catchments", outcome.index[outcome == name], problem, "no barrier recommended")
    columns = outcome.to_frame("barrier_design").assign(
        design_volume_m3=sites["design_volume_m3"].to_numpy(),
        option_capacity_m3=chosen["capacity_m3"],
        option_length_m=chosen["length_m"],
    )
    for result in models:
        pairs = result.arrivals.pairs
        own = result.arrivals.at(pairs[is_among(pairs["catchment_id"], chosen.index)])
        pll = deaths(own)["pll"].groupby(own.pairs["catchment_id"].array).sum()
        name = result.model.name
        columns[f"option_share_{name}"] = (chosen[f"pll_removed_{name}"] / pll[pll > 0]).clip(0, 1)
    totals = {name: float(chosen[name].sum()) for name in ("cost_hkd", "pll_removed")}
    summary = {"catchments": counts(outcome, OUTCOMES), **totals}
    return Outputs(layers, summary={"barrier_design": summary}, columns={"catchments": columns})
