"""What lies below each catchment: the facilities that its debris reaches, and their zones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.exposure.hits import HIT_FIELDS, Targets, find_hits, frontages
from hkqra_gis.hillsides.exposure.zone_chart import ZoneChart, zones_of
from hkqra_gis.hillsides.exposure.zones import Footprints, paint_footprints
from hkqra_gis.spec.hillsides import LOCATION_FACTORS
from hkqra_gis.terrain.catchments import Delineation
from hkqra_gis.terrain.kernels import Ground, Rules
from hkqra_gis.terrain.paths import Paths, trace

AGGRAVATED = 1.5
_VALLEY_OUTLET_SHARE = 0.2
"""A valley's outlet that drains less than this share of its main one is a leak across its boundary."""
_SPACING = 0.8
_CATCHMENTS_A_PART = 500
_Result = TypeVar("_Result")


def debris_sources(ground: Ground, delineation: Delineation) -> pd.DataFrame:
    """The outlets, with `is_open` and the `x_m`, `y_m` and `z_m` of each top."""
    outlets = delineation.outlets
    is_open = (delineation.catchments["catchment_type"] == "S").to_numpy()[outlets["catchment"]]
    south, east = np.divmod(outlets["top"].to_numpy(), ground.columns)
    return outlets.assign(
        is_open=is_open,
        head=np.where(is_open, outlets["cell"], outlets["head"]),
        x_m=(east + 0.5) * ground.cell_m,
        y_m=(south + 0.5) * ground.cell_m,
        z_m=ground.elevation_m[outlets["top"]].astype(float),
    )


