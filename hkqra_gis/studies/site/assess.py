"""A site study: the risk in each condition, its sensitivity, and what each mitigation option buys."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure
from hkqra_gis.risk.fn_curve import curve_table
from hkqra_gis.risk.tolerability import individual_verdict, societal_verdict, toe_scale
from hkqra_gis.spec.decisions import BudgetSettings, CriteriaSettings
from hkqra_gis.spec.studies.site import PRESENT, SiteSettings
from hkqra_gis.spec.studies.site_fields import MECHANISMS, SIZES
from hkqra_gis.studies.reading import note_defaults
from hkqra_gis.studies.site.consequence import Exposures, find_exposures
from hkqra_gis.studies.site.frequency import (
    SIZE_TABLE,
    Baseline,
    SiteState,
    baseline_frequency,
    design_volume_m3,
    distribute,
    site_states,
)

_ASSUMPTIONS = (
    *("development", "angle_sd_deg", "depth_cov", "water_ratio_sd", "storm_return_years", "source_area_m2"),
    *("size_shares", "runout", "design_return_years"),
)
_DISAGREEMENT = 10


class SiteTables(NamedTuple):
    """A site's inputs, checked against each other and with no blanks that matter."""

    segments: pd.DataFrame
    facilities: pd.DataFrame
    paths: pd.DataFrame
    landslides: pd.DataFrame | None


@dataclass(frozen=True)
class _Site:
    tables: SiteTables
    settings: SiteSettings
    criteria: CriteriaSettings
    states: dict[str, SiteState]
    baseline: Baseline
    exposures: Exposures

    def sliding(self, condition: str, baseline: np.ndarray | None = None) -> np.ndarray:
        baseline = self.baseline.adopted if baseline is None else baseline
        return distribute(baseline, self.states[condition], self.states[PRESENT])

    def arriving(self, condition: str, baseline: np.ndarray | None = None) -> np.ndarray:
        """The landslides a year that pass any barriers."""
        return self.sliding(condition, baseline) * self.states[condition].passing[:, None, :]

    def verdicts(self, risks: pd.DataFrame, curve: np.ndarray) -> dict[str, Any]:
        by_facility = risks.groupby("facility_id")["individual_risk"].sum()
        highest = float(by_facility.to_numpy().max(initial=0))
        return {
            "pll": float(risks["pll"].sum()),
            "verdict": societal_verdict(curve, self.criteria, self.settings.toe_length_m or np.nan),
            "max_individual_risk": highest,
            "most_exposed_facility": by_facility.idxmax() if highest else None,
            "individual_verdict": str(individual_verdict(highest, self.criteria)),
            "individual_tolerable": highest <= self.individual_limit,
        }

    @property
    def individual_limit(self) -> float:
        return self.criteria.individual_new if self.settings.development == "new" else self.criteria.individual_existing


def assess_site(
    tables: SiteTables, settings: SiteSettings, criteria: CriteriaSettings, budget: BudgetSettings, problems: Problems
) -> Outputs:
    states = site_states(tables.segments, settings)
    baseline = baseline_frequency(states[PRESENT], tables.landslides, settings)
    site = _Site(tables, settings, criteria, states, baseline, find_exposures(*tables[:3]))
    risks = {name: site.exposures.risks(site.arriving(name), settings.runout) for name in states}
    curves = {name: site.exposures.curve(site.arriving(name), settings.runout) for name in states}
    verdicts = {name: site.verdicts(risks[name], curves[name]) for name in states}
    segments = {name: _segment_table(site, name, risks[name]) for name in states}
    found = {
        "site_conditions": _stacked({name: pd.DataFrame([row]) for name, row in verdicts.items()}),
        "site_frequency": _frequency_table(baseline),
        "site_segments": _stacked(segments),
        "site_sub_catchments": _stacked({name: _sub_catchment_table(site, name, segments[name]) for name in states}),
        "site_facilities": _stacked({name: _facility_table(site, risks[name]) for name in states}),
        "site_exposures": _stacked(risks),
        "site_sensitivity": _stacked({name: _sensitivity(site, name) for name in states}),
        "site_fn_curves": _stacked({name: curve_table("site", curves[name]).drop(columns="scope") for name in states}),
        "fn_curve": curve_table("site", curves[PRESENT]),
    }
    summary = {
        **verdicts[PRESENT],
        "individual_limit": site.individual_limit,
        "toe_scale": float(toe_scale(settings.toe_length_m or np.nan, criteria)),
        "landslides_per_year": float(baseline.adopted.sum()),
        "max_justifiable_hkd": _justifiable(verdicts[PRESENT]["pll"], settings, budget).tolist(),
        "conditions": verdicts,
    }
    if any(condition.cost_hkd for condition in settings.conditions):
        note_defaults("budget", budget, ("value_of_life_hkd", "aversion", "design_life_years"), problems)
        note_defaults("site", settings, ("low_value_of_life_hkd",), problems)
        options = found["site_options"] = _options(verdicts, settings, budget)
        summary["best_option"] = options["condition"].iloc[0] if options["icaf_hkd"].notna().any() else None
    _report_assumptions_and_gaps(site, found["site_sub_catchments"], problems)
    return Outputs(tables=found, summary={"site": summary})


