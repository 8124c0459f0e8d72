"""Styles and the project file, as XML that QGIS 3.22 and later read. QGIS itself is never imported."""
