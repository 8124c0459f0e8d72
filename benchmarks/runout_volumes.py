"""The runout model's volumes and travel, fitted to the ENTLI's widths and falls and the incidents' volumes.

An incident says only which class came, given that debris came to its place. No rate is fitted to where they happened.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from benchmarks.runout_records import confinement_so_far, mapped_falls, natural_incidents
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.hillsides.runout.calibration.travel import Paths
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.hillsides.runout.one_block import mobility_of
from hkqra_gis.hillsides.runout.sources import landslide_rates, read_hillside
from hkqra_gis.hillsides.runout.sweep import Flow, flow_over, no_obstacles, sweep
from hkqra_gis.hillsides.runout.volumes import hill_heights, mix_by_hill
from hkqra_gis.spec.runout import RunoutModel, Sources, Travel, Volumes
from hkqra_gis.terrain.tiles import padded

LIMITS_M3 = np.array([20, 200, 2000, 20_000])
"""Where H1 to H4 begin (Report 191, Table B2)."""
LEVEL_FACTOR = 0.2
"""An assumption. A fall says nothing of travel over level ground."""
HILLS_M = np.array([0, 30, 40, 50, 60, 74])
"""The values of H2's `hill_m` that are tried. With the last, H4's is about the highest that is measured."""
GROWTHS = np.array([0.01, 0.04, 0.12, 0.36])
"""The values of `growth` at which the incidents' ground is swept. Its fit lies within them."""
SOURCES_M3 = {"MW90/9/5": 350, "MW99/8/16": 600, "HK95/8/49": 26_000, "MW2000/4/1": 150}
"""The incidents whose volume at the source Report 191 gives (Boxes 2, 7, 10 and 11). The first and last grew."""
CORRECTED_M3 = {"MW99/8/16": 600}
"""The file lists 10 m³ for the flow of Box 7."""
FOLDS = 5
_NOTIONAL_M3 = table("hazards")["notional_volume_m3"].to_numpy()
_SCALE = np.cbrt(_NOTIONAL_M3 / _NOTIONAL_M3[0])
"""Lengths and hills grow as the cube root of volume, as they would if all landslides had one shape."""
_WIDTHS_M = (
    10 * table("scale_factors")["routes"][:4].to_numpy() + table("hazards")["open_slope_width_m"].to_numpy()
) / 2
"""The mean of a channel's and an open slope's."""
_FALL_BANDS_M = np.array([10, 20, 40, 80, 160])
_AROUND_M = 600.0
_NEAR_M = 25.0
_MISREPORTED = 0.02
"""The share of incidents whose place or volume is taken to be wrong, so that no one of them can decide the fit."""


def size_of(volume_m3: float) -> int:
    return int(np.searchsorted(LIMITS_M3, volume_m3, "right")) - 1


def source_sizes(falls: pd.DataFrame) -> np.ndarray:
    """Class each mapped source by its width, read between the classes' own widths in the logarithm of volume."""
    limits_m = np.exp(np.interp(np.log(LIMITS_M3[1:]), np.log(_NOTIONAL_M3), np.log(_WIDTHS_M)))
    return np.searchsorted(limits_m, falls["width_m"].to_numpy())


def volumes_with(paths: Paths, hill_m: float, growth: float) -> Volumes:
    """Find the shares on a high hill that give the ENTLI's widths on the hills of real crowns.

    No mapped source is as wide as H4, so it is taken to be as much rarer than H3 as that is than H2.
    """
    sizes = source_sizes(mapped_falls())
    h2, h3 = np.mean(sizes >= 1), np.mean(sizes >= 2)
    largest = Volumes(
        share=(0, 0, 0, 1), width_m=tuple(_WIDTHS_M), hill_m=tuple(hill_m * _SCALE[1:] / _SCALE[1]), growth=growth
    )
    fits = mix_by_hill(largest)[paths.steps["hill_m"][paths.is_last]].mean(axis=0, dtype=float)[::-1].cumsum()[::-1]
    at_least = np.append(1, np.array([h2, h3]) / fits[1:3])
    at_least = np.append(at_least, at_least[2] ** 2 / at_least[1])
    return largest.model_copy(update={"share": tuple((-np.diff(at_least, append=0)).tolist())})


