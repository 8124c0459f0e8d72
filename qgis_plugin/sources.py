"""A QGIS layer as an input of a pipeline file: its own file if that holds just what QGIS shows, or else a copy."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.analysis import QgsRasterCalculator, QgsRasterCalculatorEntry
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from . import folders

_SINGLE_LAYER = (".shp", ".geojson", ".json", ".fgb", ".csv", ".parquet")
_MANY_LAYERS = (".gpkg", ".gdb", ".xlsx")


def _parts(layer: QgsMapLayer) -> dict[str, Any]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {name: value for name, value in parts.items() if value}


def file_of(layer: QgsMapLayer) -> Path | None:
    path = _parts(layer).get("path") if layer.providerType() in ("ogr", "gdal") else None
    return Path(path).absolute() if path else None


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    is_standard = crs.authid().startswith("EPSG:")
    return crs.authid() if is_standard else crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def own_file(layer: QgsMapLayer) -> dict[str, Any] | None:
    """None for a layer that is in memory, filtered, joined, being edited, temporary, remote or read in its own way."""
    path = file_of(layer)
    if path is None or not path.exists() or folders.is_temporary(path):
        return None
    parts = _parts(layer)
    source = {"path": path.as_posix()}
    if isinstance(layer, QgsVectorLayer):
        is_altered = (
            layer.subsetString() or layer.isModified() or len(layer.fields()) != len(layer.dataProvider().fields())
        )
        if (
            is_altered
            or parts.keys() - {"path", "layerName"}
            or path.suffix.lower() not in _SINGLE_LAYER + _MANY_LAYERS
        ):
            return None
        if _has_own_encoding(layer, path):
            return None
        if "layerName" in parts and path.suffix.lower() in _MANY_LAYERS:
            source["layer"] = parts["layerName"]
    elif parts.keys() - {"path"} or has_own_no_data(layer):
        return None
    if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs():
        source["crs"] = crs_text(layer.crs())
    return source


def _has_own_encoding(layer: QgsVectorLayer, path: Path) -> bool:
    """Whether the user chose it. QGIS's default is only a guess, and the engine's is better."""
    if path.suffix.lower() not in (".shp", ".csv"):
        return False
    as_opened = QgsVectorLayer(layer.source(), "", "ogr", QgsVectorLayer.LayerOptions(False))
    return as_opened.dataProvider().encoding() != layer.dataProvider().encoding()


def has_own_no_data(layer: QgsRasterLayer) -> bool:
    """Whether the user added a no-data value, or turned off the file's."""
    provider = layer.dataProvider()
    is_turned_off = provider.sourceHasNoDataValue(1) and not provider.useSourceNoDataValue(1)
    return is_turned_off or bool(provider.userNoDataValues(1))


def copy_features(
    features: QgsProcessingFeatureSource, path: Path, context: QgsProcessingContext, feedback: QgsProcessingFeedback
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerOptions = ["FID=copy_fid"]  # A merged layer's own `fid` may repeat.
    writer = QgsVectorFileWriter.create(
        str(path), features.fields(), features.wkbType(), features.sourceCrs(), context.transformContext(), options
    )
    try:
        # The engine repairs invalid shapes and lists them, so none is to be skipped here.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in features.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            if not writer.addFeature(feature):
                break
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise QgsProcessingException(f"{features.sourceName()} cannot be copied: {writer.errorMessage()}")
    finally:
        del writer  # This closes the file.


def copy_raster(layer: QgsRasterLayer, path: Path, context: QgsProcessingContext) -> None:
    copy = _copy_cells if has_own_no_data(layer) else _copy_bands
    if not (layer.width() and layer.height() and copy(layer, path, context)):
        raise QgsProcessingException(f"{layer.name()} cannot be copied. Export it as a GeoTIFF, and choose that.")


def _copy_bands(layer: QgsRasterLayer, path: Path, context: QgsProcessingContext) -> bool:
    pipe = QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    grid = (layer.width(), layer.height(), layer.extent(), layer.crs(), context.transformContext())
    return QgsRasterFileWriter(str(path)).writeRaster(pipe, *grid) == QgsRasterFileWriter.WriterError.NoError


def _copy_cells(layer: QgsRasterLayer, path: Path, context: QgsProcessingContext) -> bool:
    """By the calculator, which gives the copy a no-data value of its own. The writer would keep the file's."""
    entry = QgsRasterCalculatorEntry()
    entry.ref, entry.raster, entry.bandNumber = "cells@1", layer, 1
    grid = (layer.extent(), layer.crs(), layer.width(), layer.height())
    calculator = QgsRasterCalculator('"cells@1"', str(path), "GTiff", *grid, [entry], context.transformContext())
    return layer.bandCount() == 1 and calculator.processCalculation() == QgsRasterCalculator.Result.Success