@dataclass(frozen=True)
class DebrisTracer:
    """Traces debris over one window."""

    ground: Ground
    grid: Grid
    labels: np.ndarray
    targets: Targets
    is_route: np.ndarray
    chart: ZoneChart
    rules: Rules
    threads: int

    def worth_tracing(self, sources: pd.DataFrame) -> pd.DataFrame:
        share = sources["n_cells"] / sources.groupby("catchment")["n_cells"].transform("max")
        is_high = sources["rise_m"] >= self.rules.min_relief_m / 2
        sources = sources[(share == 1) | (is_high & (sources["is_open"] | (share >= _VALLEY_OUTLET_SHARE)))]
        # Paths that start much closer together than their reach find the same things, so the highest stands for them.
        square_m = _SPACING * self.rules.open_offset_m
        east, north = (np.floor(place_m / square_m) for place_m in self.grid.centres(sources["cell"].to_numpy()))
        square = (
            sources["catchment"].to_numpy(np.int64) << 32 | east.astype(int) % 65536 << 16 | north.astype(int) % 65536
        )
        return sources[sources["z_m"].groupby(square, sort=False).transform("idxmax") == sources.index]

    def paths(self, sources: pd.DataFrame, first: str = "head") -> Paths:
        headings = np.column_stack([sources["heading_x"], sources["heading_y"]])
        return trace(
            self.ground, _writable_column(sources, first), _writable_column(sources, "cell"), headings, self.rules
        )

    def by_parts(self, sources: pd.DataFrame, work: Callable[[pd.DataFrame, Paths], _Result]) -> list[_Result]:
        """Trace whole catchments, a few at a time, as the paths of a territory would fill memory."""
        firsts = np.append(np.flatnonzero(np.diff(sources["catchment"], prepend=-1)), len(sources))

        def traced(start: int, stop: int) -> _Result:
            part = sources.iloc[firsts[start] : firsts[stop]]
            return work(part, self.paths(part))

        return in_parts(traced, len(firsts) - 1, _CATCHMENTS_A_PART, self.threads)

    def hits(self, sources: pd.DataFrame, paths: Paths) -> pd.DataFrame:
        """HIT_FIELDS, with `path` as an index of `sources`."""
        found = find_hits(self.ground, paths, _writable_column(sources, "is_open"), self.targets, self.rules)
        hits = pd.DataFrame(found, columns=list(HIT_FIELDS)).astype({"facility": int, "band": int, "past_cut": bool})
        return hits.assign(path=sources.index[found[:, 0].astype(int)])

    def footprints(self, sources: pd.DataFrame, paths: Paths, pixel_m: float) -> Footprints:
        return paint_footprints(
            self.ground,
            self.labels,
            paths,
            _writable_column(sources, "catchment"),
            np.column_stack([sources["x_m"], sources["y_m"], sources["z_m"]]),
            _writable_column(sources, "is_open"),
            self.chart,
            self.rules,
            (float(self.grid.west_m), float(self.grid.north_m)),
            pixel_m,
        )

    def exposures(self, hits: pd.DataFrame, sources: pd.DataFrame, catchments: pd.DataFrame) -> pd.DataFrame:
        """One row for each catchment and building or route: its worst place, seen from the highest top."""
        source = sources.loc[hits["path"]].set_axis(hits.index)
        distance_m = np.hypot(source["x_m"] - hits["x_m"], source["y_m"] - hits["y_m"])
        rise_m = source["z_m"] - hits["ground_elevation_m"]
        hits = hits.assign(
            catchment=source["catchment"],
            is_open=source["is_open"],
            group=self.targets.group[hits["facility"]],
            top_distance_m=distance_m,
            top_elevation_m=source["z_m"],
            angular_elevation_deg=np.degrees(np.arctan2(rise_m, distance_m)),
            # Not `slope_of`, which Numba would compile on every run if Python called it.
            shortfall_m=(math.tan(math.radians(self.rules.steep_deg)) * distance_m - rise_m).round(6),
        )[rise_m >= self.rules.min_relief_m / 2]
        band = ["catchment", "group", "band"]
        best = hits.sort_values([*band, "shortfall_m", "path"], ignore_index=True)
        best = best.assign(offset_m=best.groupby(band)["offset_m"].transform("min")).drop_duplicates(band)
        best["zone"] = zones_of(best["angular_elevation_deg"].to_numpy(), best["gentle_m"].to_numpy(), self.chart)
        # A route may be passed near the hillside and crossed far below. A band halves the risk, much as a zone does.
        best = best.assign(remoteness=best["zone"] + best["band"]).sort_values(
            ["catchment", "group", "remoteness", "band"]
        )
        best = best.drop_duplicates(["catchment", "group"], ignore_index=True)
        is_aggravated = best["past_cut"] & (best["band"] == 0) & ~best["is_open"]
        best["location_factor"] = np.where(
            is_aggravated, AGGRAVATED, np.take(LOCATION_FACTORS, best["band"].to_numpy())
        )
        return self._shared_between_open_slopes(best, sources, catchments)

    def _shared_between_open_slopes(
        self, exposures: pd.DataFrame, sources: pd.DataFrame, catchments: pd.DataFrame
    ) -> pd.DataFrame:
        """Add each building's `width_m` and `toe_position_m`.

        Equation C4 charges a building with every landslide that could strike it, from either side. So a house on the
        line between two open slopes goes to one of them, and a long building is divided.
        """
        toe = catchments.loc[exposures["catchment"]].set_axis(exposures.index)
        across_x, across_y = _writable_column(toe, "across_x"), _writable_column(toe, "across_y")
        first_m, last_m = frontages(
            self.targets.segments, _writable_column(exposures, "facility"), across_x, across_y
        ).T
        # A path may bend, so the building is placed on the toe by where that path left it.
        south, east = np.divmod(sources.loc[exposures["path"], "cell"].to_numpy(), self.ground.columns)
        outlet_m = ((east + 0.5) * across_x + (south + 0.5) * across_y) * self.ground.cell_m
        drift_m = exposures["x_m"] * across_x + exposures["y_m"] * across_y - outlet_m
        drift_m -= drift_m.clip(-self.rules.open_offset_m, self.rules.open_offset_m)
        first_m, last_m = first_m - drift_m - toe["toe_from_m"], last_m - drift_m - toe["toe_from_m"]
        toe_m = toe["toe_to_m"] - toe["toe_from_m"]
        width_m = last_m - first_m
        overlap_m = (np.minimum(last_m, toe_m) - first_m.clip(lower=0)).round(6)

        is_building = ~self.is_route[exposures["facility"]]
        below_open = exposures["is_open"] & is_building
        is_lesser = overlap_m.where(below_open).groupby(exposures["facility"]).rank("first", ascending=False) > 1
        is_marginal = is_lesser & (overlap_m <= width_m / 2 + 1e-3) & (overlap_m < self.rules.open_offset_m)
        kept = ~(below_open & is_marginal)
        is_divided = below_open & ((below_open & kept).groupby(exposures["facility"]).transform("sum") > 1)
        return exposures.assign(
            width_m=width_m.mask(is_divided, overlap_m.clip(lower=0)).where(is_building),
            toe_position_m=((first_m + last_m) / 2).clip(0, toe_m).where(below_open),
        )[kept]


def _writable_column(frame: pd.DataFrame, name: str) -> np.ndarray:
    # Numba compiles again for a read-only array, which is what pandas lends.
    return frame[name].to_numpy(copy=True)
