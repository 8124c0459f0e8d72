"""The stopping lengths: the paths that debris took or could take, and how likely it is to stop along them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.runout.calibration.along_paths import still_moving
from hkqra_gis.hillsides.runout.ground import shape_of
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.hillsides.runout.sweep import WHOLE, Flow, flow_over
from hkqra_gis.hillsides.runout.volumes import hill_heights, mix_by_hill
from hkqra_gis.spec.runout import Travel, Volumes
from hkqra_gis.terrain.kernels import COLUMN_STEP, ROW_STEP

_PRIOR_SPREAD = np.array([2.0, 0.7, 0.7])
"""Of the logarithms of the length and the two factors about where the fit starts. Trails that never cross level or
confined ground say nothing about it."""

_Steps = Callable[[Flow, Grid, np.ndarray, np.ndarray], pd.DataFrame]


@dataclass(frozen=True)
class Paths:
    """One row for each step, in order along each path."""

    steps: pd.DataFrame
    """`path`, `step_m`, `fall_m`, `steepness` and `confinement` (both from 0 to 1), and the `hill_m` of its crown."""

    def effective_per_m(self, travel: Travel) -> np.ndarray:
        by_gradient = travel.level_factor + (1 - travel.level_factor) * self.steps["steepness"].to_numpy()
        by_confinement = 1 + (travel.channel_factor - 1) * self.steps["confinement"].to_numpy()
        return 1 / (by_gradient * by_confinement)

    def along(self, values: np.ndarray) -> np.ndarray:
        """The running sum along each path."""
        return pd.Series(values).groupby(self.steps["path"].to_numpy()).cumsum().to_numpy()

    @property
    def is_last(self) -> np.ndarray:
        return np.append(np.diff(self.steps["path"]) != 0, True)

    def moving(self, travel: Travel, volumes: Volumes) -> tuple[np.ndarray, np.ndarray]:
        """For each step: the log of the chance that debris leaves it, and its chance a metre of stopping there."""
        step_m, steepness, confinement = (
            self.steps[name].to_numpy() for name in ("step_m", "steepness", "confinement")
        )
        effective_per_m = self.effective_per_m(travel)
        distances_m = step_m * effective_per_m, step_m * steepness * confinement * volumes.growth
        sizes = np.array(self.steps["hill_m"]), mix_by_hill(volumes), np.array(travel.length_m, float)
        log_leaving, per_m = still_moving(self.is_last, *distances_m, *sizes)
        return log_leaving, per_m * effective_per_m

    def stops(self, travel: Travel, volumes: Volumes) -> pd.DataFrame:
        """For each step: the `chance` that debris stops in it, and its `length_m` and `fall_m` to the step's middle."""
        step_m, fall_m = self.steps["step_m"].to_numpy(), self.steps["fall_m"].to_numpy()
        leaving = np.exp(self.moving(travel, volumes)[0])
        entering = np.where(np.roll(self.is_last, 1), 1.0, np.roll(leaving, 1))
        return self.steps[["path"]].assign(
            chance=entering - leaving * ~self.is_last,
            length_m=self.along(step_m) - step_m / 2,
            fall_m=self.along(fall_m) - fall_m / 2,
        )


def paths_from(land: Land, crowns: np.ndarray, threads: int, seed: int = 0) -> Paths:
    """One random way down from each crown, as far as debris could go. A crown off the land has none."""

    def walk(flow: Flow, window: Grid, elevation_m: np.ndarray, own: np.ndarray) -> pd.DataFrame:
        random = np.random.default_rng([seed, int(own[0])])
        cells = window.cells_at(*shapely.get_coordinates(crowns[own]).T)
        is_going = np.isfinite(elevation_m[cells])
        parts = []
        for _ in range(round(land.reach_m / window.cell_m)):
            own, cells = own[is_going], cells[is_going]
            side = (flow.shares[cells].cumsum(axis=1) > random.integers(WHOLE, size=(len(cells), 1))).argmax(axis=1)
            is_going = flow.outlets[cells] > 0
            below = cells + is_going * (ROW_STEP[side] * window.columns + COLUMN_STEP[side])
            step_m = flow.travel[cells, 0] * (2 / WHOLE) * window.cell_m
            parts.append(_steps(flow, cells, own, step_m, elevation_m[cells] - elevation_m[below]))
            cells = below
            if not is_going.any():
                break
        return pd.concat(parts)

    return _by_block(land, crowns, walk, threads)


