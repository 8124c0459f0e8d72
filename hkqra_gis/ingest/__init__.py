"""Files to clean, typed frames and grids in one CRS. Nothing else reads an input file."""

from hkqra_gis.ingest.inputs import Inputs, read_inputs
from hkqra_gis.ingest.pipeline_file import input_paths, load_pipeline
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.ingest.vector.layers import read_layer

__all__ = ["Dem", "Inputs", "input_paths", "load_pipeline", "read_inputs", "read_layer"]
