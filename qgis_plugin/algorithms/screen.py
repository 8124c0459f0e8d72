"""The algorithm that writes a pipeline file from layers. Its inputs are whatever the engine's spec lists."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRectangle,
)

from .. import folders, pipeline_file, sources, spec
from . import programme
from .base import RunAlgorithm, Values, is_given

# These come first. Every other input is under Advanced Parameters.
_MAIN_INPUTS = (
    "dem",
    "buildings",
    "routes",
    "natural_terrain",
    "crowns",
    "trails",
    "slopes",
    "barriers",
    "road_network",
)
_WITH_FIELD_PICKERS = ("buildings", "routes")
_MAIN_FIELDS = ("BUILDINGS_HEIGHT_M", "BUILDINGS_STOREYS", "ROUTES_FACILITY_CLASS")
_LAYER_TYPES = {
    "raster": QgsProcessing.SourceType.TypeRaster,
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "table": QgsProcessing.SourceType.TypeVector,
}
_TABLES = {
    "FIELDS": ("Other columns to read", ["Input", "Field", "Your column"]),
    "VALUES": ("Values to translate", ["Input", "Field", "Your value", "Read it as"]),
    "DEFAULTS": ("Values for blanks", ["Input", "Field", "Value"]),
}
_DEM_NUMBERS = {
    "sea_level": "Sea level: cells at or below it are sea (m)",
    "cell_size": "Resample the DEM to cells of (m)",
}
_HONG_KONG = QgsRectangle(113.7, 22.0, 114.6, 22.7)


class Screen(RunAlgorithm):
    """Ranks natural hillsides and man-made slopes by their risk to life, and loads the results.

    For hillsides, choose a <b>DEM</b> with <b>buildings</b> or <b>routes</b>. The other layers improve the result.
    A layer may be filtered, selected, unsaved or in memory: it is used as QGIS shows it.

    <b>Columns</b> with the usual names, and those of the official Hong Kong datasets, are found without being chosen.

    Routes need a <b>class</b>, from R1 to R6. Under Advanced Parameters, <i>Values to translate</i> takes rows such
    as: routes, facility_class, motorway, R5. <i>Values for blanks</i> takes rows such as: routes, facility_class, R3.
    These tables, with <i>Other columns to read</i>, are the <code>values</code>, <code>defaults</code> and
    <code>fields</code> that the engine's messages speak of.

    Give the <b>programme</b> a number of years, and the report opens with the first year's list.

    The result folder gets a pipeline.toml that repeats the run. The first run takes a minute or two longer than later
    ones, because the engine compiles its terrain code.
    """

    NAME = "screen"
    TITLE = "Screen for landslide risk"

    def add_inputs(self) -> None:
        for name in _MAIN_INPUTS:
            self._add_input(name)
        self.add(
            QgsProcessingParameterExtent("EXTENT", "Area to report", optional=True),
            "Each catchment that touches it is reported in full. Leave it blank for the whole DEM.",
        )
        programme.add_parameters(self)
        for name in spec.INPUTS:
            if name not in _MAIN_INPUTS:
                self._add_input(name)
        for name, (title, headings) in _TABLES.items():
            self.add(QgsProcessingParameterMatrix(name, title, 1, headers=headings, optional=True), advanced=True)
        for key, choice in spec.CHOICES.items():
            default = choice["options"].index(choice["default"])
            picker = QgsProcessingParameterEnum(key.upper(), f"Hillsides: {key}", choice["options"], False, default)
            self.add(picker, choice["meaning"], advanced=True)
        self.add(
            QgsProcessingParameterString("SETTINGS", "Other settings, as in a pipeline file", None, True, True),
            "For example, [storm] on one line and mean_annual_mm = 2400 on the next.",
            advanced=True,
        )

    def _add_input(self, name: str) -> None:
        described = spec.INPUTS[name]
        self.add(_layer_parameter(name), described["meaning"], advanced=name not in _MAIN_INPUTS)
        for key, title in _DEM_NUMBERS.items() if name == "dem" else ():
            number = QgsProcessingParameterNumber(
                key.upper(), title, QgsProcessingParameterNumber.Type.Double, None, True
            )
            self.add(number, advanced=key != "sea_level")
        for field, parameter in _field_pickers(name):
            title = f"{described['title']}: column for {described['fields'][field]['title']}"
            picker = QgsProcessingParameterField(parameter, title, None, name.upper(), optional=True)
            self.add(picker, described["fields"][field]["meaning"], advanced=parameter not in _MAIN_FIELDS)

    def prepare_pipeline(
        self, folder: Path, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Path:
        given = [name for name in spec.INPUTS if is_given(parameters.get(name.upper()))]
        inputs = {name: self._source(name, folder, parameters, context, feedback) for name in given}
        for key in _DEM_NUMBERS:
            if "dem" in inputs and is_given(parameters.get(key.upper())):
                inputs["dem"][key] = self.parameterAsDouble(parameters, key.upper(), context)
        self._map_fields(inputs, parameters, context)
        keys = {**self._extent(given, parameters, context), "inputs": inputs}
        for key, choice in spec.CHOICES.items():
            if (option := choice["options"][self.parameterAsEnum(parameters, key.upper(), context)]) != choice[
                "default"
            ]:
                keys.setdefault("hillsides", {})[key] = option
        if section := programme.section(self, parameters, context):
            keys["programme"] = section
        return pipeline_file.write(folder, keys, self.parameterAsString(parameters, "SETTINGS", context))

    def _layer(self, name: str, parameters: Values, context: QgsProcessingContext) -> QgsMapLayer | None:
        """None for a part of a layer, such as its selection."""
        if isinstance(parameters[name.upper()], QgsProcessingFeatureSourceDefinition):
            return None
        return self.parameterAsLayer(parameters, name.upper(), context)

    def _source(
        self,
        name: str,
        folder: Path,
        parameters: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> Values:
        if spec.INPUTS[name]["kinds"] == ["geopackage"]:
            copy = folders.input_copy(folder, f"{name}.gpkg")
            folders.copy_geopackage(self.path(parameters, name.upper(), context), copy)
            return {"path": copy.relative_to(folder).as_posix()}
        layer = self._layer(name, parameters, context)
        if layer is not None and (source := sources.own_file(layer)):
            return source
        feedback.setProgressText(f"Copying the layer for {name}")
        if isinstance(layer, QgsRasterLayer):
            copy = folders.input_copy(folder, f"{name}.tif")
            sources.copy_raster(layer, copy, context)
            if sources.has_own_no_data(layer):
                feedback.pushWarning(
                    f"{layer.name()} was copied, to keep its no-data values. The copy has no unit or attribute table."
                )
        else:
            features = QgsProcessingUtils.variantToSource(parameters[name.upper()], context)
            if features is None:
                raise QgsProcessingException(self.invalidSourceError(parameters, name.upper()))
            copy = folders.input_copy(folder, f"{name}.gpkg")
            sources.copy_features(features, copy, context, feedback)
        return {"path": copy.relative_to(folder).as_posix()}

    def _map_fields(self, inputs: Values, parameters: Values, context: QgsProcessingContext) -> None:
        for name, source in inputs.items():
            for field, parameter in _field_pickers(name):
                if column := self.parameterAsString(parameters, parameter, context):
                    source.setdefault("fields", {})[field] = column
        for table, (title, headings) in _TABLES.items():
            cells = [
                str(cell).strip() if is_given(cell) else ""
                for cell in self.parameterAsMatrix(parameters, table, context)
            ]
            for start in range(0, len(cells), len(headings)):
                row = cells[start : start + len(headings)]
                if not any(row):
                    continue
                if len(row) < len(headings) or row[0].lower() not in inputs:
                    raise QgsProcessingException(
                        f'{title}: the row "{", ".join(row)}" should have the cells {", ".join(headings)}, '
                        f"and start with an input that has a layer: {', '.join(inputs)}."
                    )
                holder = inputs[row[0].lower()]
                for key in (table.lower(), *row[1:-2]):
                    holder = holder.setdefault(key, {})
                holder[row[-2]] = row[-1]

    def _extent(self, given: list[str], parameters: Values, context: QgsProcessingContext) -> Values:
        """The keys `extent` and `crs`. The engine reads an extent in the run's CRS, so that is stated with it."""
        if not is_given(parameters.get("EXTENT")):
            return {}
        layers = (self._layer(name, parameters, context) for name in given)
        own = next((layer.crs() for layer in layers if layer is not None and layer.crs().isValid()), None)
        crs = self.parameterAsExtentCrs(parameters, "EXTENT", context)
        if not crs.isValid():
            crs = own or crs
        box = self.parameterAsExtent(parameters, "EXTENT", context)
        keys: Values = {}
        if crs.isValid():
            degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem("EPSG:4326"), context.transformContext())
            working = _working_crs(own, degrees.transformBoundingBox(box))
            box = QgsCoordinateTransform(crs, working, context.transformContext()).transformBoundingBox(box)
            keys["crs"] = sources.crs_text(working)
        keys["extent"] = [round(side, 1) for side in (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())]
        return keys


