"""F-N curves and their verdicts."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.model.events import hillside_events, unplaced_buildings
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.risk.fn_curve import Events, curve_table, fn_curve, site_curves
from hkqra_gis.risk.tolerability import site_verdicts
from hkqra_gis.slopes.model.outcomes import slope_events
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.decisions import VERDICTS


def judge_hillsides(context: Context, hillsides: Hillsides) -> Outputs:
    catchments = hillsides.catchments
    exposures = hillsides.exposures
    risk = hillsides.risk
    unplaced = exposures["catchment_id"][unplaced_buildings(catchments, exposures, risk.catchment_row)]
    context.problems.add(
        "catchments",
        unplaced[unplaced.duplicated()].unique(),
        "where its buildings stand along the toe is not known",
        "spread evenly in order of id, for the F-N curve alone",
    )
    return _judge_sites(context, "catchments", catchments, hillside_events(catchments, exposures, risk), "toe_length_m")


def judge_slopes(context: Context, slopes: Slopes) -> Outputs:
    return _judge_sites(context, "slopes", slopes.assessed, slope_events(slopes.risk), "length_m")


def _judge_sites(context: Context, layer_name: str, sites: pd.DataFrame, events: Events, toe_field: str) -> Outputs:
    """The curve of each site, with its verdict, and of all together, which is no site and gets none."""
    scope = SCOPES[layer_name]
    ids = sites[ID_FIELDS[layer_name]]
    steps = site_curves(events)
    verdicts = site_verdicts(steps, sites[toe_field].to_numpy(dtype=float, na_value=np.nan), context.settings.criteria)
    steps.insert(0, ID_FIELDS[layer_name], ids.array.take(steps.pop("site").to_numpy()))
    return Outputs(
        tables={"fn_curve": curve_table(scope, fn_curve(events.per_year, events.deaths)), f"fn_{layer_name}": steps},
        summary={scope: {"verdicts": counts(verdicts["verdict"], VERDICTS)}},
        columns={layer_name: verdicts.set_axis(ids)},
    )
