"""risk.gpkg."""

from pathlib import Path

import pandas as pd
import pyogrio

from hkqra_gis.spec.outputs import with_output_types

GEOPACKAGE_NAME = "risk.gpkg"


def write_geopackage(layers: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in layers.items():
        # Version 1.3, as older QGIS warns on 1.4.
        pyogrio.write_dataframe(
            with_output_types(frame),
            folder / GEOPACKAGE_NAME,
            layer=name,
            driver="GPKG",
            dataset_options={"VERSION": "1.3"},
            use_arrow=True,
        )