def paths_along(land: Land, trails: np.ndarray, threads: int) -> Paths:
    """Mapped trails, each from its upper end. One that leaves the land is cut there, and its last step has no fall."""

    def follow(flow: Flow, window: Grid, elevation_m: np.ndarray, own: np.ndarray) -> pd.DataFrame:
        length_m = shapely.length(trails[own])
        counts = np.maximum(np.ceil(length_m / window.cell_m).astype(int), 1)
        path = np.repeat(own, counts)
        step_m = np.repeat(length_m / counts, counts)
        number = np.arange(len(path)) - np.repeat(np.cumsum(counts) - counts, counts)
        cells, ends = (
            window.cells_at(*shapely.get_coordinates(shapely.line_interpolate_point(trails[path], at * step_m)).T)
            for at in (number + 0.5, number + 1)
        )
        is_lost = pd.Series((cells < 0) | (ends < 0) | np.isnan(flow.flow_m[cells] + flow.flow_m[ends]))
        is_kept = (is_lost.groupby(path).cumsum() - is_lost == 0).to_numpy()
        return _steps(flow, cells, path, step_m, np.where(is_lost, np.nan, 0.0))[is_kept]

    return _by_block(land, shapely.get_point(trails, 0), follow, threads)


def _steps(flow: Flow, cells: np.ndarray, path: np.ndarray, step_m: np.ndarray, fall_m: np.ndarray) -> pd.DataFrame:
    steepness, confinement = flow.travel[cells, 1:].T / WHOLE
    columns = {"path": path, "step_m": step_m, "fall_m": fall_m, "steepness": steepness, "confinement": confinement}
    return pd.DataFrame(columns)


def _by_block(land: Land, starts: np.ndarray, steps: _Steps, threads: int) -> Paths:
    x_m, y_m = shapely.get_coordinates(starts).T
    cores = [core for core in land.blocks(None) if (core.cells_at(x_m, y_m) >= 0).any()]

    def of_block(block: int, _: int) -> pd.DataFrame:
        window = land.around(cores[block])
        elevation_m = land.elevation_m(window)
        flow = flow_over(shape_of(elevation_m, float(window.cell_m)).flow_m, window.columns, window.cell_m)
        own = np.flatnonzero(cores[block].cells_at(x_m, y_m) >= 0)
        found = steps(flow, window, elevation_m.ravel(), own)
        crowns = window.cells_at(x_m, y_m)
        is_crown = np.zeros(elevation_m.size, np.float32)
        is_crown[crowns[own]] = 1
        return found.assign(hill_m=hill_heights(flow, is_crown)[crowns[found["path"]]])

    found = pd.concat(in_parts(of_block, len(cores), 1, threads))
    return Paths(found.sort_values("path", kind="stable", ignore_index=True))


def varied(travel: Travel, logs: np.ndarray) -> Travel:
    """With all its lengths, its level factor and its channel factor multiplied by the exponentials of `logs`."""
    length, level, channel = np.exp(logs).tolist()
    return Travel(
        length_m=tuple(each * length for each in travel.length_m),
        level_factor=travel.level_factor * level,
        channel_factor=travel.channel_factor * channel,
    )


def fit_travel(trails: Paths, start: Travel, volumes: Volumes) -> Travel:
    """The most likely, given where the trails end. Their volumes are unknown, so the classes keep their proportions."""
    from scipy.optimize import minimize

    is_last = trails.is_last
    has_stopped = trails.steps["fall_m"].notna().to_numpy()[is_last]

    def misfit(logs: np.ndarray) -> float:
        log_leaving, stopping_per_m = trails.moving(varied(start, logs), volumes)
        likelihood = (log_leaving[is_last] + np.log(stopping_per_m[is_last]) * has_stopped).sum()
        return float(((logs / _PRIOR_SPREAD) ** 2).sum() / 2 - likelihood)

    return varied(start, minimize(misfit, np.zeros(3), method="L-BFGS-B", bounds=[(-5, 5)] * 3).x)


def quantiles_of(stops: pd.DataFrame, column: str, shares: list[float] | np.ndarray) -> np.ndarray:
    return np.quantile(stops[column], shares, weights=stops["chance"].clip(lower=0), method="inverted_cdf")
