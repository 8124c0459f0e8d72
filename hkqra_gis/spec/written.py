"""Which of a run's larger outputs are made."""

from hkqra_gis.spec.section import Section


class OutputSettings(Section):
    """`[outputs]`: leave out what will not be read. No figure changes, and the layers and tables are always written."""

    report: bool = True
    """Write report.html."""
    workbooks: bool = True
    """Write ranked.xlsx and its Chinese twin."""
    rasters: bool = True
    """Make the GeoTIFF files, the hillshade among them. Without it, the QGIS project and the sheets show no relief."""
