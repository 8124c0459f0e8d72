"""The model on a small window around one catchment, to try new barriers there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.fronts import Fronts, rooms_beside
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.hillsides.runout import one_block
from hkqra_gis.hillsides.runout.contacts import Contacts
from hkqra_gis.hillsides.runout.gates import Gates, Sights, lay_gates
from hkqra_gis.hillsides.runout.harm import harm_on_steps
from hkqra_gis.hillsides.runout.scene import SIZES, Scene
from hkqra_gis.hillsides.runout.sources import Hillside, read_hillside
from hkqra_gis.hillsides.runout.strikes import first_strikes, trace_sources
from hkqra_gis.hillsides.runout.sweep import RUN_UP_M, Debris, Flow, Obstacles, flow_over, sweep
from hkqra_gis.hillsides.runout.volumes import hill_heights, mix_by_hill

_OTHER_GROUND, _OWN, _NEIGHBOURS = range(3)
"""The labels of the ground."""


@dataclass(frozen=True)
class _Outcome:
    """The debris behind one set of barriers, and the contacts at which it strikes the catchment's facilities."""

    obstacles: Obstacles
    debris: Debris
    pair: np.ndarray
    cells: np.ndarray
    strikes: np.ndarray


@dataclass(frozen=True)
class Trial:
    """A *pair* is the catchment with one of the facilities that it strikes."""

    scene: Scene
    hillside: Hillside
    flow: Flow
    sources: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
    """The `rates`, `hill_m`, `mix` and `labels` of `Debris`."""
    pair_of_facility: np.ndarray
    """For each of the scene's facilities; or -1."""
    takes_other_ground: np.ndarray
    """For each pair: whether the catchment is charged with the strikes from ground in no catchment."""

    @property
    def window(self) -> Grid:
        return self.hillside.window

    def spared_by(self, line: shapely.Geometry, options: np.ndarray) -> np.ndarray:
        """Count the strikes a year that a new barrier prevents, by [option, pair, class].

        `options` is what fits it at each of its capacities, by [option, class].
        """
        existing = self.scene.barriers.reindex(columns=SIZES).to_numpy(dtype=float)
        shapes = np.append(self.scene.barriers["geometry"].to_numpy(), np.array([line]))
        gates, sights = self._gates(pd.DataFrame({"geometry": shapes, **dict.fromkeys(SIZES, 0.0)}))
        left = [self._charged(self._behind(gates.holding(np.vstack([existing, held])), sights)) for held in options]
        return np.asarray(np.maximum(self._charged(self._today) - np.array(left), 0))

    def harm_on_steps(self, harm_of_strike: np.ndarray) -> Steps:
        """Work out the harm that holding the catchment's debris on each step would prevent.

        `harm_of_strike` is by [pair, class].
        """
        today = self._today
        rates, hill_m, mix, labels = self.sources
        travel = self.flow, today.obstacles, one_block.mobility_of(self.scene.model)
        of_one = today.strikes * harm_of_strike[today.pair] / today.debris.flux[today.cells].clip(1e-30)
        found = []
        for label, is_charged in ((_OWN, slice(None)), (_OTHER_GROUND, self.takes_other_ground[today.pair])):
            flux = sweep(*travel, rates * (labels == label), hill_m, mix, labels).flux
            harm = np.zeros_like(flux)
            np.add.at(harm, today.cells[is_charged], of_one[is_charged])
            cells = np.flatnonzero(one_block.any_class(flux))
            found.append(harm_on_steps(*travel, flux, harm, cells[np.argsort(self.flow.flow_m[cells], kind="stable")]))
        steps, prevented = (np.concatenate(parts) for parts in zip(*found, strict=True))
        headings = self.flow.heading[steps[:, 0]].astype(float)
        headings /= np.hypot(*headings.T).clip(1)[:, None]
        return Steps(np.stack(self.window.centres(steps), axis=2).reshape(-1, 4), headings, prevented)

    def rooms_m(self, steps: Steps, width_m: float) -> np.ndarray:
        """Measure how far a front of this width reaches to the left and right of each step, as (steps, 2)."""
        window = self.window
        starts_m = (steps.ends_m[:, :2] - (window.west_m, window.north_m)) * (1, -1)
        fronts = Fronts(np.array([width_m]), RUN_UP_M, self.hillside.elevation_m, window.columns, float(window.cell_m))
        return rooms_beside(fronts, np.hstack([starts_m, steps.headings]))

    def off_shore(self) -> np.ndarray:
        """List the cells that are not land, but lie beside it."""
        is_land = np.isfinite(self.hillside.elevation_m).reshape(self.window.shape)
        around = np.pad(is_land, 1)
        return np.flatnonzero(~is_land & (around[:-2, 1:-1] | around[2:, 1:-1] | around[1:-1, :-2] | around[1:-1, 2:]))

    @cached_property
    def _today(self) -> _Outcome:
        if self.scene.barriers.empty:
            return self._outcome(self._unbarred, self._unbarred_debris, np.float32(1))
        return self._behind(*self._gates(self.scene.barriers))

    @cached_property
    def _unbarred(self) -> Obstacles:
        return one_block.obstacles_of(self.scene, self.window, None)

    @cached_property
    def _unbarred_debris(self) -> Debris:
        return sweep(self.flow, self._unbarred, one_block.mobility_of(self.scene.model), *self.sources)

    @cached_property
    def _contacts(self) -> Contacts:
        """Those that any of the window's debris could make. No barrier adds to them."""
        flux = self._unbarred_debris.flux
        # Of the other facilities only the routes matter, as a route's strikes depend on those of its other pieces.
        kept = np.flatnonzero((self.pair_of_facility >= 0) | (self.scene.facilities["route_class"] >= 0))
        scene = replace(self.scene, facilities=self.scene.facilities.iloc[kept])
        contacts = one_block.contacts_of(scene, self.hillside, self.flow, one_block.any_class(flux), self._slots())
        return contacts._replace(facility=kept[contacts.facility])

    def _slots(self) -> np.ndarray:
        return np.zeros(len(self.hillside.elevation_m), np.int32)

    @cached_property
    def _own_contacts(self) -> np.ndarray:
        """The rows of `_contacts` that are with the catchment's facilities, in the order of those."""
        facility = self._contacts.facility
        rows = np.flatnonzero(self.pair_of_facility[facility] >= 0)
        return rows[np.argsort(facility[rows], kind="stable")]

    def _gates(self, barriers: pd.DataFrame) -> tuple[Gates, Sights]:
        widths_m = np.array(self.scene.model.volumes.width_m, float)
        gates = lay_gates(barriers, widths_m, self.window, self.hillside.elevation_m, self.flow)
        assert gates is not None
        contacts, rows = self._contacts, self._own_contacts
        return gates, gates.sights(self.scene.facilities, contacts.facility[rows], contacts.cell[rows])

    def _behind(self, gates: Gates, sights: Sights) -> _Outcome:
        obstacles = gates.added_to(self._unbarred._replace(gate=self._slots()))
        debris = sweep(self.flow, obstacles, one_block.mobility_of(self.scene.model), *self.sources)
        return self._outcome(obstacles, debris, gates.passing_along(sights))

    def _outcome(self, obstacles: Obstacles, debris: Debris, passing: np.ndarray | np.float32) -> _Outcome:
        """`passing` is the share of the strikes at each of `_own_contacts` that no wall holds."""
        travel = self.flow, obstacles, one_block.mobility_of(self.scene.model)
        target, cells, facility, hit = self._contacts
        strikes = first_strikes(*travel, debris.flux, target, cells, hit, self._slots())[self._own_contacts]
        is_struck = one_block.any_class(strikes)
        rows = self._own_contacts[is_struck]
        pair = self.pair_of_facility[facility[rows]]
        return _Outcome(obstacles, debris, pair, cells[rows], (strikes * passing)[is_struck])

    def _charged(self, outcome: _Outcome) -> np.ndarray:
        """Sum the strikes that are charged to the catchment, by [pair, class]."""
        travel = self.flow, outcome.obstacles, one_block.mobility_of(self.scene.model)
        pairs, found = trace_sources(
            *travel, outcome.debris, outcome.pair, outcome.cells, outcome.strikes, self._slots()
        )
        pair, label = pairs.T
        is_charged = (label == _OWN) | ((label == _OTHER_GROUND) & self.takes_other_ground[pair])
        strikes = np.zeros((len(self.takes_other_ground), len(SIZES)))
        np.add.at(strikes, pair[is_charged], found[is_charged])
        return strikes


def set_trial(
    scene: Scene, window: Grid, area: int, facility: np.ndarray, takes_other_ground: np.ndarray
) -> Trial | None:
    """Read the ground for the catchment with the index `area`; None if the window has no land.

    `facility` is the index of each that it strikes.
    """
    elevation_m = scene.land.elevation_m(window) if window.rows and window.columns else np.empty(0)
    if not np.isfinite(elevation_m).any():
        return None
    scene = scene.within(window, margin_m=0.0)
    hillside = read_hillside(scene.land, window, elevation_m, scene.man_made["geometry"].to_numpy())
    flow = flow_over(hillside.shape.flow_m, window.columns, window.cell_m)
    rates = one_block.rates_of(scene, hillside)
    of_areas = np.where(scene.catchments.index == area, _OWN, _NEIGHBOURS)
    labels = np.append(_OTHER_GROUND, of_areas).astype(np.int32)[one_block.labels_of(scene, window)]
    pair = pd.Index(facility).get_indexer(scene.facilities.index).astype(np.int32)
    sources = rates, hill_heights(flow, rates), mix_by_hill(scene.model.volumes), labels
    return Trial(scene, hillside, flow, sources, pair, takes_other_ground)
