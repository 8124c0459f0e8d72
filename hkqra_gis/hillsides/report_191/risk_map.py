"""Individual risk from place to place below all hillsides, built on or not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import blank_fields, fill_blanks
from hkqra_gis.core.grid import Grid, Raster
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.exposure.scene import (
    FULL_REACH,
    IN_VALLEY,
    RISK_PIXEL_M,
    TOE_END_M,
    WHOLE,
    WHOLLY_HELD,
    TerrainAnalysis,
)
from hkqra_gis.hillsides.catchments.landslides import Inventory, gather_inventory
from hkqra_gis.hillsides.catchments.source_ground import FACE_TOE_M, GroundClassifier
from hkqra_gis.hillsides.catchments.terrain_analysis import analyse_terrain
from hkqra_gis.hillsides.model.coefficients import SIZE_CLASSES
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2, landslide_frequency
from hkqra_gis.hillsides.report_191.individual import individual_risk_by_case
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.inputs import CATCHMENT_TYPES, CATCHMENTS

NOT_ASSESSED = -1.0
_PIXELS_AT_ONCE = 200_000
_BOUNDARY_M = 0.5
"""How sharply one open slope gives way to its neighbour."""


@dataclass(frozen=True)
class RiskMap:
    """What each catchment adds to the individual risk in a protected house that fills a pixel."""

    grid: Grid
    footprints: pd.DataFrame
    catchment_ids: pd.Series
    by_case: np.ndarray
    """By [case, classes stopped, zone - 1, band]. The cases are the catchments, and then a km² of ground of each type
    and size class."""
    classifier: GroundClassifier
    worth_km2: np.ndarray
    """For each catchment, the area of that ground with as many landslides; on an open slope, to a metre of toe."""
    assessed: pd.DataFrame
    above_proposed: pd.DataFrame

    def raster(self) -> Raster:
        size = self.grid.rows * self.grid.columns
        # Valleys add up. Open slopes are averaged, and then counted as often as they lie one above another.
        values, open_risk, claims = (np.zeros(size, np.float32) for _ in range(3))
        cover = np.zeros(size, np.int16)
        for pixel, part in self._parts():
            risk = self._risk_of(part)
            inside_m = part["inside_m"].to_numpy()
            is_open = inside_m != IN_VALLEY
            np.add.at(values, pixel[~is_open], risk[~is_open])
            pixel, inside_m = pixel[is_open], inside_m[is_open]
            claim = _claim(inside_m)
            np.add.at(open_risk, pixel, risk[is_open] * claim)
            np.add.at(claims, pixel, claim)
            np.add.at(cover, pixel, inside_m.astype(np.int16) + TOE_END_M)
        below = np.flatnonzero(claims)
        values[below] += open_risk[below] / claims[below] * _tiers(cover[below])
        values[~(self._is_assessed() if len(self.assessed) else self._is_reached())] = NOT_ASSESSED
        return Raster(values.reshape(self.grid.shape), self.grid, nodata=NOT_ASSESSED)

    def of_catchments(self, ids: pd.Series) -> "RiskMap":
        """Keep only what `at_worst_spots` needs for their exposures. Most footprints lie far from any facility."""
        is_kept = is_among(self.catchment_ids, ids)[self.footprints["catchment"]]
        return replace(self, footprints=self.footprints[is_kept].reset_index(drop=True))

    def contributions(self, x_m: np.ndarray, y_m: np.ndarray) -> pd.DataFrame:
        """Split the raster's value at each `place`, a position in `x_m`, into each catchment's `individual_risk`."""
        found = self._at(pd.DataFrame({"place": np.arange(len(x_m)), "pixel": self.grid.cells_at(x_m, y_m)}))
        found["individual_risk"] = found["risk"] * _counted(found["inside_m"], found["place"])
        return found[["place", "catchment_id", "individual_risk"]]

    def at_worst_spots(self, exposures: pd.DataFrame, shapes: pd.Series) -> pd.Series:
        """Rate each building by the greatest sum, at any one spot, of its exposures' `individual_risk`.

        The map says only which catchments reach a spot together, so that a corrected exposure still counts as it
        stands. `shapes` is by `facility_id`. An exposure that the map cannot place counts at every spot.
        """
        by_building = exposures.groupby("facility_id")["individual_risk"]
        shared = exposures[(by_building.transform("size") > 1) & (exposures["individual_risk"] > 0)]
        shapes = shapes[is_among(shapes.index, shared["facility_id"])]
        points, owner = shapely.get_coordinates(
            shapely.segmentize(shapes.to_numpy(), RISK_PIXEL_M / 2), return_index=True
        )
        spots = pd.DataFrame({"owner": owner, "pixel": self.grid.cells_at(*points.T)}).drop_duplicates()
        spots = spots.assign(spot=np.arange(len(spots)), facility_id=shapes.index[spots["owner"]])
        pair = ["facility_id", "catchment_id"]
        shared = shared[[*pair, "individual_risk"]].assign(exposure=np.arange(len(shared)))
        found = self._at(spots).merge(shared, on=pair)
        nearness = (found["risk"] / found.groupby("exposure")["risk"].transform("max")).fillna(1.0)
        found["individual_risk"] *= nearness * _counted(found["inside_m"], found["spot"])
        by_spot = found.groupby("spot").agg(facility_id=("facility_id", "first"), risk=("individual_risk", "sum"))
        unplaced = shared[~shared["exposure"].isin(found["exposure"])]
        # Debris that only grazes a corner, or passes off the map, is no reason to add up a long building's catchments.
        is_drawn = is_among(unplaced["facility_id"], by_spot["facility_id"]) & unplaced["catchment_id"].isin(
            self.catchment_ids
        )
        everywhere = unplaced[~is_drawn].groupby("facility_id")["individual_risk"].sum()
        together = by_spot.groupby("facility_id")["risk"].max().add(everywhere, fill_value=0)
        worst = by_building.max()
        return worst.clip(lower=together.reindex(worst.index, fill_value=0))

    def _at(self, places: pd.DataFrame) -> pd.DataFrame:
        """Repeat `places`, with a row for each catchment that reaches its `pixel`."""
        is_wanted = np.zeros(self.grid.rows * self.grid.columns + 1, bool)
        is_wanted[places["pixel"]] = True
        found = pd.concat([part.assign(pixel=pixel)[is_wanted[pixel]] for pixel, part in self._parts()])
        found = found.assign(
            risk=self._risk_of(found).astype(float), catchment_id=self.catchment_ids.array.take(found["catchment"])
        )
        return places.merge(found[["pixel", "catchment_id", "inside_m", "risk"]], on="pixel")

    def _parts(self) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
        """Yield the footprints on the grid, a few at a time, with their pixels."""
        for first in range(0, max(len(self.footprints), 1), _PIXELS_AT_ONCE):
            part = self.footprints.iloc[first : first + _PIXELS_AT_ONCE]
            row, column = self._placed(part["row"], part["column"])
            is_on = (row >= 0) & (row < self.grid.rows) & (column >= 0) & (column < self.grid.columns)
            yield (row * self.grid.columns + column)[is_on], part if is_on.all() else part[is_on]

    def _placed(self, row: pd.Series, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        top, left = round(-self.grid.north_m / RISK_PIXEL_M), round(self.grid.west_m / RISK_PIXEL_M)
        return row.to_numpy(np.intp) - top, column.to_numpy(np.intp) - left

    def _risk_of(self, part: pd.DataFrame) -> np.ndarray:
        stopped, zone, band = (part[name].to_numpy() for name in ("stopped", "zone", "band"))
        catchment, share = self._cases(part)
        risk = self.by_case[catchment, stopped, zone - 1, band]
        held = part["held"].to_numpy()
        rows = np.flatnonzero(held)
        by_hazard = -np.diff(self.by_case[catchment[rows], :, zone[rows] - 1, band[rows]], append=0)
        passing = 1 - held[rows, None].view(np.uint8) / WHOLLY_HELD
        risk[rows] = (by_hazard * passing * (np.arange(passing.shape[1]) >= stopped[rows, None])).sum(axis=1)
        return risk * share

    def _cases(self, part: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Class the ground above each footprint. Returns its case, and the share of that case's risk that it gets."""
        case, landform = part["catchment"].to_numpy(copy=True), part["landform"].to_numpy()
        reach = part["reach"].to_numpy() / np.float32(FULL_REACH)
        share = part["share"].to_numpy(copy=True)
        rows = np.flatnonzero((landform != WHOLE) | (reach < 1))
        to_top = (part[name].to_numpy()[rows].astype(float) for name in ("rise_m", "distance_m"))
        ground = self.classifier.classify(case[rows], landform[rows], share[rows], reach[rows], *to_top)
        share[rows] = np.where(np.isnan(ground.face_share), share[rows], ground.face_share)
        rows, other = rows[~ground.is_own], ~ground.is_own
        share[rows] *= self.worth_km2[case[rows]]
        case[rows] = len(self.worth_km2) + (ground.source_type * len(SIZE_CLASSES) + ground.size_class)[other]
        return case, share * reach

    def _is_assessed(self) -> np.ndarray:
        row, start = self._placed(self.assessed["row"], self.assessed["column"])
        is_on = (row >= 0) & (row < self.grid.rows)
        edges = np.zeros(self.grid.rows * self.grid.columns + 1, np.int8)
        for column, step in ((start, 1), (start + self.assessed["length"].to_numpy(), -1)):
            np.add.at(edges, (row * self.grid.columns + column.clip(0, self.grid.columns))[is_on], np.int8(step))
        return np.cumsum(edges[:-1], dtype=np.int8) > 0

    def _is_reached(self) -> np.ndarray:
        is_reached = np.zeros(self.grid.rows * self.grid.columns, bool)
        for pixel, _ in self._parts():
            is_reached[pixel] = True
        return is_reached


