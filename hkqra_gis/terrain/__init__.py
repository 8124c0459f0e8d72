"""Routing, toes, catchments and debris paths: arrays in, arrays out."""

from hkqra_gis.core.compiled import find_room_for_compiled_code

# Numba chooses its folder as each kernel is defined, and every kernel imports this package first.
find_room_for_compiled_code()
