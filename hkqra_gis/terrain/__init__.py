"""Routing, toes, catchments and debris paths: arrays in, arrays out."""
