"""The sweep against paper, and against particles that share none of its code."""

import math

import numpy as np
import pytest

from hkqra_gis.hillsides.runout.ground import shape_of
from hkqra_gis.hillsides.runout.sweep import Mobility, flow_over, no_obstacles, sweep

CELL_M, SIDE = 5.0, 120
LENGTHS_M = np.array([20, 45, 100, 160], np.float32)
SOUTH, EAST = np.mgrid[:SIDE, :SIDE] * CELL_M
STEPS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])


def swept(heights, rates, level_factor=0.2, channel_factor=3.0, growth=0.0, mix=(1, 1, 1, 1), lengths_m=LENGTHS_M):
    flow = flow_over(shape_of(heights.astype(np.float32), CELL_M).flow_m, SIDE, CELL_M)
    mobility = Mobility(tuple(lengths_m), level_factor, channel_factor, growth)
    cells = SIDE * SIDE
    rates = rates.astype(np.float32).ravel()
    hill_m, mix = np.zeros(cells, np.uint8), np.array([mix], np.float32)
    debris = sweep(flow, no_obstacles(cells), mobility, rates, hill_m, mix, np.zeros(cells, np.int32))
    return flow, debris.flux.reshape(SIDE, SIDE, 4)


def one_source(row, column):
    rates = np.zeros((SIDE, SIDE))
    rates[row, column] = 1
    return rates


def particles(surface, starts, size, random, growth=0.0):
    """The visits to each cell of random walkers of each class, by the rules on the methods page."""
    visits = np.zeros((*surface.shape, 4))
    places, sizes = starts, np.full(len(starts), size)
    while len(places):
        np.add.at(visits, (*places.T, sizes), 1)
        around = places[:, None] + STEPS
        here = surface[tuple(places.T)]
        slopes = (here[:, None] - surface[around[..., 0], around[..., 1]]) / (CELL_M * np.hypot(*STEPS.T))
        can_go = slopes.max(axis=1) > 0
        places, sizes, slopes = places[can_go], sizes[can_go], slopes[can_go]
        weights = (slopes.clip(0) / slopes.max(axis=1, keepdims=True)) ** 4
        weights[weights < 0.04] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        progress = weights @ STEPS
        cells = np.hypot(*progress.T).clip(1e-9)
        across = progress[:, ::-1] * (1, -1) / cells[:, None]
        banks, floor = (
            np.mean(
                [surface[tuple((places + np.rint(side * across).astype(int)).clip(0, SIDE - 1).T)] for side in sides], 0
            )
            for sides in ((-3, 3), (-1, 0, 1))
        )
        confinement = np.nan_to_num((banks - floor) / 2).clip(0, 1)
        steepness = (slopes.max(axis=1) / math.tan(math.radians(30))).clip(0, 1)
        mean_travel_m = LENGTHS_M[sizes] * (0.2 + 0.8 * steepness) * (1 + 2 * confinement)
        goes_on = random.exponential(mean_travel_m) > CELL_M * cells.clip(0.7)
        side = (weights.cumsum(axis=1) > random.random((len(places), 1))).argmax(axis=1)
        grows = random.exponential(LENGTHS_M[sizes]) < growth * CELL_M * cells.clip(0.7) * steepness * confinement
        places, sizes = (places + STEPS[side])[goes_on], np.minimum(sizes + grows, 3)[goes_on]
    return visits


def on_a_gullied_hill(size, growth, each):
    """The visits by particles and by the sweep to squares of 50 m, by class, with `each` particles from a cell."""
    oblique = 0.9 * SOUTH + 0.44 * EAST
    heights = 0.6 * (480 - oblique).clip(0) * (1 + 0.15 * np.sin(EAST / 35 - SOUTH / 70)) + 0.01 * (600 - SOUTH)
    is_source = (heights > 40) & (np.minimum(SOUTH, EAST) > 40) & (EAST < 550)
    flow, flux = swept(heights, is_source, growth=growth, mix=np.arange(4) == size)
    starts = np.argwhere(is_source).repeat(each, 0)
    visits = particles(flow.flow_m.reshape(SIDE, SIDE), starts, size, np.random.default_rng(size), growth)
    return (cells.reshape(12, 10, 12, 10, 4).sum(axis=(1, 3)) for cells in (visits / each, flux))


