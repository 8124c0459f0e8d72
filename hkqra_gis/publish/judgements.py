"""What is said about a site, decided once. The report's cards, the sheets and `explain` only show it.

A topic lists its sentences, each with the sites of which it holds. In a sentence, `{field:style}` stands for one of the
site's figures. `said` fills it in, as does scripts/judgements.js, so the report need not hold a text for every site.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.publish import next_steps, programme_judgements
from hkqra_gis.publish.access_judgements import access_sentences
from hkqra_gis.publish.next_steps import Sentences
from hkqra_gis.spec.hillside_models import HillsideModel, chosen_model
from hkqra_gis.style import words
from hkqra_gis.style.language import tr

_NUMBERS = """design_volume_m3 option_capacity_m3 option_share_report_191 option_share_runout capacity_assumed
    pll pll_unmitigated pll_other_band pll_report_191 pll_runout cut_off dem_too_coarse length_m unit_catchments
    people_below people_below_estimated n_recent n_relict is_beyond_inventory lacks_older"""
_TEXTS = "barrier_design difference supplied maintained_by standard sift_class"
_STYLES = words.FILTERS | {
    "rough": lambda value: words.figure(value, 2),
    "wait": lambda per_year: words.large(1 / per_year),
    "standard": lambda value: words.label(value, "standard"),
    "year": lambda value: f"{value:.0f}",
    "list": lambda text: ", ".join(text.split("\n")),
}
_SAME = 1e-6
"""Two PLLs that differ by less than this share differ only by rounding."""


@dataclass(frozen=True)
class Basis:
    """What a run's figures rest on, from its summary and the names of its layers."""

    summary: Mapping[str, Any]
    layer_names: Collection[str]

    @property
    def model(self) -> HillsideModel:
        return chosen_model(self.summary["settings"]["hillsides"])

    @property
    def has_barriers(self) -> bool:
        # An older folder has no count, and has the layer only if there are barriers.
        count = self.summary.get("barriers", {}).get("total", "barriers" in self.layer_names)
        return bool(count) or "barriers" in self.summary["inputs"]

    def caveats(self) -> list[tuple[str, str]]:
        """List the project's own assumptions behind every hillside figure, each with why it matters."""
        caveats = {
            "zone_chart": (
                tr("The zone chart is this project’s own assumption."),
                tr("It decides how exposed each building and route is, so every hillside figure rests on it."),
            ),
            "fitted_runout": (
                tr("The runout model is this project’s own."),
                tr("It decides where landslides start and how far debris goes, so every hillside figure rests on it."),
            ),
        }
        # With no debris paths, the zones came with the exposures.
        if "zone_chart" in self.summary["inputs"] or "flow_paths" not in self.layer_names:
            del caveats["zone_chart"]
        return [caveats[name] for name in self.model.caveats if name in caveats and "hillsides" in self.summary]


def climate_in_words(summary: Mapping[str, Any]) -> str | None:
    """Say that a run's hillside figures are not today's, if they are not."""
    if "climate" not in summary:
        return None
    share = words.percent(summary["climate"]["rain_increase"])
    return tr("Hillsides are assessed with {share} more rain in every storm.", share=share)


def judge(layer: str, sites: pd.DataFrame, basis: Basis) -> pd.DataFrame:
    """Add a column of sentences, one to a line, for each topic of `catchments` or `slopes`; and the figures they quote.

    The sites should come through `site_facts.with_facts`. A column that an older result folder lacks reads as blank.
    """
    figures = sites.reindex(columns=_NUMBERS.split()).astype(float)
    figures = figures.join(sites.reindex(columns=_TEXTS.split()).astype("str"))
    figures["barrier_share"] = 1 - figures["pll"] / figures["pll_unmitigated"]
    both = figures[["pll_report_191", "pll_runout"]].to_numpy()
    figures["model_factor"] = both.max(axis=1) / np.where(both.min(axis=1) > 0, both.min(axis=1), np.nan)
    settings = basis.summary["settings"]
    sites = sites.assign(
        model_factor=figures["model_factor"],
        resident_limit=settings.get("criteria", {}).get("individual_existing"),
        presence=settings.get("criteria", {}).get("presence"),
        flat_cost_hkd=settings.get("budget", {}).get("catchment_cost_hkd"),
    )
    topics = next_steps.topics(layer, sites, "yearly_programme" in basis.summary)
    topics |= {"people": _people(figures), "access": access_sentences(sites), "method": _method(layer, basis)}
    topics |= {"progress": programme_judgements.progress(sites), "check_first": programme_judgements.checks(sites)}
    if layer == "catchments":
        topics["agreement"] = _agreement(figures)
        topics["barriers"] = _barriers(figures, basis)
        topics["assumed"] = _assumed_of_catchments(figures)
        topics["design"] = _design(figures, basis)
        topics |= {"ground": _hillside(figures), "unit": _unit(figures)}
        asked = settings.get("barrier_design", {})
        sites = sites.assign(return_period_years=asked.get("return_period_years"), design_top=asked.get("top"))
    else:
        topics["ground"] = _slope(figures)
        topics["not_supplied"] = _not_supplied(figures)
        topics["assumed"] = _assumed_of_slopes(figures)
    said = {topic: _lines(sentences, sites.index) for topic, sentences in topics.items()}
    return sites.assign(barrier_share=figures["barrier_share"], **programme_judgements.check_figures(sites), **said)