@dataclass(frozen=True)
class Falls:
    """Mapped and simulated landslides, counted by the source's width, their type and their fall."""

    paths: Paths

    @cached_property
    def mapped(self) -> pd.DataFrame:
        falls = mapped_falls()
        band = np.searchsorted(_FALL_BANDS_M, falls["fall_m"])
        return falls.assign(is_wide=source_sizes(falls) > 0, kind=2 * band + falls["is_channelised"])

    @cached_property
    def _steps(self) -> tuple[np.ndarray, np.ndarray, Volumes]:
        """Each step's band of fall, the steps from the most confined trail to the least, and the mix of sources."""
        fall_m = self.paths.steps["fall_m"].to_numpy()
        band = np.searchsorted(_FALL_BANDS_M, self.paths.along(fall_m) - fall_m / 2)
        return band, np.argsort(-confinement_so_far(self.paths), kind="stable"), volumes_with(self.paths, 0, 0)

    def misfit(self, falls: pd.DataFrame, travel: Travel, growth: float) -> float:
        """Work out minus the log-likelihood of the types and falls of these rows of `mapped`, given their widths."""
        band, order, volumes = self._steps
        is_last = self.paths.is_last
        shares = np.array(volumes.share) * [[1, 0, 0, 0], [0, 1, 1, 1]]
        stopping = []
        for share in shares:
            leaving = np.exp(
                self.paths.moving(travel, volumes.model_copy(update={"share": share, "growth": growth}))[0]
            )
            stopping.append(np.where(np.roll(is_last, 1), 1, np.roll(leaving, 1)) - leaving * ~is_last)
        running = np.average(stopping, axis=0, weights=shares.sum(axis=1))[order].cumsum()
        is_channelised = np.empty(len(band), bool)
        is_channelised[order] = running < self.mapped["is_channelised"].mean() * running[-1]
        counts = np.array(
            [np.bincount(2 * band + is_channelised, each, 2 * len(_FALL_BANDS_M) + 2) for each in stopping]
        )
        chances = counts / counts.sum(axis=1, keepdims=True)
        return -np.log(chances[falls["is_wide"].astype(int), falls["kind"]]).sum()

    def fit(self, falls: pd.DataFrame, other_misfit: Callable[[float], float] | None) -> tuple[Travel, float]:
        """Find the likeliest travel and growth, with other evidence on growth. With None, nothing grows."""

        def values(x: np.ndarray) -> tuple[Travel, float]:
            length_m, channel_factor = np.exp(x[:2]) * (30, 2)
            travel = Travel(length_m=tuple(length_m * _SCALE), level_factor=LEVEL_FACTOR, channel_factor=channel_factor)
            return travel, float(np.clip(x[2], *GROWTHS[[0, -1]])) if other_misfit else 0.0

        def misfit(x: np.ndarray) -> float:
            travel, growth = values(x)
            return self.misfit(falls, travel, growth) + (other_misfit(growth) if other_misfit else 0)

        count = 3 if other_misfit else 2
        simplex = (np.array([0, 0, 0.1]) + np.vstack([np.zeros(3), np.diag([-0.2, 0.3, 0.05])]))[: count + 1, :count]
        options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.05}
        return values(minimize(misfit, simplex[0], method="Nelder-Mead", options=options).x)


@dataclass(frozen=True)
class Incident:
    """A reported landslide, and the ground around it."""

    year: int
    size: int
    source_size: int | None
    flow: Flow
    rates: np.ndarray
    hill_m: np.ndarray
    near: np.ndarray
    """The cells at which it may have been reported."""

    def arriving(self, model: RunoutModel, from_sizes: np.ndarray | bool = True) -> np.ndarray:
        """Find the flux of each class at its place, from the classes of source that are chosen."""
        cells = len(self.rates)
        sources = self.rates, self.hill_m, mix_by_hill(model.volumes) * from_sizes, np.zeros(cells, np.int32)
        return sweep(self.flow, no_obstacles(cells), mobility_of(model), *sources).flux[self.near].sum(axis=0)

    def source_misfit(self, model: RunoutModel) -> float:
        """Work out minus the log-likelihood of the class in which it began, if known, given that in which it came."""
        if self.source_size is None:
            return 0.0
        so_begun = self.arriving(model, np.arange(len(LIMITS_M3)) == self.source_size)[self.size]
        return -np.log(max(so_begun / max(self.arriving(model)[self.size], 1e-30), 1e-9))


def incidents_on(land: Land, sources: Sources) -> list[Incident]:
    """List those of 20 m³ or more. They were on natural hillside, so `land` should have no mask that may deny it."""
    found = []
    reports = natural_incidents()
    reports.loc[list(CORRECTED_M3), "volume_m3"] = list(CORRECTED_M3.values())
    for report in reports[reports["volume_m3"] >= LIMITS_M3[0]].itertuples():
        window = land.grid.window(padded((report.x_m, report.y_m, report.x_m, report.y_m), _AROUND_M))
        hillside = read_hillside(land, window, land.elevation_m(window), np.empty(0, object))
        rates = landslide_rates(land, hillside, sources)
        flow = flow_over(hillside.shape.flow_m, window.columns, window.cell_m)
        x_m, y_m = window.centres(np.arange(len(rates)))
        near = np.flatnonzero(np.hypot(x_m - report.x_m, y_m - report.y_m) <= _NEAR_M)
        sizes = size_of(report.volume_m3), size_of(SOURCES_M3[report.Index]) if report.Index in SOURCES_M3 else None
        found.append(Incident(report.year, *sizes, flow, rates, hill_heights(flow, rates), near))
    return found


