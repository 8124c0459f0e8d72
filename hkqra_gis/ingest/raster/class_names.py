"""The names that a raster's own attribute table gives to its codes."""

from contextlib import suppress
from xml.etree import ElementTree

import pandas as pd
import rasterio
import rasterio.shutil
from rasterio.io import MemoryFile

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.opening import layers_of
from hkqra_gis.ingest.formats.records import as_text
from hkqra_gis.ingest.raster.mosaic import Mosaic, RasterFile
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.spec.runout import GEOLOGY

_HEADINGS = ("rock", *GEOLOGY.field("rock").aliases, "class_name", "class_names")


def rock_names_in(mosaic: Mosaic, problems: Problems) -> dict[str, str]:
    """Read the name of each code from ArcGIS's .vat.dbf, or from the table or the categories that GDAL keeps."""
    names: dict[str, str] = {}
    for raster in mosaic.rasters:
        table = _attribute_table(raster)
        value = find_column(table, "value")
        codes = as_text(table[value] if value else pd.Series(table.index))
        texts = {name: as_text(table[name]) for name in table.columns if name != value}
        worded = [name for name, text in texts.items() if pd.to_numeric(text.dropna(), errors="coerce").hasnans]
        known = (column for heading in _HEADINGS if (column := find_column(table[worded], heading)))
        if column := next(known, worded[0] if len(worded) == 1 else None):
            names |= {str(code): name for code, name in texts[column].set_axis(codes).dropna().items()}
            problems.note("geology", f"{raster.name} has an attribute table", f"its `{column}` taken as the rock")
        elif worded:
            problem = f"the attribute table of {raster.name} could name the rock in any of {first_few(worded)}"
            problems.warn("geology", problem, "not used, so 1 is granite and 2 volcanic; set `values.rock`")
    return names


def _attribute_table(raster: RasterFile) -> pd.DataFrame:
    if raster.attribute_table:
        return layers_of(raster.attribute_table)[0].read(None, ()).table.reset_index(drop=True)
    # Rasterio gives neither tables nor categories, but a VRT of the file spells both out.
    with suppress(rasterio.errors.RasterioError, ElementTree.ParseError), MemoryFile(ext=".vrt") as copy:
        rasterio.shutil.copy(raster.path, copy.name, driver="VRT")
        band = ElementTree.fromstring(copy.read())
        if rows := [[cell.text for cell in row] for row in band.iter("Row")]:
            return pd.DataFrame(rows, columns=[each.findtext("Name", "") for each in band.iter("FieldDefn")])
        return pd.DataFrame({"category": [each.text for each in band.iter("Category")]}, dtype="str")
    return pd.DataFrame()
