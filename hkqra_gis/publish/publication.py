"""All that the writers are given."""

from dataclasses import dataclass

import pandas as pd
import pyproj

from hkqra_gis.core.grid import Relief
from hkqra_gis.core.source_ground import SourceGround
from hkqra_gis.publish.judgements import Basis
from hkqra_gis.results import Results
from hkqra_gis.spec.pipeline_file import PipelineFile


@dataclass(frozen=True)
class Publication:
    """Finished results, and the background of their maps."""

    results: Results
    settings: PipelineFile
    crs: pyproj.CRS | None
    facilities: pd.DataFrame | None
    """All buildings and routes, at risk or not."""
    hillshade: Relief | None
    ledger: str = ""
    """The edits that were applied, for risk.gpkg to carry to the next round."""
    source_ground: SourceGround | None = None

    @property
    def basis(self) -> Basis:
        return Basis(self.results.summary, self.results.layers)