def _layer_parameter(name: str) -> QgsProcessingParameterDefinition:
    kinds = spec.INPUTS[name]["kinds"]
    names = (name.upper(), spec.INPUTS[name]["title"])
    if kinds == ["geopackage"]:
        return QgsProcessingParameterFile(*names, optional=True, fileFilter="GeoPackages (*.gpkg)")
    if kinds == ["raster"]:
        return QgsProcessingParameterRasterLayer(*names, optional=True)
    picker = QgsProcessingParameterMapLayer if "raster" in kinds else QgsProcessingParameterFeatureSource
    return picker(*names, types=[_LAYER_TYPES[kind] for kind in kinds], optional=True)


def _field_pickers(name: str) -> Iterator[tuple[str, str]]:
    """Each field that has a picker, with the picker's name."""
    if name in _WITH_FIELD_PICKERS:
        yield from ((field, f"{name}_{field}".upper()) for field in spec.INPUTS[name]["fields"])


def _working_crs(own: QgsCoordinateReferenceSystem | None, degrees: QgsRectangle) -> QgsCoordinateReferenceSystem:
    """As the engine would choose: the inputs' own if it is in true metres, else Hong Kong's grid or the UTM zone."""
    centre = degrees.center()
    if own is not None and "+units=m" in own.toProj().split() and "+proj=merc" not in own.toProj():
        return own
    if _HONG_KONG.contains(centre):
        return QgsCoordinateReferenceSystem("EPSG:2326")
    zone = int((centre.x() + 180) // 6) % 60 + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if centre.y() >= 0 else 32700) + zone}")
