"""The individual risk below hillsides that have no building or route below them yet."""

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.barriers import Barriers
from hkqra_gis.hillsides.individual_raster import RiskMap, risk_map
from hkqra_gis.hillsides.landslides import gather_inventory
from hkqra_gis.hillsides.method import Report191Method
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.hillsides.terrain_analysis import analyse_terrain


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
