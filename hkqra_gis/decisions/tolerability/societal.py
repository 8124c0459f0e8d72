"""F-N curves and their verdicts. All sites together have a curve too, but are no site, and get no verdict."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.ids import rows_in
from hkqra_gis.decisions.tolerability.toes import USUAL_TOE_M, find_toes
from hkqra_gis.decisions.tolerability.units import describe_units, group_catchments
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.model.toe_places import unplaced_buildings
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events, curve_table, fn_curve, site_curves
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.risk.tolerability import site_verdicts
from hkqra_gis.slopes.model.outcomes import slope_events
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.decisions import VERDICTS
from hkqra_gis.spec.outputs import with_output_types


def judge_hillsides(context: Context, hillsides: Hillsides) -> Outputs:
    """Draw the F-N curves, and judge each assessment unit. Its catchments carry its verdict."""
    catchments = hillsides.catchments
    events = _hillside_events(context, hillsides)
    unit = _unit_of_catchments(context, hillsides, events)
    units = describe_units(catchments, unit)
    steps = site_curves(events._replace(site=unit[events.site]))
    verdicts = site_verdicts(steps, floats(units["toe_length_m"]), context.settings.criteria)
    units = pd.concat([verdicts, units], axis=1)

    of_catchment = units.iloc[unit].set_axis(catchments["catchment_id"])
    share = floats(catchments["pll"]) / of_catchment["pll"].where(of_catchment["pll"] > 0)
    return Outputs(
        layers={"assessment_units": as_layer(with_output_types(ranked(units, "unit_id")), context.inputs.crs)},
        tables={
            "fn_curve": curve_table("hillsides", fn_curve(events.per_year, events.deaths)),
            "fn_catchments": _named(site_curves(events), catchments["catchment_id"]),
            "fn_assessment_units": _named(steps, units["unit_id"]),
        },
        summary={
            "hillsides": {
                "verdicts": counts(of_catchment["verdict"], VERDICTS),
                "unit_verdicts": counts(units["verdict"], VERDICTS),
            }
        },
        columns={"catchments": of_catchment[["verdict", "fn_limit_ratio", "unit_id"]].assign(unit_share=share)},
    )


def judge_slopes(context: Context, slopes: Slopes) -> Outputs:
    ids = slopes.assessed["slope_id"]
    events = slope_events(slopes.risk)
    steps = site_curves(events)
    verdicts = site_verdicts(steps, floats(slopes.assessed["length_m"]), context.settings.criteria)
    whole = curve_table("slopes", fn_curve(events.per_year, events.deaths))
    return Outputs(
        tables={"fn_curve": whole, "fn_slopes": _named(steps, ids)},
        summary={"slopes": {"verdicts": counts(verdicts["verdict"], VERDICTS)}},
        columns={"slopes": verdicts.set_axis(ids)},
    )


def _named(steps: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    named = steps.drop(columns="site")
    named.insert(0, str(ids.name), ids.array.take(steps["site"].to_numpy()))
    return named


def _hillside_events(context: Context, hillsides: Hillsides) -> Events:
    catchments = hillsides.catchments
    exposures = hillsides.exposures
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    unplaced = exposures["catchment_id"][unplaced_buildings(catchments, exposures, row)]
    context.problems.add(
        "catchments",
        unplaced[unplaced.duplicated()].unique(),
        "where its buildings stand along the toe is not known",
        "spread evenly in order of id, for the F-N curve alone",
    )
    return hillsides.result.events(hillsides.layers)


def _unit_of_catchments(context: Context, hillsides: Hillsides, events: Events) -> np.ndarray:
    """Number each catchment's unit from 0. One with no risk stands alone, so that its toe thins out nobody's risk."""
    criteria = context.settings.criteria
    catchments = hillsides.catchments
    at_risk = catchments[catchments["pll"] > 0].sort_values("catchment_id")
    exposures = hillsides.exposures[hillsides.exposures["pll"] > 0]
    row = rows_in(at_risk["catchment_id"], catchments["catchment_id"])
    site = row[events.site]
    toes = find_toes(at_risk, exposures, hillsides.flow_paths, criteria.toe_length_m)
    group = group_catchments(toes, Events(*(values[site >= 0] for values in events._replace(site=site))), criteria)

    ids = at_risk["catchment_id"]
    has_neighbours = np.bincount(toes.neighbours.ravel(), minlength=len(ids)) > 0
    problem = "it shares a facility with other catchments, but has no outline"
    action = "taken to lie beside them in order of id, for its assessment unit"
    context.problems.add("catchments", ids[has_neighbours & ~toes.is_placed], problem, action)
    action = f"taken as {USUAL_TOE_M:g} m in choosing its assessment unit"
    context.problems.add("catchments", ids[has_neighbours & at_risk["toe_length_m"].isna()], "no toe_length_m", action)
    if len(hillsides.ground.neighbours):
        _list_cut_units(context, ids[toes.is_placed], toes.place_m[toes.is_placed], hillsides.ground.neighbours)

    numbers = len(at_risk) + np.arange(len(catchments))
    numbers[row >= 0] = group[row[row >= 0]]
    return np.unique(numbers, return_inverse=True)[1]


def _list_cut_units(context: Context, ids: pd.Series, toes_m: np.ndarray, neighbours: np.ndarray) -> None:
    """Warn of the catchments that could have shared a unit with `neighbours`, which lie outside the area."""
    length_m = context.settings.criteria.toe_length_m
    near = np.unique(shapely.STRtree(neighbours).query(shapely.points(toes_m), "dwithin", length_m)[0])
    if len(near):
        problem = f"within {length_m:g} m of a catchment outside the area"
        context.problems.add("catchments", ids.iloc[near], problem, "its verdict may be too mild")
        action = "their verdicts may be too mild, so run a wider area to judge them"
        context.problems.warn("extent", f"{len(near):,} of the catchments lie {problem}", action)
