"""A QGIS layer as an input of a pipeline file: its own file if that holds just what QGIS shows, or else a copy."""

from __future__ import annotations

from pathlib import Path
from typing import Any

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
    """None for a layer that is in memory, filtered, joined, being edited, temporary or remote."""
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
        if "layerName" in parts and path.suffix.lower() in _MANY_LAYERS:
            source["layer"] = parts["layerName"]
    elif parts.keys() - {"path"}:
        return None
    if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs():
        source["crs"] = crs_text(layer.crs())
    return source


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
    pipe = QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    size = (layer.width(), layer.height())
    writer = QgsRasterFileWriter(str(path))
    place = (layer.extent(), layer.crs(), context.transformContext())
    if not all(size) or writer.writeRaster(pipe, *size, *place) != QgsRasterFileWriter.WriterError.NoError:
        raise QgsProcessingException(f"{layer.name()} cannot be copied. Export it as a GeoTIFF, and choose that.")
