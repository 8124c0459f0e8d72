"""What the model is given for one block."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.spec.runout import RunoutModel
from hkqra_gis.terrain.tiles import padded

BOX = ["west_m", "south_m", "east_m", "north_m"]
SIZES = ["h1", "h2", "h3", "h4"]
UNMITIGATED = [f"{size}_unmitigated" for size in SIZES]
TOUCHING_M = 200.0
"""A facility this far outside a block may be touched from inside it, or may have been struck just before."""


@dataclass(frozen=True)
class Scene:
    """Each frame has `geometry` and its BOX, and keeps its index when cut to a block."""

    land: Land
    model: RunoutModel
    facilities: pd.DataFrame
    """In the order of their ids, with `half_width_m`, and `route_class`, which is -1 for a building."""
    roads: pd.DataFrame
    """The stretches of the road network that are on the ground, with `half_width_m` and `stroke`."""
    shields: pd.DataFrame
    """Buildings that stop debris, with the number of `classes` that each stops."""
    barriers: pd.DataFrame
    """With the share of each of SIZES that is held."""
    catchments: pd.DataFrame
    """See `source_areas`."""
    man_made: pd.DataFrame
    crowns: pd.DataFrame
    inventory_area: pd.DataFrame
    inventory_years: float
    """0 if the crowns are not to weight the rates."""
    same_route_m: float
    pixel_cells: int
    """The side of the rasters' pixels. It divides that of a block."""
    maps_sources: bool = False
    """Whether to trace each strike back to the cells where it began, which only the report shows."""

    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: value for name, value in vars(self).items() if isinstance(value, pd.DataFrame)}

    def within(self, core: Grid, margin_m: float | None = None) -> "Scene":
        """Keep what bears on a block: by default, all within the reach of debris."""
        window = self.land.around(core, margin_m).bounds
        touching = padded(core.bounds, TOUCHING_M + self.same_route_m)
        return replace(
            self,
            facilities=_meeting(self.facilities, touching),
            roads=_meeting(self.roads, touching),
            shields=_meeting(self.shields, window),
            barriers=_meeting(self.barriers, window),
            catchments=_meeting(self.catchments, window),
            man_made=_meeting(self.man_made, window),
            crowns=_meeting(self.crowns, window),
            inventory_area=_meeting(self.inventory_area, window),
        )


def placed(frame: pd.DataFrame | None, id_field: str | None = None) -> pd.DataFrame:
    """Take the records that have a shape, in the order of their ids, which settles any tie between them."""
    if frame is None or "geometry" not in frame:
        return pd.DataFrame({"geometry": np.empty(0, object), id_field or "id": pd.array([], dtype="str")})
    frame = frame[frame["geometry"].notna()]
    return frame.sort_values(id_field, ignore_index=True) if id_field else frame


def _meeting(frame: pd.DataFrame, bounds: Bounds) -> pd.DataFrame:
    west_m, south_m, east_m, north_m = (frame[name].to_numpy() for name in BOX)
    is_met = (east_m >= bounds[0]) & (north_m >= bounds[1]) & (west_m <= bounds[2]) & (south_m <= bounds[3])
    return frame if is_met.all() else frame.iloc[np.flatnonzero(is_met)]
