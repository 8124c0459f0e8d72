"""What lies below each catchment: the facilities that its debris reaches, and their zones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.catchments.exposure.barriers.holding import Holding, mean_shares
from hkqra_gis.hillsides.catchments.exposure.branches import Drained
from hkqra_gis.hillsides.catchments.exposure.hits import HIT_FIELDS, MINOR_SHARE, find_hits, frontages
from hkqra_gis.hillsides.catchments.exposure.loads import Targets, debris_loads
from hkqra_gis.hillsides.catchments.exposure.scene import SIDE, WHOLE
from hkqra_gis.hillsides.catchments.exposure.zone_chart import ZoneChart, zones_of
from hkqra_gis.hillsides.catchments.exposure.zones import Footprints, paint_footprints
from hkqra_gis.hillsides.model.coefficients import AGGRAVATED, HAZARDS
from hkqra_gis.spec.hillsides import LOCATION_FACTORS
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.terrain.kernels import Ground, Rules
from hkqra_gis.terrain.paths import Paths, trace

_BESIDE_ROUTE = LOCATION_FACTORS[1]
"""The weight of an open slope's debris that passes close to a route without crossing it."""
_CHUNK_SIZE = 2000
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class DebrisTracer:
    """Traces debris over one window."""

    ground: Ground
    grid: Grid
    labels: np.ndarray
    targets: Targets
    span_m: np.ndarray
    """For each facility, the overall length of its route."""
    drained: Drained
    chart: ZoneChart
    rules: Rules
    threads: int

    def paths(self, sources: pd.DataFrame, first: str = "top") -> Paths:
        """Trace each source's debris path, from the cell in its column `first`."""
        headings = np.column_stack([sources["heading_x"], sources["heading_y"]])
        return trace(self.ground, _writable(sources, first), _writable(sources, "cell"), headings, self.rules)

    def by_parts(
        self,
        sources: pd.DataFrame,
        work: Callable[[pd.DataFrame, Paths, np.ndarray], _Result],
        first: str = "top",
        chunk_size: int = _CHUNK_SIZE,
    ) -> list[_Result]:
        """Trace and load whole catchments, a few at a time, as the paths of a territory would fill memory."""
        firsts = np.append(np.flatnonzero(np.diff(sources["catchment"], prepend=-1)), len(sources))

        def traced(start: int, stop: int) -> _Result:
            part = sources.iloc[firsts[start] : firsts[stop]]
            paths = self.paths(part, first)
            ends = np.column_stack([part[first], part["cell"]]).astype(np.int64)
            weights = np.column_stack([part["weight"], part["n_samples"]]).astype(float)
            loads = debris_loads(self.ground, paths, ends, weights, self.drained, self.targets, self.rules)
            return work(part, paths, loads)

        return in_parts(traced, len(firsts) - 1, chunk_size, self.threads)

    def hits(self, sources: pd.DataFrame, paths: Paths, loads: np.ndarray) -> pd.DataFrame:
        """Find the facilities that the paths reach, as HIT_FIELDS, with `path` as an index of `sources`."""
        found = find_hits(self.ground, paths, loads, _writable(sources, "is_open"), self.targets, self.rules)
        kinds = {"facility": int, "band": int, "past_cut": bool, "stopped": int, "meeting": int, "crosses": bool}
        hits = pd.DataFrame(found, columns=list(HIT_FIELDS)).astype(kinds | {"landform": int})
        return hits.assign(path=sources.index[found[:, 0].astype(int)])

    def footprints(
        self,
        sources: pd.DataFrame,
        paths: Paths,
        loads: np.ndarray,
        catchments: pd.DataFrame,
        pixel_m: float,
        house_m: float,
    ) -> Footprints:
        """Rasterize the ground that the paths reach, zoning each pixel as a house `house_m` wide."""
        across_x, across_y, from_m, to_m = (
            catchments[name].to_numpy()[sources["catchment"]]
            for name in ("across_x", "across_y", "toe_from_m", "toe_to_m")
        )
        south, east = np.divmod(sources["cell"].to_numpy(), self.ground.columns)
        outlet_m = ((east + 0.5) * across_x + (south + 0.5) * across_y) * self.ground.cell_m
        return paint_footprints(
            self.ground,
            paths,
            loads,
            _writable(sources, "catchment"),
            np.column_stack([sources["x_m"], sources["y_m"], sources["z_m"]]),
            np.column_stack([across_x, across_y, outlet_m - from_m, to_m - outlet_m]).round(6),
            _writable(sources, "is_open"),
            self.chart,
            self.rules,
            (float(self.grid.west_m), float(self.grid.north_m)),
            pixel_m,
            house_m,
        )

    def worst_hits(self, hits: pd.DataFrame, sources: pd.DataFrame, *holdings: Holding | None) -> pd.DataFrame:
        """Reduce the hits to one for each catchment and building, and each part of the debris that meets a route."""
        source = sources.loc[hits["path"]].set_axis(hits.index)
        distance_m = np.hypot(source["x_m"] - hits["x_m"], source["y_m"] - hits["y_m"])
        rise_m = source["z_m"] - hits["ground_elevation_m"]
        angle_deg = np.degrees(np.arctan2(rise_m, distance_m))
        zone = zones_of(np.asarray(angle_deg), hits["gentle_m"].to_numpy(), self.chart)
        is_aggravated = hits["past_cut"] & (hits["band"] == 0) & ~source["is_open"]
        hits = hits.assign(
            catchment=source["catchment"],
            is_open=source["is_open"],
            weight=source["weight"],
            group=self.targets.group[hits["facility"]],
            top_distance_m=distance_m,
            top_elevation_m=source["z_m"],
            angular_elevation_deg=angle_deg,
            zone=zone,
            location_factor=np.where(is_aggravated, AGGRAVATED, np.take(LOCATION_FACTORS, hits["band"].to_numpy())),
            # A route may be passed near the hillside and crossed far below. A band halves the risk, as a zone does.
            remoteness=zone + hits["band"] - np.log2(hits["share"].clip(lower=1e-9)),
            # Not `slope_of`, which Numba would compile on every run if Python called it.
            shortfall_m=(math.tan(math.radians(self.rules.steep_deg)) * distance_m - rise_m).round(6),
        )[(rise_m >= self.rules.min_relief_m / 2) & (hits["share"] > 0)]
        is_route = self.targets.is_route[hits["facility"]]
        held = [holding for holding in holdings if holding]
        return pd.concat([_worst_of_buildings(hits[~is_route], held), self._parts_at_routes(hits[is_route], held)])

    def _parts_at_routes(self, hits: pd.DataFrame, holdings: list[Holding]) -> pd.DataFrame:
        """Sum the debris of paths that meet a route in the same way. Each path counts once at each meeting."""
        meeting = ["path", "group", "meeting"]
        by_meeting = hits.groupby(meeting)
        crosses = by_meeting["crosses"].transform("any")
        # A branch stands only for its own line of ground; the trunk that it joins is what passes beside the route.
        is_trunk = hits["weight"] > 0
        carried = hits["carried"].where(crosses, hits["share"] * hits["weight"])
        covered = np.minimum(self.span_m[hits["facility"]] / (2 * self.rules.open_offset_m), 1.0)
        share = carried * np.where(hits["is_open"], np.where(crosses, 1.0, _BESIDE_ROUTE) * covered, 1.0)
        hits = hits.assign(debris_share=share, offset_m=hits.groupby([*meeting, "band"])["offset_m"].transform("min"))
        hits = hits[(is_trunk | hits["crosses"]) & (share > 0)]
        hits = hits.sort_values([*meeting, "remoteness", "band", "crosses"], ascending=[True] * 5 + [False])
        hits = hits.drop_duplicates(meeting)
        hits = hits.assign(crossing=hits.groupby(["path", "group"]).cumcount())
        # Paths from only part of a catchment stay apart, as each is classed by its own ground.
        hits["own_path"] = hits["path"].where((hits["landform"] != WHOLE) | (hits["reach"] < 1), -1)
        part = ["catchment", "group", "crossing", "facility", "zone", "location_factor", "stopped", "own_path"]
        parts = hits.groupby(part)
        hits["part"] = parts.ngroup()
        first = hits.assign(debris_share=parts["debris_share"].transform("sum"))
        first = first.sort_values(["part", "shortfall_m", "path"]).drop_duplicates("part")
        if holdings:
            first = first.join(mean_shares(holdings, hits, "part", hits["debris_share"]), on="part")
        return first.drop(columns="part")

    def exposures(
        self, worst_hits: pd.DataFrame, sources: pd.DataFrame, catchments: pd.DataFrame, each_alone: bool = False
    ) -> pd.DataFrame:
        """Turn the worst hits into exposures, with each building's `width_m` and `toe_position_m`.

        Equation C4 charges a building with every landslide that could strike it, from either side. So a house on the
        line between two open slopes goes to one of them, and a long building is divided, unless `each_alone`.
        """
        shielded_from = pd.array(("none", *HAZARDS), dtype="str").take(worst_hits["stopped"].to_numpy())
        held = worst_hits.reindex(columns=[*HELD, "barrier_id"]).astype({"barrier_id": "str"})
        held[list(HELD)] = held[list(HELD)].fillna(0.0).round(6)
        exposures = worst_hits.assign(shielded_from=shielded_from, **held)
        toe = catchments.loc[exposures["catchment"]].set_axis(exposures.index)
        across_x, across_y = _writable(toe, "across_x"), _writable(toe, "across_y")
        # A building on a valley's side faces that side, and not the valley's head.
        is_on_side = exposures["landform"].to_numpy() == SIDE
        to_top = sources.loc[exposures["path"], ["x_m", "y_m"]].to_numpy() - exposures[["x_m", "y_m"]].to_numpy()
        east, south = to_top[is_on_side].T / exposures["top_distance_m"].to_numpy()[is_on_side].clip(1e-9)
        across_x[is_on_side], across_y[is_on_side] = -south, east
        first_m, last_m = frontages(self.targets.segments, _writable(exposures, "facility"), across_x, across_y).T
        # A path may bend, so the building is placed on the toe by where that path left it.
        south, east = np.divmod(sources.loc[exposures["path"], "cell"].to_numpy(), self.ground.columns)
        outlet_m = ((east + 0.5) * across_x + (south + 0.5) * across_y) * self.ground.cell_m
        drift_m = exposures["x_m"] * across_x + exposures["y_m"] * across_y - outlet_m
        drift_m -= drift_m.clip(-self.rules.open_offset_m, self.rules.open_offset_m)
        first_m, last_m = first_m - drift_m - toe["toe_from_m"], last_m - drift_m - toe["toe_from_m"]
        toe_m = toe["toe_to_m"] - toe["toe_from_m"]
        width_m = last_m - first_m
        overlap_m = (np.minimum(last_m, toe_m) - first_m.clip(lower=0)).round(6)

        is_building = ~self.targets.is_route[exposures["facility"]]
        below_open = exposures["is_open"] & is_building
        rivals = np.arange(len(exposures)) if each_alone else exposures["facility"].to_numpy()
        is_lesser = overlap_m.where(below_open).groupby(rivals).rank("first", ascending=False) > 1
        is_marginal = is_lesser & (overlap_m <= width_m / 2 + 1e-3) & (overlap_m < self.rules.open_offset_m)
        kept = ~(below_open & is_marginal)
        is_divided = below_open & ((below_open & kept).groupby(rivals).transform("sum") > 1)
        return exposures.assign(
            width_m=width_m.mask(is_divided, overlap_m.clip(lower=0)).where(is_building),
            toe_position_m=((first_m + last_m) / 2).clip(0, toe_m).where(below_open),
        )[kept]


