"""Edits GeoPackages with QGIS's own editing tools. The system's Python runs it, with a JSON file of {path: steps}."""

import json
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsField, QgsGeometry, QgsPointXY, QgsVectorLayer, QgsVectorLayerUtils
from qgis.PyQt.QtCore import QDate, QVariant

TYPES = {"text": QVariant.String, "integer": QVariant.Int, "date": QVariant.Date}


def chosen(layer, where):
    features = list(layer.getFeatures(where))
    assert features, f"nothing in {layer.source()} has {where}"
    return features


def shape_for(layer, wkt):
    return QgsGeometry.fromWkt(wkt).coerceToType(layer.wkbType())[0] if layer.wkbType() else QgsGeometry.fromWkt(wkt)


def change(layer, where, values):
    for feature in chosen(layer, where):
        for name, value in values.items():
            column = layer.fields().indexOf(name)
            is_date = layer.fields()[column].type() == QVariant.Date
            assert layer.changeAttributeValue(feature.id(), column, QDate(*value) if is_date else value)


def delete(layer, where):
    assert layer.deleteFeatures([feature.id() for feature in chosen(layer, where)])


def draw(layer, wkt, values):
    attributes = {layer.fields().indexOf(name): value for name, value in values.items()}
    assert layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape_for(layer, wkt), attributes))


def redraw(layer, where, wkt):
    assert layer.changeGeometry(chosen(layer, where)[0].id(), shape_for(layer, wkt))


def split(layer, where, line):
    layer.selectByIds([feature.id() for feature in chosen(layer, where)])
    assert layer.splitFeatures([QgsPointXY(*point) for point in line]) == 0


def merge(layer, kept, others):
    """As the desktop's tool does: one new feature, with the values of one of the old."""
    features = chosen(layer, kept) + chosen(layer, others)
    union = QgsGeometry.unaryUnion([feature.geometry() for feature in features])
    values = {name: features[0][name] for name in layer.fields().names() if name != "fid"}
    assert layer.deleteFeatures([feature.id() for feature in features])
    draw(layer, union.asWkt(), values)


def add_column(layer, name, kind):
    assert layer.addAttribute(QgsField(name, TYPES[kind]))


def main():
    for path, steps in json.loads(Path(sys.argv[1]).read_text()).items():
        for name, tool, *arguments in steps:
            layer = QgsVectorLayer(f"{path}|layername={name}", name, "ogr")
            assert layer.startEditing(), f"{name} cannot be edited"
            globals()[tool](layer, *arguments)
            assert layer.commitChanges(), layer.commitErrors()
            del layer


application = QgsApplication([], False)
application.initQgis()
main()
application.exitQgis()