def incident_misfits(arriving: np.ndarray, sizes: np.ndarray, is_fitted: np.ndarray) -> np.ndarray:
    """Work out minus the log-likelihood of each incident's class. `arriving` is by [incident, class].

    The model's H1 is not the reports': it has mapped slides of under 20 m³, and lacks those from banks too small for
    the DEM. So a factor on H1 and a constant added to it are fitted to the incidents `is_fitted`, and thrown away.
    """
    usual = np.median(arriving[:, 0])

    def misfits(logs: np.ndarray) -> np.ndarray:
        reported = arriving.astype(float)
        reported[:, 0] = np.exp(logs) @ [arriving[:, 0], np.full(len(sizes), usual)]
        chance = reported[np.arange(len(sizes)), sizes] / reported.sum(axis=1)
        return -np.log((1 - _MISREPORTED) * chance + _MISREPORTED / len(LIMITS_M3))

    return misfits(minimize(lambda logs: misfits(logs)[is_fitted].sum(), [0, -2], bounds=[(-6, 3)] * 2).x)


def with_volumes_and_travel(model: RunoutModel, paths: Paths, incidents: list[Incident]) -> RunoutModel:
    """Fit both to all the records, and again without each fifth of the years, to test the bound and the growth."""
    falls = Falls(paths)
    years, sizes = (np.array([getattr(each, name) for each in incidents]) for name in ("year", "size"))

    def with_values(hill_m: float, travel: Travel, growth: float) -> RunoutModel:
        return model.model_copy(update={"volumes": volumes_with(paths, hill_m, growth), "travel": travel})

    # Travel hardly moves with the incidents' evidence, so their ground is swept with that of the falls alone.
    first_travel, _ = falls.fit(falls.mapped, lambda _: 0.0)
    tried = [[with_values(hill_m, first_travel, growth) for growth in GROWTHS] for hill_m in HILLS_M]
    arriving = [[np.array([incident.arriving(each) for incident in incidents]) for each in row] for row in tried]
    of_sources = np.array([[[incident.source_misfit(each) for incident in incidents] for each in row] for row in tried])
    one_mix = with_values(0, first_travel, 0)
    with_one_mix = np.array([incident.arriving(one_mix) for incident in incidents])

    def fit(left_out: int) -> tuple[RunoutModel, np.ndarray]:
        """Also find how far the log-likelihoods of the falls and incidents left out rise above those of one mix."""
        is_fitted = years % FOLDS != left_out
        is_kept = falls.mapped["year"] % FOLDS != left_out
        misfits = np.array([[incident_misfits(each, sizes, is_fitted) for each in row] for row in arriving])
        fitted = CubicSpline(np.log(GROWTHS), (misfits + of_sources) @ is_fitted, axis=1)
        travel, growth = falls.fit(falls.mapped[is_kept], lambda growth: fitted(np.log(growth)).min())
        hill = fitted(np.log(growth)).argmin()
        tested = CubicSpline(np.log(GROWTHS), misfits[hill] @ ~is_fitted)(np.log(growth))
        gains = np.array([0, incident_misfits(with_one_mix, sizes, is_fitted) @ ~is_fitted - tested])
        if not is_kept.all():
            unseen, plain = falls.mapped[~is_kept], falls.fit(falls.mapped[is_kept], None)
            gains[0] = falls.misfit(unseen, *plain) - falls.misfit(unseen, travel, growth)
        return with_values(HILLS_M[hill], travel, growth), gains

    whole, _ = fit(-1)
    parts, gains = zip(*map(fit, range(FOLDS)), strict=True)
    falls_gain, incidents_gain = np.sum(gains, axis=0).tolist()
    provenance = {
        "falls_fitted": len(falls.mapped),
        "incidents_fitted": len(incidents),
        "left_out_falls_log_likelihood_gain": round(falls_gain, 1),
        "left_out_incidents_log_likelihood_gain": round(incidents_gain, 1),
        "h2_hill_m_by_fold": ", ".join(f"{each.volumes.hill_m[0]:.0f}" for each in parts),
        "growth_by_fold": ", ".join(f"{each.volumes.growth:.2f}" for each in parts),
    }
    return whole.model_copy(update={"provenance": model.provenance | provenance})
