"""A raster of rain, held to the rules of the gauges' field."""

import re

import numpy as np
import pandas as pd
import pyproj

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import Surface
from hkqra_gis.ingest.vector.suspects import warn_of_suspects
from hkqra_gis.ingest.vector.values import NULL_CODE
from hkqra_gis.spec.field import InputSpec

_MOST_MM = 9000.0
_MILLIMETRES = re.compile(r"|unknown|unspecified|(mm|millimet(re|er)s?|kg[ /]?m\W*2)(?!.*\b(s|h|hr|hour|month)\b).*")


def rain_surface(mosaic: Mosaic, spec: InputSpec, crs: pyproj.CRS, area: Bounds | None, problems: Problems) -> Surface:
    """Open a raster of rain, and check its unit and its values over the run's `area`."""
    (field,) = spec.fields
    least_mm = field.minimum or 0.0
    surface = Surface(mosaic, crs, (least_mm, _MOST_MM), area=area)
    for unit in sorted({raster.unit.strip() for raster in mosaic.rasters}):
        if not _MILLIMETRES.fullmatch(unit.lower()):
            problems.warn(spec.name, f"its band is in {unit}", "read as mm; convert it if it is not")
    values = surface.values_in(area)
    is_good = (values >= least_mm) & (values <= _MOST_MM)
    is_blank = ~is_good & ((np.abs(values) == NULL_CODE) | (values == 0))
    if len(bad := values[~is_good & ~is_blank]):
        problem = f"it holds {first_few((f'{value:.7g}' for value in bad), 3)}"
        rule = f"{field.name} must be {least_mm:g} to {_MOST_MM:g} mm"
        if not is_good.any():
            raise InputError(f"{problem}, but {rule}. Convert it to mm, and mark missing cells as no data.")
        problems.warn(spec.name, f"{problem}, but {rule}", "those cells read as no data")
    if is_blank.any():
        problems.note(spec.name, f"some cells hold {values[is_blank][0]:g}", "read as no data")
    action = "used as it is; check that it is in mm, and mark missing cells as no data"
    rain_mm = pd.Series(values[is_good & (values > 0)], dtype=float)  # A storm has a dry side.
    warn_of_suspects(rain_mm, field, spec, spec.name, "in some cells", action, problems)
    return surface
