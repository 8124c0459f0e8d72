"""The individual risk below hillsides that have no building or route below them yet."""

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.landslides import gather_inventory
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.catchments.terrain_analysis import analyse_terrain
from hkqra_gis.hillsides.report_191.risk_map import RiskMap, risk_map
from hkqra_gis.hillsides.report_191.stage import Report191Method


def risk_map_of(
    context: Context, screened: Hillsides | None, man_made_slopes: pd.DataFrame | None, barriers: Barriers | None
) -> RiskMap | None:
    """Report 191's map. A run with a DEM but no facilities has screened no hillside, so they are traced for it here."""
    if screened is not None:
        return screened.method.risk_map if isinstance(screened.method, Report191Method) else None
    if context.inputs.dem is None:
        return None
    inventory = gather_inventory(context)
    _, analysis, _ = analyse_terrain(context, None, man_made_slopes, inventory, barriers)
    return risk_map(context, analysis, inventory, None)