def _stacked(by_condition: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_condition, names=["condition"]).reset_index(level=0).reset_index(drop=True)


def _frequency_table(baseline: Baseline) -> pd.DataFrame:
    table = pd.MultiIndex.from_product([MECHANISMS, SIZES], names=["mechanism", "landslide_size"]).to_frame(index=False)
    columns = {
        "n_recorded": baseline.recorded,
        "historical_per_year": baseline.historical,
        "analytical_per_year": baseline.analytical,
        "landslides_per_year": baseline.adopted,
    }
    return table.assign(**{name: np.nan if values is None else values.ravel() for name, values in columns.items()})


def _segment_table(site: _Site, condition: str, risks: pd.DataFrame) -> pd.DataFrame:
    state = site.states[condition]
    ids = state.segments["segment_id"]
    return pd.DataFrame(state.segments[["segment_id", "sub_catchment", "area_m2"]]).assign(
        failure_probability=state.probability,
        landslides_per_year=site.sliding(condition).sum(axis=(1, 2)),
        pll=risks.groupby("segment_id")["pll"].sum().reindex(ids, fill_value=0.0).to_numpy(),
    )


def _sub_catchment_table(site: _Site, condition: str, segments: pd.DataFrame) -> pd.DataFrame:
    """The design volume is that of the debris before any barrier, since barriers are sized by it."""
    names = segments["sub_catchment"]
    table = segments.groupby(names)[["area_m2", "landslides_per_year", "pll"]].sum()
    by_size = pd.DataFrame(site.sliding(condition).sum(axis=1)).groupby(names.to_numpy()).sum()
    volumes_m3 = [design_volume_m3(row, site.settings.design_return_years) for row in by_size.to_numpy()]
    table = table.assign(design_volume_m3=volumes_m3, historical_per_year=np.nan)
    past = site.tables.landslides
    years = site.settings.record_years
    if condition == PRESENT and years and past is not None and past["segment_id"].notna().all():
        seen = past["landslide_size"].map(dict(zip(SIZES, site.settings.recognition, strict=True))).astype(float)
        where = past["segment_id"].map(names.set_axis(segments["segment_id"]))
        per_year = (1 / seen / years).groupby(where).sum()
        table["historical_per_year"] = per_year.reindex(table.index, fill_value=0.0)
    return table.reset_index()


def _facility_table(site: _Site, risks: pd.DataFrame) -> pd.DataFrame:
    facilities = site.tables.facilities[["facility_id", "name", "facility_type", "people", "protected", "presence"]]
    totals = risks.groupby("facility_id")[["pll", "individual_risk"]].sum()
    table = facilities.join(totals.reindex(facilities["facility_id"], fill_value=0.0), on="facility_id")
    table["individual_verdict"] = individual_verdict(table["individual_risk"], site.criteria)
    return table.sort_values(["pll", "facility_id"], ascending=[False, True])


