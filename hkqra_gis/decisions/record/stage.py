"""The estimate by the record in every run with hillsides, and the checks that the input `incidents` allows."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.merging import merged
from hkqra_gis.assessment.record_factors import factors_for, factors_of
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import has_geometry
from hkqra_gis.decisions.record.backtest import backtest
from hkqra_gis.decisions.record.fitting import fit_factors
from hkqra_gis.decisions.record.incidents import Record, read_record
from hkqra_gis.decisions.record.links import hillside_links, is_counted, predict, recorded_strikes
from hkqra_gis.decisions.record.slope_links import slope_links
from hkqra_gis.decisions.record.storms import storm_links
from hkqra_gis.hillsides.model.by_record import by_kind, estimate, facility_kinds, pll_by_hazard
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.result import ModelResult
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import Outputs
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.hillside_models import RUNOUT
from hkqra_gis.spec.outputs import with_output_types
from hkqra_gis.spec.record import INTERVAL, ModelFactors

_LINKS = ("strikes", "deaths_in_strikes", "deaths", "storm_strikes", "storm_deaths")
_COLUMNS = """risk_model link ground facility_kind volume_band storm hillside_incidents strike_count predicted recorded
    recorded_ratio record_factor record_factor_lower record_factor_upper"""


def answer_to_record(
    context: Context,
    facilities: Facilities | None,
    hillsides: Hillsides | None,
    slopes: Slopes | None,
    published: ModelResult | None,
    runout: Runout | None,
) -> Outputs:
    """Give the hillsides' total by the record; and with incidents, back-test the ranking and check each model."""
    models = [each for each in (published, runout if runout and runout.has_facilities else None) if each]
    parts = [_by_record(context, hillsides, models)] if hillsides else []
    if (record := read_record(context, hillsides is not None)) is None:
        if "storms" in context.inputs.frames:
            context.problems.warn("storms", "there is no input `incidents` to set beside them", "not used")
        return merged(parts)
    mapped = hillsides if hillsides and has_geometry(hillsides.catchments) else None
    if not (mapped or slopes):
        raise InputError(
            f"{context.file_of('incidents')}: the back-test needs catchments on a map. "
            "Give a dem with facilities, or catchments as polygons, or slopes; or remove the input `incidents`."
        )
    if mapped:
        parts.append(backtest(context, record, mapped))
    elif hillsides:
        context.problems.warn("incidents", "the catchments are not on a map", "the hillsides are not checked")
    return merged([*parts, _check(context, record, facilities, mapped, slopes, models)])


def _by_record(context: Context, hillsides: Hillsides, models: list[ModelResult]) -> Outputs:
    factors, chosen = factors_of(context), hillsides.result
    by_model = {
        each.model.name: _total(own, each) for each in models if (own := getattr(factors, each.model.name)) is not None
    }
    settings = context.settings
    if (fitted := factors.provenance.get("hillsides_model", settings.hillsides.model)) != settings.hillsides.model:
        problem = f'its factors were fitted with hillsides.model = "{fitted}"'
        context.problems.warn("record", problem, "applied as they are, so the estimate by the record is not reliable")
    if chosen.model is RUNOUT and settings.runout.model and not settings.record.factors:
        problem = "its factors were fitted with the shipped runout model, and not with runout.model"
        context.problems.warn("record", problem, "applied as they are; refit them with `hkqra calibrate --record`")
    summary = _total(factors_for(context, chosen.model), chosen) | {"interval": INTERVAL, "by_model": by_model}
    return Outputs(summary={"record": summary | {"factors": dict(factors.provenance)}})


def _total(factors: ModelFactors, result: ModelResult) -> dict[str, Any]:
    """Total the catchments by the record, as `hillsides.pll` does by the tables."""
    arrivals = result.arrivals
    kinds = np.where(arrivals.pairs["catchment_id"].notna(), facility_kinds(arrivals, result.facilities), -1)
    return estimate(factors, by_kind(pll_by_hazard(arrivals), kinds))


def _check(
    context: Context,
    record: Record,
    facilities: Facilities | None,
    hillsides: Hillsides | None,
    slopes: Slopes | None,
    models: list[ModelResult],
) -> Outputs:
    """Make record_check.csv, and say what each hillside model's total would be with factors fitted to it."""
    first_year, last_year = record.calendar_years or (None, None)
    summary: dict[str, Any] = {"years": record.years, "first_year": first_year, "last_year": last_year}
    tables = []
    if hillsides and (context.settings.hillsides.rain_increase or context.settings.hillsides.scenario_frequency):
        problem = "the run's storms are not those of the past"
        context.problems.note("incidents", problem, "the hillside models' counts are not checked")
    elif hillsides and record.has_natural:
        strikes = recorded_strikes(context, record, facilities, hillsides)
        predictions = [predict(context, facilities, each) for each in models]
        summary["strikes"] = int(is_counted(strikes).sum())
        summary["refitted"] = {}
        for prediction in predictions:
            links = hillside_links(prediction, strikes, record.years, record.has_deaths)
            fit = fit_factors(links, record.years, context.settings.record.reported_share)
            tables.append(fit.beside(links).assign(risk_model=prediction.result.model.name))
            summary["refitted"][prediction.result.model.name] = _total(fit.factors, prediction.result)
        if (by_storm := storm_links(context, record, strikes, hillsides, predictions)) is not None:
            tables.append(by_storm)
            summary["storm_rank_correlation"] = _rank_correlations(by_storm)
    elif hillsides:
        context.problems.note("incidents", "none is on a natural hillside", "the hillside models are not checked")
    if slopes and (of_slopes := slope_links(context, record, slopes)) is not None:
        tables.append(of_slopes.assign(risk_model="report_177"))
    if not tables:
        return Outputs()
    if record.years is None:
        action = "the check predicts no counts; give each a `date`, or set record.years"
        context.problems.note("incidents", "the years that they span are not known", action)
    if not record.has_deaths:
        context.problems.note("incidents", "no record has `deaths`", "the deaths in each strike are not checked")
    return Outputs(tables={"record_check": _in_order(tables)}, summary={"record_check": summary})


def _rank_correlations(by_storm: pd.DataFrame) -> dict[str, float | None]:
    """Find Spearman's correlation of each model's strikes with all hillside incidents, as few are strikes.

    It is None where either never varies.
    """
    found: dict[str, float | None] = {}
    for name, rows in by_storm[by_storm["link"] == "storm_strikes"].groupby("risk_model"):
        ranks = rows[["predicted", "hillside_incidents"]].rank()
        found[str(name)] = float(np.corrcoef(ranks.T)[0, 1]) if ranks.nunique().min() > 1 else None
    return found


def _in_order(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    table = table.assign(
        recorded_ratio=table["recorded"] / table["predicted"].where(table["predicted"] > 0),
        model_order=pd.factorize(table["risk_model"])[0],
        link_order=table["link"].map(_LINKS.index),
    )
    table = table.sort_values(["model_order", "link_order"], kind="stable", ignore_index=True)
    return with_output_types(table.reindex(columns=_COLUMNS.split()).astype({"storm": "str"}))