def judge_one(layer: str, site: Mapping[Any, Any], basis: Basis) -> dict[Any, Any]:
    """Add the same to one record."""
    return judge(layer, pd.DataFrame([site]), basis).iloc[0].dropna().to_dict()


def judge_facilities(facilities: pd.DataFrame) -> pd.DataFrame:
    """Add the topic `next_step`, as far as it is a building's own. The rest is that of its worst threat."""
    verdicts = facilities.reindex(columns=["individual_verdict"])["individual_verdict"].astype("str")
    return facilities.assign(next_step=_lines(next_steps.for_residents(verdicts), facilities.index))


def said(site: Mapping[Any, Any], topic: str) -> list[str]:
    """Write out a judged site's sentences on one topic, with its figures in them."""
    return re.sub(r"\{(\w+):(\w+)\}", lambda mark: _STYLES[mark[2]](site.get(mark[1])), site[topic]).splitlines()


def _lines(sentences: Sentences, index: pd.Index) -> pd.Series:
    """Join the sentences that hold of each site. Few combinations occur, so each is joined only once."""
    holds = pd.DataFrame(sentences, index).to_numpy(bool)
    _, first, combination = np.unique(holds @ (1 << np.arange(len(sentences))), return_index=True, return_inverse=True)
    texts = ["\n".join(np.array(list(sentences))[row]) for row in holds[first]]
    return pd.Series(pd.array(texts, dtype="str").take(combination), index)


def _agreement(sites: pd.DataFrame) -> Sentences:
    difference = sites["difference"]
    differs = difference.notna() & (difference != "slight")
    reasons = {tr(reason): difference == code for code, reason in words.LABELS["difference"].items()}
    has_factor = sites["model_factor"].notna()
    return {
        tr("The two models differ by a factor of {model_factor:large}, so rely on neither alone."): differs
        & has_factor,
        tr("One model finds a risk here and the other none, so rely on neither alone."): differs & ~has_factor,
        **reasons,
    }


def _unit(sites: pd.DataFrame) -> Sentences:
    whose = tr(
        "The verdict is that of its assessment unit, {unit_id:text}: {unit_catchments:whole} neighbouring catchments, "
        "of whose risk this one brings {unit_share:percent}."
    )
    return {whose: sites["unit_catchments"] > 1}


def _hillside(sites: pd.DataFrame) -> Sentences:
    """Give its size and its past landslides. A count of none is a finding only where somebody looked."""
    count = sites["n_recent"] + sites["n_relict"]
    is_beyond, is_undated = sites["is_beyond_inventory"] == 1, sites["lacks_older"] == 1
    return {
        tr("It covers {area_m2:rough} m² and falls {relief_m:whole} m at {gradient_deg:whole}°."): True,
        tr("Landslides on record: {n_recent:whole} recent, {n_relict:whole} older."): (count > 0) & ~is_undated,
        tr("Landslides on record: {n_recent:whole}, taken as recent. The inventory marks none anywhere as older."): (
            (count > 0) & is_undated
        ),
        tr("The inventory supplied has no landslide here."): (count == 0) & ~is_beyond,
        tr(
            "Its past landslides are unknown: the inventory has none near it, so it may not reach this hillside."
        ): is_beyond,
        tr("Its past landslides are unknown: no inventory covers it."): count.isna(),
    }


def _slope(sites: pd.DataFrame) -> Sentences:
    is_known = sites["supplied"].str.contains("(?:^|,)standard(?:,|$)") | sites["standard"].isna()
    is_derived = ~is_known & sites["sift_class"].notna()
    has_length = sites["length_m"].notna()
    return {
        tr("Standard: {standard:standard}."): is_known,
        tr("Standard, inferred from its SIFT class: {standard:standard}."): is_derived,
        tr("Standard, assumed: {standard:standard}."): ~is_known & ~is_derived,
        tr("It is {height_m:rough} m high and {length_m:whole} m long."): has_length,
        tr("It is {height_m:rough} m high."): ~has_length,
        tr("Maintenance: {maintained_by:label}."): sites["maintained_by"].notna(),
    }


