"""Placing a barrier at each of a few neighbouring catchments, and trying it in both models."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.cache import Frames
from hkqra_gis.decisions.barrier_design.batch import OF_REPORT_191, OF_RUNOUT, Batch
from hkqra_gis.decisions.barrier_design.search import Brief, Moves, best_line
from hkqra_gis.decisions.barrier_design.sizing import capacities_around, cost_hkd
from hkqra_gis.hillsides.barriers.existing import CLASS_LIMITS_M3, held_shares
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.hillsides.barriers.walls import SAME_WALL_M
from hkqra_gis.hillsides.catchments.exposure.retracing import Retraced, retrace
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.hillsides.runout.trial import Trial, set_trial
from hkqra_gis.spec.inputs import HELD

_LEAST_WORTH = 1e-4
"""A step that carries less than this share of a catchment's risk is left out of the search."""


def site_barriers(batch: Batch) -> Frames:
    """Find each site's line, and what the models' own rules make of it. A frame with no rows is left out.

    - `lines`: `catchment_id` and `geometry`.
    - `crowded`: the `catchment_id` of each site whose debris was traced, but where no line is clear.
    - `exposures`: rows of `TerrainAnalysis.exposures`, behind a barrier on that line that holds every volume.
    - `spared`: for each `catchment_id`, `capacity_m3` and `facility` of the runout model, the SIZES of strikes held.
    """
    traced = retrace(batch.terrain, batch.sites, batch.may_be_drawn)
    found: dict[str, list[pd.DataFrame]] = {"lines": [], "crowded": [], "exposures": [], "spared": []}
    for site in batch.sites.to_dict("records"):
        name = site["catchment_id"]
        zoned, struck = (frame[frame["catchment_id"] == name] for frame in (batch.zoned, batch.struck))
        trial = set_trial(batch.runout, site["window"], site["area"], struck)
        if trial is None:
            continue
        moves = _moves(batch, site["capacity_m3"], traced.get(name), zoned, trial, struck)
        line = best_line(moves, _in_the_way(batch, trial), _brief(batch, site["capacity_m3"]))
        if line is None:
            found["crowded"] += [pd.DataFrame({"catchment_id": [name]})] * bool(len(moves.steps.harm))
            continue
        found["lines"].append(pd.DataFrame({"catchment_id": [name], "geometry": [line]}))
        if name in traced:
            added = pd.DataFrame({"geometry": [line], "barrier_id": name, **dict.fromkeys(HELD, 1.0)})
            barriers = pd.concat([traced[name].scene.barriers, added], ignore_index=True)
            found["exposures"].append(traced[name].exposures_behind(barriers))
        capacities_m3 = capacities_around(site["capacity_m3"], batch.settings)
        spared = np.concatenate(trial.spared_by(line, held_shares(capacities_m3)))
        keys = {
            "capacity_m3": np.repeat(capacities_m3, len(struck)),
            "facility": np.tile(struck["facility"], len(capacities_m3)),
        }
        found["spared"].append(pd.DataFrame({"catchment_id": name, **keys, **dict(zip(SIZES, spared.T, strict=True))}))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items() if parts}


def _moves(
    batch: Batch, capacity_m3: float, traced: Retraced | None, zoned: pd.DataFrame, trial: Trial, struck: pd.DataFrame
) -> Moves:
    """Gather both models' steps, each worth the share of its own model's risk that this capacity would hold there."""
    pll = zoned[OF_REPORT_191].to_numpy()
    by_model = {1: trial.harm_on_steps(struck[OF_RUNOUT].to_numpy())}
    if traced and pll.any():
        by_model[0] = traced.harm_on_steps(zoned["facility"].to_numpy(), pll / pll.sum())
    parts = []
    for model, (ends_m, headings, share) in by_model.items():
        held = share * held_shares(capacity_m3) * batch.weights[model]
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
    facilities = pd.concat([trial.scene.facilities, trial.scene.roads]).reindex(columns=["geometry", "half_width_m"])
    parts = (
        (
            facilities["geometry"].to_numpy(),
            facilities["half_width_m"].to_numpy(dtype=float) + batch.settings.clearance_m,
        ),
        (barriers["geometry"].to_numpy(), SAME_WALL_M),
        (np.asarray(shapely.points(*trial.window.centres(trial.off_shore()))), trial.window.cell_m),
        (np.array([shapely.box(*trial.window.bounds).exterior]), 0.0),
    )
    geometry = np.concatenate([shapes for shapes, _ in parts])
    clearance_m = np.concatenate([np.broadcast_to(each_m, len(shapes)) for shapes, each_m in parts])
    return pd.DataFrame({"geometry": geometry, "clearance_m": clearance_m})
