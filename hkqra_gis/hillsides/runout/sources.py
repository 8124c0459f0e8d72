"""Where landslides begin."""

from dataclasses import dataclass

import numpy as np

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.ground import MEASURES, Shape, measure_values, shape_of, source_rates
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.hillsides.runout.parameters import factor_at
from hkqra_gis.spec.runout import Sources
from hkqra_gis.terrain.segments import burn, fill_areas, to_segments


@dataclass(frozen=True)
class Hillside:
    """A window of the land, read. The arrays are (cells,)."""

    window: Grid
    elevation_m: np.ndarray
    shape: Shape
    is_natural: np.ndarray
    rock: np.ndarray
    """A place in `rock_names`."""
    rock_names: dict[int, str]
    """Blank where the rock is not known."""


def read_hillside(land: Land, window: Grid, elevation_m: np.ndarray, man_made: np.ndarray) -> Hillside:
    """`man_made` are the footprints of registered slopes, which Report 177 covers."""
    is_natural = np.isfinite(elevation_m)
    if land.natural_terrain:
        is_natural &= land.natural_terrain.read(window)
    if len(man_made):
        # A cell beside a slope takes its gradient from the slope, so it is left out too.
        is_made = np.zeros(window.shape, np.uint8)
        reach_m = np.full(len(man_made), float(window.cell_m))
        burn(is_made, float(window.cell_m), to_segments(man_made, window), reach_m, np.ones(len(man_made), np.uint8))
        is_natural &= is_made == 0
    rock = np.zeros(elevation_m.size, np.uint16)
    names = {0: ""}
    if land.geology:
        rock = land.geology.read(window).ravel()
        # Rock lies in long runs, so this finds every code far sooner than a sort of all the cells.
        codes = np.unique(np.append(rock[1:][rock[1:] != rock[:-1]], rock[0]))
        names = {code: land.geology.name_of(code) for code in codes.tolist()}
    shape = shape_of(elevation_m, float(window.cell_m))
    return Hillside(window, elevation_m.ravel(), shape, is_natural.ravel(), rock, names)


def painted(polygons: np.ndarray, values: np.ndarray, window: Grid) -> np.ndarray:
    """(cells,) int32: the greatest value of the polygons over each cell, or 0."""
    cells = np.zeros(window.shape, np.int32)
    if len(polygons):
        fill_areas(cells, float(window.cell_m), to_segments(polygons, window), values.astype(np.int32), False)
    return cells.ravel()


def landslide_rates(land: Land, hillside: Hillside, sources: Sources) -> np.ndarray:
    """(cells,) float32: the landslides a year in each cell that an inventory would map."""
    window = hillside.window
    values = measure_values()
    factors = np.array([factor_at(getattr(sources, name), values[name]) for name in MEASURES], np.float32)
    factors[0] *= values["gradient_deg"] >= max(sources.least_gradient_deg, 1e-9)
    factors[0] *= sources.per_km2_year * window.cell_m**2 / M2_PER_KM2
    by_rock = np.ones(max(hillside.rock_names) + 1, np.float32)
    for code, name in hillside.rock_names.items():
        by_rock[code] = sources.rock.get(name, 1.0)
    rates = source_rates(hillside.shape.measures, factors, hillside.is_natural, hillside.rock, by_rock)
    if land.annual_rain and set(sources.mean_annual_mm.factor) != {1}:
        x_m, y_m, of_row, of_column = land.rain_lattice(window)
        by_rain = factor_at(sources.mean_annual_mm, land.annual_rain.sample(x_m.ravel(), y_m.ravel()))
        rates *= by_rain.astype(np.float32).reshape(x_m.shape)[:, of_column][of_row].ravel()
    return rates
