"""The layer `landslides` of a run that was given none, for a reviewer to draw in."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import blank_fields
from hkqra_gis.core.frames import as_layer
from hkqra_gis.results import Outputs
from hkqra_gis.spec.inputs import CROWNS


def add_empty_landslides(context: Context, whole: Outputs) -> None:
    """Add it to `whole`, if that has none and has catchments on the map for a landslide to lie in."""
    if "landslides" not in whole.layers and "geometry" in whole.layers.get("catchments", ()):
        empty = blank_fields(CROWNS, pd.RangeIndex(0)).assign(
            credible_path=np.empty(0, bool), catchment_id=pd.array([], dtype="str"), geometry=np.empty(0, object)
        )
        whole.layers["landslides"] = as_layer(empty, context.inputs.crs)