@pytest.mark.parametrize("size", [0, 2])
def test_it_agrees_with_particles_on_a_gullied_hill(size):
    simulated, expected = on_a_gullied_hill(size, 0.0, 60)
    is_busy = expected > 100
    assert is_busy.sum() > 30
    np.testing.assert_allclose(simulated[is_busy], expected[is_busy], rtol=0.08)
    assert simulated.sum() == pytest.approx(expected.sum(), rel=0.01)


def test_it_agrees_with_particles_that_grow():
    simulated, expected = on_a_gullied_hill(0, 0.8, 60)
    is_busy = expected > 100
    assert (is_busy.sum(axis=(0, 1)) >= 5).all()
    np.testing.assert_allclose(simulated[is_busy], expected[is_busy], rtol=0.1)
    np.testing.assert_allclose(simulated.sum(axis=(0, 1)), expected.sum(axis=(0, 1)), rtol=0.03)


def test_debris_moves_up_by_a_chance_per_metre_of_steep_channel_and_never_on_a_plane():
    def mix_after_200_m(heights):
        alike = np.full(4, 100, np.float32)
        flux = swept(heights, one_source(30, 60), growth=0.25, mix=(1, 0, 0, 0), lengths_m=alike)[1][70].sum(axis=0)
        return flux / flux.sum()

    # The steps up are a Poisson count with a mean of 0.25 x 200 / 100.
    poisson = [math.exp(-0.5) * 0.5**count / math.factorial(count) for count in range(3)]
    slope = 0.7 * (600 - SOUTH)
    np.testing.assert_allclose(mix_after_200_m(slope + np.abs(EAST - 300)), [*poisson, 1 - sum(poisson)], atol=0.005)
    np.testing.assert_allclose(mix_after_200_m(slope), [1, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("bearing_deg", [0, 17, 45])
def test_on_a_plane_debris_runs_down_the_fall_line_for_its_stopping_length(bearing_deg):
    south, east = math.cos(math.radians(bearing_deg)), math.sin(math.radians(bearing_deg))
    down_m = (SOUTH - 100) * south + (EAST - 100) * east
    flux = swept(600 - 0.75 * down_m, one_source(20, 20))[1][..., 1]
    # Visits are spread along the fall line as exp(-distance / 45 m), sampled from the start of each step.
    assert np.average(down_m, weights=flux) == pytest.approx(45 - CELL_M / 2, rel=0.04)
    aside_m = np.average((EAST - 100) * south - (SOUTH - 100) * east, weights=flux)
    assert abs(aside_m) < 45 * math.tan(math.radians(5))


def test_debris_is_conserved():
    """All that starts on rough ground stops on the way, in a pit or at the edge."""
    random = np.random.default_rng(1)
    heights = 0.4 * np.abs(EAST - 300) + 0.2 * SOUTH + random.normal(0, 2, EAST.shape)
    rates = np.pad(random.random((SIDE - 4, SIDE - 4)), 2)
    flow, flux = swept(heights, rates, level_factor=1.0, channel_factor=1.0)
    assert set(flow.shares.sum(axis=1)) == {0, 255}
    step_m = flow.travel[:, 0] / 255 * 2 * CELL_M
    stopping = np.where(flow.outlets[:, None] > 0, -np.expm1(-step_m[:, None] / LENGTHS_M.astype(float)), 1)
    np.testing.assert_allclose((flux.reshape(-1, 4) * stopping).sum(axis=0), rates.sum(), rtol=0.003)


def test_debris_crosses_a_sloping_road_and_a_dam_of_trees():
    valley = 0.3 * (600 - SOUTH) + 0.6 * np.abs(EAST - 300)
    trees = 9.0 * (np.abs(SOUTH - 300) <= 10)
    clear, dammed = (swept(heights, one_source(40, 60))[1][80, :, 2].sum() for heights in (valley, valley + trees))
    assert dammed > 0.6 * clear
    benched = 0.6 * (600 - np.where(SOUTH < 290, SOUTH, np.maximum(SOUTH - 15, 290))) + 0.08 * EAST
    flux = swept(benched, one_source(50, 60))[1][70, :, 1]
    assert flux.sum() > 0.5 * math.exp(-100 / 45)
    assert abs(np.average(EAST[0], weights=flux) - 300) < 30