def _worst_of_buildings(hits: pd.DataFrame, holdings: list[Holding]) -> pd.DataFrame:
    """Select each building's worst hit, seen from the highest top that sends it much debris."""
    hits = hits.assign(pair=hits["catchment"].to_numpy(np.int64) << 32 | hits["group"].to_numpy())
    band = ["pair", "band"]
    is_minor = ~hits["is_open"] & (hits["share"] < MINOR_SHARE * hits.groupby(band)["share"].transform("max"))
    best = hits.assign(is_minor=is_minor).sort_values([*band, "is_minor", "shortfall_m", "path"], ignore_index=True)
    by_band = best.groupby(band)
    best = best.assign(
        offset_m=by_band["offset_m"].transform("min"),
        # An open slope's debris comes by many paths, and a shield must stand in all of them.
        stopped=by_band["stopped"].transform("min").where(best["is_open"], best["stopped"]),
        debris_share=best["share"].round(6),
        crossing=0,
    ).drop_duplicates(band)
    worst = best.sort_values(["pair", "remoteness", "band"]).drop_duplicates("pair")
    if holdings:
        is_behind = hits["path"].isin(np.concatenate([holding.sources.index for holding in holdings]))
        behind = hits[is_behind].sort_values("remoteness", kind="stable").drop_duplicates(["path", "group"])
        shares = mean_shares(holdings, behind, "pair", behind["carried"] * behind["location_factor"])
        worst = worst.join(shares, on="pair")
    return worst.drop(columns="pair")


def _writable(frame: pd.DataFrame, name: str) -> np.ndarray:
    # Numba compiles again for a read-only array, which is what pandas lends.
    return frame[name].to_numpy(copy=True)
