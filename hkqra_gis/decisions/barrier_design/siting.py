"""Placing a barrier at each of a few neighbouring catchments, and trying it in both models."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.cache import Frames
from hkqra_gis.decisions.barrier_design.batch import Batch, Site
from hkqra_gis.decisions.barrier_design.search import Brief, Moves, best_line
from hkqra_gis.decisions.barrier_design.sizing import cost_hkd
from hkqra_gis.hillsides.barriers.existing import CLASS_LIMITS_M3, held_shares
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.hillsides.barriers.walls import SAME_WALL_M
from hkqra_gis.hillsides.catchments.exposure.retracing import Retraced, exposures_behind, retrace
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.hillsides.runout.trial import Trial, set_trial

_LEAST_WORTH = 1e-4
"""A step that carries less than this share of a catchment's risk is left out of the search."""


@dataclass(frozen=True)
class Siting:
    """The two steps of a batch's design. They share each site's ground, which is read when it is first needed.

    Each gives its frames by `catchment_id`.
    """

    batch: Batch
    _traced: dict[str, Retraced | None] = field(default_factory=dict)
    _trials: dict[str, Trial | None] = field(default_factory=dict)

    def find_lines(self, sites: list[Site]) -> dict[str, Frames]:
        """Find each site's line.

        - `lines`: `catchment_id` and `geometry`.
        - `crowded`: the `catchment_id`, if its debris was traced but no line is clear.
        """
        self._read_ground(sites)
        return {site.catchment_id: self._line(site) for site in sites}

    def try_lines(self, sites: list[Site], lines: dict[str, shapely.Geometry]) -> dict[str, Frames]:
        """Find what the models' own rules make of each site's line.

        - `exposures`: rows of `TerrainAnalysis.exposures`, behind a barrier on that line that holds every volume.
        - `spared`: by `catchment_id`, `capacity_m3` and `facility` of the runout model, the SIZES of strikes held.
        """
        self._read_ground(sites)
        found = {site.catchment_id: {"spared": self._spared(site, lines[site.catchment_id])} for site in sites}
        traced = {name: each for name in found if (each := self._traced[name])}
        for name, exposures in exposures_behind(traced, lines).items():
            found[name]["exposures"] = exposures
        return found

    def _read_ground(self, sites: list[Site]) -> None:
        if not (new := [site for site in sites if site.catchment_id not in self._traced]):
            return
        outlines = pd.DataFrame(map(vars, new), columns=["catchment_id", "catchment_type", "geometry"])
        traced = retrace(self.batch.all_terrain, outlines, self.batch.may_be_drawn)
        for site in new:
            self._traced[site.catchment_id] = traced.get(site.catchment_id)
            self._trials[site.catchment_id] = set_trial(
                self.batch.runout, site.window, site.area, site.struck.facility, site.struck.takes_other_ground
            )

    def _line(self, site: Site) -> Frames:
        batch, name = self.batch, site.catchment_id
        if (trial := self._trials[name]) is None:
            return {}
        moves = _moves(batch, site, self._traced[name], trial)
        if line := best_line(moves, _in_the_way(batch, trial), _brief(batch, site.capacity_m3)):
            return {"lines": pd.DataFrame({"catchment_id": [name], "geometry": [line]})}
        return {"crowded": pd.DataFrame({"catchment_id": [name]})} if len(moves.steps.harm) else {}

    def _spared(self, site: Site, line: shapely.Geometry) -> pd.DataFrame:
        trial, capacities_m3 = self._trials[site.catchment_id], self.batch.capacities_m3(site)
        assert trial is not None
        spared = np.concatenate(trial.spared_by(line, held_shares(capacities_m3)))
        keys = {
            "catchment_id": site.catchment_id,
            "capacity_m3": np.repeat(capacities_m3, len(site.struck.facility)),
            "facility": np.tile(site.struck.facility, len(capacities_m3)),
        }
        return pd.DataFrame({**keys, **dict(zip(SIZES, spared.T, strict=True))})


def _moves(batch: Batch, site: Site, traced: Retraced | None, trial: Trial) -> Moves:
    """Gather both models' steps, each worth the share of its own model's risk that the design would hold there."""
    by_model = {1: trial.harm_on_steps(site.struck.shares)}
    if traced and site.zoned.shares.any():
        by_model[0] = traced.harm_on_steps(*site.zoned)
    parts = []
    for model, (ends_m, headings, share) in by_model.items():
        held = share * held_shares(site.capacity_m3) * batch.weights[model]
        is_kept = (held.sum(axis=1) > _LEAST_WORTH) & (trial.window.cells_at(*ends_m[:, :2].T) >= 0)
        # Each model has its own widths, and so its own columns.
        columns = model * len(SIZES), (1 - model) * len(SIZES)
        parts.append((ends_m[is_kept], headings[is_kept], np.pad(held[is_kept], ((0, 0), columns))))
    steps = Steps(*map(np.concatenate, zip(*parts, strict=True)))
    widths_m = np.concatenate([table("hazards")["open_slope_width_m"], batch.runout.model.volumes.width_m], dtype=float)
    return Moves(steps, widths_m, trial.rooms_m(steps, widths_m.max()))


def _brief(batch: Batch, capacity_m3: float) -> Brief:
    """A line is at least as long as the landslide that it is to hold is wide."""
    settings = batch.settings
    middles_m3 = np.sqrt(CLASS_LIMITS_M3[:-1] * CLASS_LIMITS_M3[1:])
    least_m = float(np.interp(np.log(capacity_m3), np.log(middles_m3), batch.runout.model.volumes.width_m))
    return Brief(least_m, settings.max_length_m, float(cost_hkd(0, capacity_m3, settings)), settings.cost_per_m_hkd)


def _in_the_way(batch: Batch, trial: Trial) -> pd.DataFrame:
    """List what a line must keep clear of. One that came nearer to a barrier would be taken for the same wall."""
    barriers = trial.scene.barriers
    parts = (
        *(
            (frame["geometry"].to_numpy(), frame["half_width_m"].to_numpy(dtype=float) + batch.settings.clearance_m)
            for frame in (trial.scene.facilities, trial.scene.roads)
            if len(frame)
        ),
        (barriers["geometry"].to_numpy(), SAME_WALL_M),
        (np.asarray(shapely.points(*trial.window.centres(trial.off_shore()))), trial.window.cell_m),
        (np.array([shapely.box(*trial.window.bounds).exterior]), 0.0),
    )
    geometry = np.concatenate([shapes for shapes, _ in parts])
    clearance_m = np.concatenate([np.broadcast_to(each_m, len(shapes)) for shapes, each_m in parts])
    return pd.DataFrame({"geometry": geometry, "clearance_m": clearance_m})
