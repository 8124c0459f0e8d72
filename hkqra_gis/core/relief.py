"""The ground under a map."""

from dataclasses import dataclass

from hkqra_gis.core.grid import Raster


@dataclass(frozen=True)
class Relief(Raster):
    """A hillshade, with coarser `heights` in metres for its contours. They are 0 at sea, and NaN where unknown."""

    heights: Raster