def _method(layer: str, basis: Basis) -> Sentences:
    """List what is assumed of every site of the kind."""
    of_kind = [tr("Slopes are judged one by one: neighbours that pass alone can fail together.")]
    if layer == "catchments":
        of_kind = [
            *(caveat for caveat, _ in basis.caveats()),
            tr("Rates are averages for Hong Kong’s hillsides. Boulder falls and extreme rain are left out."),
            tr("Unless supplied, the outline and paths are traced over an elevation model."),
        ]
    people = tr(
        "Deaths rest on the usual number of people for each class of building or route. "
        "A resident is taken to be on the ground floor {presence:percent} of the time."
    )
    return dict.fromkeys([*of_kind, people], True)


def _barriers(sites: pd.DataFrame, basis: Basis) -> Sentences:
    is_held = sites["barrier_share"] > _SAME
    held = tr(
        "Barriers remove {barrier_share:percent} of the risk. "
        "Without them it would be {pll_unmitigated:figure} deaths a year."
    )
    if basis.has_barriers:
        assumed = tr("A barrier’s capacity here is assumed, so confirm it before relying on this figure.")
        is_assumed = sites["capacity_assumed"] == 1
        return {held: is_held, assumed: is_assumed, tr("No barrier in the inputs lowers this figure."): ~is_held}
    return {held: is_held, tr("No barrier was supplied, so any that stands here is not counted."): ~is_held}


def _design(sites: pd.DataFrame, basis: Basis) -> Sentences:
    """Say which barrier is recommended, or why none is. A folder from before the design says nothing."""
    design = basis.summary.get("barrier_design", {})
    not_run, outcome = design.get("not_run"), sites["barrier_design"]
    is_sized = outcome == "recommended"
    return {
        tr("A barrier of {option_capacity_m3:figure} m³, {option_length_m:figure} m long, is recommended."): is_sized,
        tr(
            "It removes {option_share_report_191:percent} of the risk by Report 191, "
            "and {option_share_runout:percent} by the runout model."
        ): sites["option_share_runout"].notna() & sites["option_share_report_191"].notna(),
        tr(
            "The model puts the {return_period_years:figure}-year landslide at about {design_volume_m3:rough} m³."
        ): is_sized,
        tr("That is more than one barrier is taken to hold."): sites["design_volume_m3"] > sites["option_capacity_m3"],
        tr("This is a first sizing, not a design to build from. Its cost rests on one past scheme."): is_sized,
        tr(
            "No barrier is recommended: no line across the debris is clear of buildings, routes, barriers and the sea."
        ): outcome == "no_room",
        tr("No barrier is recommended: the best clear line removes under a tenth of the risk."): outcome
        == "little_effect",
        tr("No barrier is recommended: its debris could not be traced to a building or route."): outcome
        == "not_traced",
        tr("No barrier was sized here, as it is not among the top {design_top:figure} catchments."): (
            outcome.isna() & (sites["pll"] > 0) & ("catchments" in design)
        ),
        tr("No barrier was sized, as that needs an elevation model."): not_run == "no_dem",
        tr("No barrier was sized, as that needs the runout model, which did not run."): not_run == "runout_off",
        tr("No barrier was sized, as that needs catchments, and buildings or routes, on a map."): (
            not_run in ("no_facilities", "no_outlines")
        ),
        tr("No barrier was sized, as that was turned off."): not_run == "turned_off",
    }


def _assumed_of_catchments(sites: pd.DataFrame) -> Sentences:
    return {
        tr("It reaches the edge of the elevation model, so it may be larger than shown."): sites["cut_off"] == 1,
        tr("A zero rests on the inputs and the model. It does not show that the place is safe."): sites["pll"] == 0,
    }


def _not_supplied(sites: pd.DataFrame) -> Sentences:
    names = {
        "standard": tr("standard"),
        "height_m": tr("height"),
        "toe_group": tr("toe facility"),
        "crest_group": tr("crest facility"),
    }
    return {name: ~sites["supplied"].str.contains(f"(?:^|,){field}(?:,|$)") for field, name in names.items()}


def _assumed_of_slopes(sites: pd.DataFrame) -> Sentences:
    lacks_some = pd.DataFrame(_not_supplied(sites)).any(axis=1)
    other_band = tr(
        "The measured height is near a limit in the tables. "
        "Across it, the risk is {pll_other_band:rough} deaths a year."
    )
    return {
        tr("The rate is the average for slopes of its kind; an inspection may find it better or worse."): True,
        tr("Derived or assumed, not supplied: {not_supplied:list}."): lacks_some,
        tr("The elevation model is too coarse to measure it well."): sites["dem_too_coarse"] == 1,
        other_band: sites["pll_other_band"].notna(),
    }


def _people(sites: pd.DataFrame) -> Sentences:
    people, estimated = sites["people_below"], sites["people_below_estimated"]
    return {
        tr("Residents below it: {people_below:whole}."): (people > 0) & (estimated == 0),
        tr("Residents below it: about {people_below:large}, estimated from floor areas."): (people > 0)
        & (estimated == people),
        tr(
            "Residents below it: about {people_below:whole}, of whom {people_below_estimated:whole} are estimated "
            "from floor areas."
        ): estimated.between(0, people, "neither"),
    }