def _claim(inside_m: np.ndarray) -> np.ndarray:
    """Weigh an open slope's claim to a place that lies this far within the ends of its toe."""
    return np.asarray(1 / (1 + np.exp(inside_m.astype(np.float32) / np.float32(-_BOUNDARY_M))))


def _tiers(cover: np.ndarray) -> np.ndarray:
    """Count the open slopes that lie one above another. Neighbours' cover adds up to one's, wherever they meet."""
    return np.maximum((cover + TOE_END_M - 1) // (2 * TOE_END_M), 1)


def _counted(inside_m: pd.Series, place: pd.Series) -> pd.Series:
    """Weigh each catchment at its place, as in `RiskMap.raster`."""
    is_open = inside_m != IN_VALLEY
    claim = is_open * _claim(inside_m.to_numpy()).astype(float)
    cover = (is_open * (inside_m.astype(int) + TOE_END_M)).groupby(place).transform("sum")
    return (claim / claim.groupby(place).transform("sum") * _tiers(cover.to_numpy())).where(is_open, 1.0)


def risk_map(
    context: Context, analysis: TerrainAnalysis, inventory: Inventory | None, assessed: pd.DataFrame | None
) -> RiskMap | None:
    """Rate the footprints. `assessed` are the complete catchments; the others have only what was derived."""
    # A proposed site on ground that no debris reaches has no risk, which is not the same as an unknown one.
    if analysis.footprints.empty and (analysis.assessed.empty or "proposed_sites" not in context.inputs.frames):
        return None
    ids = analysis.catchments["catchment_id"]
    names = [field.name for field in CATCHMENTS.fields[1:]]
    derived = analysis.catchments.set_index("catchment_id")
    if inventory:
        derived = derived.join(inventory.counts(analysis.crown_catchments, ids))
    derived = fill_blanks(blank_fields(CATCHMENTS, derived.index)[names], derived)[names]
    defaults = {field.name: field.default for field in CATCHMENTS.fields if field.default is not None}
    complete = derived.iloc[:0] if assessed is None else assessed.set_index("catchment_id")[names]
    others = derived[~is_among(derived.index, complete.index)].fillna(defaults)
    catchments = pd.concat([complete, others]).reindex(ids).reset_index()
    settings, presence = context.settings.hillsides, context.settings.criteria.presence
    risk = individual_risk_by_case(pd.concat([catchments, _usual_ground(catchments)]), settings, presence)
    worth_km2 = floats(catchments["area_m2"]) / M2_PER_KM2 * landslide_frequency(catchments, settings).adjustment
    by_toe = np.where(catchments["catchment_type"] == "S", FACE_TOE_M / floats(catchments["toe_length_m"]), 1.0)
    rated = risk.astype(np.float32), GroundClassifier(catchments), worth_km2 * by_toe

    runs = analysis.assessed if len(analysis.assessed) else analysis.footprints[["row", "column"]].assign(length=1)
    top, left = int(runs["row"].min()), int(runs["column"].min())
    shape = int(runs["row"].max()) - top + 1, int((runs["column"] + runs["length"]).max()) - left
    grid = Grid(left * RISK_PIXEL_M, -top * RISK_PIXEL_M, RISK_PIXEL_M, *shape)
    if context.settings.extent:
        grid = grid.window(context.settings.extent)
    if not grid.rows or not grid.columns:
        return None
    return RiskMap(grid, analysis.footprints, ids, *rated, analysis.assessed, analysis.above_proposed)


def _usual_ground(catchments: pd.DataFrame) -> pd.DataFrame:
    """Make a km² of ground of each type and size class, with no inventory, in the columns of `catchments`."""
    kinds = pd.MultiIndex.from_product([CATCHMENT_TYPES, SIZE_CLASSES], names=["catchment_type", "fixed_size_class"])
    ground = kinds.to_frame(index=False).assign(area_m2=M2_PER_KM2, toe_length_m=FACE_TOE_M, drainage_line=False)
    return ground.reindex(columns=catchments.columns).astype(catchments.dtypes.to_dict())


def unbuilt_risk_map(context: Context, man_made: pd.DataFrame | None, barriers: Barriers | None) -> RiskMap | None:
    """Trace and map the hillsides of a run that has no facilities, and so has drawn no catchment."""
    if context.inputs.dem is None:
        return None
    inventory = gather_inventory(context)
    return risk_map(context, analyse_terrain(context, None, man_made, inventory, barriers)[1], inventory, None)
