"""Corrections that last: the edits in a copy of risk.gpkg, anchored by place and made again in each run."""