def _sensitivity(site: _Site, condition: str) -> pd.DataFrame:
    """Section 8: either frequency alone, and the other distribution of runout."""
    baseline = site.baseline
    runout = site.settings.runout
    other = "normal" if runout == "triangular" else "triangular"
    cases = {
        "adopted": (baseline.adopted, runout),
        "historical_frequency": (baseline.historical, runout),
        "analytical_frequency": (baseline.analytical, runout),
        f"{other}_runout": (baseline.adopted, other),
    }
    rows = []
    for name, (frequency, shape) in cases.items():
        if frequency is not None:
            per_year = site.arriving(condition, frequency)
            found = site.verdicts(site.exposures.risks(per_year, shape), site.exposures.curve(per_year, shape))
            rows.append({"sensitivity_run": name, **found})
    table = pd.DataFrame(rows)[["sensitivity_run", "pll", "verdict", "max_individual_risk"]]
    return table.assign(pll_change_percent=100 * (table["pll"] / table["pll"].iloc[0] - 1))


def _justifiable(pll: float, settings: SiteSettings, budget: BudgetSettings) -> np.ndarray:
    values_hkd = [min(settings.low_value_of_life_hkd, budget.value_of_life_hkd), budget.value_of_life_hkd]
    return maximum_justifiable_expenditure(pll, values_hkd, budget.design_life_years, budget.aversion)


def _options(verdicts: dict[str, dict[str, Any]], settings: SiteSettings, budget: BudgetSettings) -> pd.DataFrame:
    """Each option against the condition that it alters, the cheapest life first."""
    rows = []
    for option in settings.conditions:
        if option.cost_hkd:
            pll_before = verdicts[option.based_on]["pll"]
            after = verdicts[option.name]
            removed = pll_before - after["pll"]
            low_hkd, high_hkd = _justifiable(pll_before, settings, budget)
            icaf_hkd = float(implied_cost_of_averting_fatality(option.cost_hkd, removed, budget.design_life_years))
            rows.append(
                {
                    "condition": option.name,
                    "based_on": option.based_on,
                    "icaf_hkd": icaf_hkd,
                    "works_cost_hkd": option.cost_hkd,
                    "low_justifiable_hkd": low_hkd,
                    "max_justifiable_hkd": high_hkd,
                    "within_justifiable": removed > 0 and option.cost_hkd <= high_hkd,
                    "pll_removed": removed,
                    **after,
                }
            )
    table = pd.DataFrame(rows).sort_values(["icaf_hkd", "condition"], ignore_index=True)
    table.insert(0, "icaf_rank", table.index + 1)
    return table


def _report_assumptions_and_gaps(site: _Site, sub_catchments: pd.DataFrame, problems: Problems) -> None:
    settings = site.settings
    baseline = site.baseline
    note_defaults("site", settings, _ASSUMPTIONS, problems)
    if settings.toe_length_m is None:
        problems.note("site", "toe_length_m is not given", "the societal criteria are not scaled up")
    if baseline.historical is None:
        problems.warn("site", "there is no record of landslides", "the frequency rests on the stability model alone")
    else:
        note_defaults("site", settings, ("recognition",), problems)
        if settings.landslides is None:
            problems.note("site", "record_years is given without landslides", "taken as a record of none")
        if settings.analytical_weight_years is None:
            problems.note("site", "analytical_weight_years is not given", "the two frequencies weigh the same")
        seen, modelled = baseline.historical.sum(), baseline.analytical.sum()
        if max(seen, 1 / (settings.record_years or 1)) * _DISAGREEMENT < modelled or modelled * _DISAGREEMENT < seen:
            fault = f"the record gives {seen:.2g} landslides a year, but the stability model {modelled:.2g}"
            problems.warn("site", fault, "averaged them; check the soils and water ratios")
    segment_ids = site.tables.segments["segment_id"]
    facility_ids = site.tables.facilities["facility_id"]
    stable = site.states[PRESENT].probability == 0
    problems.add("site.segments", segment_ids[stable], "it never fails", "gave it no risk")
    beyond = ~facility_ids.isin(site.exposures.table["facility_id"])
    problems.add("site.facilities", facility_ids[beyond], "no debris reaches it", "gave it no risk")
    if beyond.all():
        problems.warn("site", "no debris reaches any facility", "the risk is nil; check the runouts and distance_m")
    present = sub_catchments[sub_catchments["condition"] == PRESENT].set_index("sub_catchment")["design_volume_m3"]
    largest_m3 = SIZE_TABLE["to_m3"].max()
    fault = f"the design volume is beyond the largest size modelled, {largest_m3:,} m³"
    problems.add("site", present.index[present > largest_m3], fault, "extrapolated it; the PLL omits such landslides")
    problems.add("site", present.index[present.isna()], "medium or large landslides never occur", "no design volume")
