"""Packing the QGIS plugin."""
