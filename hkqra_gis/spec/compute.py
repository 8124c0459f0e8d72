"""How a run uses the machine. None of these settings changes what is asked."""

from typing import Annotated

import pydantic

from hkqra_gis.core.threads import cores
from hkqra_gis.spec.section import (
    Section,
    Span,
)


class ComputeSettings(Section):
    """`[compute]`: threads, tiles and the cache."""

    workers: Annotated[int, pydantic.Field(ge=1, le=1024)] | None = None
    """Threads for a whole DEM, or local worker processes for tiles. Unset, one for each core."""
    tile_m: Annotated[float, pydantic.Field(ge=100, le=1e7)] | None = None
    """Work in square tiles of this side. Unset, tiles are used only where memory needs them, or on a cluster."""
    halo_m: Span = 1500.0
    """The ground read around each tile. It is doubled for a tile that proves to need more."""
    scheduler: str | None = None
    """The address of a Dask cluster whose workers can read the input files by the same paths."""
    cache: bool = True
    """Keep slow work, such as the terrain's, for later runs, in $HKQRA_CACHE or else the user's cache folder."""

    @property
    def threads(self) -> int:
        return self.workers or cores()
