"""The raster of individual risk below all hillsides, built on or not."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import blank_fields, fill_blanks
from hkqra_gis.core.grid import Grid, Raster
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.exposure.scene import RISK_PIXEL_M, TerrainAnalysis
from hkqra_gis.hillsides.landslides import Inventory
from hkqra_gis.hillsides.model.individual import individual_risk_by_zone
from hkqra_gis.spec.inputs import CATCHMENTS

_PIXELS_AT_ONCE = 50_000


def individual_risk_raster(
    context: Context, analysis: TerrainAnalysis, inventory: Inventory | None, assessed: pd.DataFrame
) -> Raster | None:
    """`assessed` holds the complete catchments that threaten a facility; the others have only what was derived."""
    footprints = analysis.footprints
    if footprints.empty:
        return None
    ids = analysis.catchments["catchment_id"]
    names = [field.name for field in CATCHMENTS.fields[1:]]
    derived = analysis.catchments.set_index("catchment_id")
    if inventory:
        derived = derived.join(inventory.counts(analysis.crown_catchments, ids))
    derived = fill_blanks(blank_fields(CATCHMENTS, derived.index)[names], derived)[names]
    defaults = {field.name: field.default for field in CATCHMENTS.fields if field.default is not None}
    others = derived[~is_among(derived.index, assessed["catchment_id"])].fillna(defaults)
    catchments = pd.concat([assessed.set_index("catchment_id")[names], others]).reindex(ids).reset_index()
    risk = individual_risk_by_zone(catchments, context.settings.hillsides, context.settings.criteria.presence)

    top, left = int(footprints["row"].min()), int(footprints["column"].min())
    shape = int(footprints["row"].max()) - top + 1, int(footprints["column"].max()) - left + 1
    grid = Grid(left * RISK_PIXEL_M, -top * RISK_PIXEL_M, RISK_PIXEL_M, *shape)
    values = np.zeros(shape, np.float32)
    columns = [footprints[name].to_numpy() for name in ("catchment", "row", "column", "zone", "band")]
    risk = risk.astype(np.float32)
    for first in range(0, len(footprints), _PIXELS_AT_ONCE):
        catchment, row, column, zone, band = (part[first : first + _PIXELS_AT_ONCE].astype(np.intp) for part in columns)
        case = (catchment * risk.shape[1] + zone - 1) * risk.shape[2] + band
        np.add.at(values.ravel(), (row - top) * shape[1] + column - left, risk.take(case))
    if context.settings.extent:
        whole = grid
        grid = grid.window(context.settings.extent)
        top, left = grid.offset_in(whole)
        values = values[top : top + grid.rows, left : left + grid.columns]
    return Raster(values, grid) if values.size else None
