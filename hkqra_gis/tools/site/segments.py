"""Cutting a catchment into the segments of a site study, and following their debris to the facilities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from rasterio import features
from scipy import ndimage
from scipy.cluster.vq import vq

from hkqra_gis.core.grid import SEA, Grid
from hkqra_gis.terrain.kernels import COLUMN_STEP, OUT, ROW_STEP
from hkqra_gis.terrain.routing import route

SEGMENT_M2 = 500.0
"""About the mean of the Sha Tin study's 62 segments."""
MOST_SEGMENTS = 80
_GRADIENT_WEIGHT_M = 20.0
"""Cells whose gradients differ by 1 are as unlike as cells this far apart."""
_ROUNDS = 20
_TRACKS_PER_SEGMENT = 16
_SLACK_M = 0.1
_RUN_ON_M = 350.0
_SHARED_AIM_M = 5.0


@dataclass(frozen=True)
class Hillside:
    """A catchment in segments, numbered from the highest."""

    segments: pd.DataFrame
    """`geometry`, `angle_deg` and `elevation_m`."""
    tracks: np.ndarray
    """Lines of descent from points spread over each segment, as far as the edge of the catchment."""
    segment_of_track: np.ndarray

    def distances_m(self, target: shapely.Geometry) -> pd.Series:
        """By segment: down its tracks to where they pass nearest the target, and then straight to it."""
        return pd.Series(np.add(*_reach(self.tracks, target))).groupby(self.segment_of_track).mean()

    def aimed_at(self, target: shapely.Geometry, within_m: float) -> pd.DataFrame:
        """`hit_chance` and `distance_m` for the segments of an open slope, whose debris runs straight on at the toe."""
        start, end = (shapely.get_coordinates(shapely.get_point(self.tracks, index)) for index in (0, -1))
        # A track from the very toe is too short to have an aim of its own, so each borrows a little of the hillside's.
        usual = (end - start).sum(axis=0)
        aim = end - start + _SHARED_AIM_M * usual / max(np.hypot(*usual), 1e-9)
        far = end + aim / np.maximum(np.hypot(*aim.T), 1e-9)[:, None] * _RUN_ON_M
        tracks = [shapely.LineString([*track.coords, point]) for track, point in zip(self.tracks, far, strict=True)]
        distance_m, gap_m = _reach(np.array(tracks), target)
        hits = pd.DataFrame(
            {"hit_chance": gap_m <= within_m, "distance_m": np.where(gap_m <= within_m, distance_m, np.nan)}
        )
        return hits.groupby(self.segment_of_track).mean().dropna()


def _reach(tracks: np.ndarray, target: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """How far along each track it first comes nearest the target, and how near."""
    # A track that crosses the target, or runs beside it, is equally near over a stretch.
    # The slack allows for a buffer's corners being chords.
    gap_m = shapely.distance(tracks, target)
    near = shapely.intersection(tracks, shapely.buffer(target, gap_m * 1.005 + _SLACK_M))
    points, track = shapely.get_coordinates(near, return_index=True)
    along_m = pd.Series(shapely.line_locate_point(tracks[track], shapely.points(points))).groupby(track).min()
    # A track of no length meets nothing.
    return along_m.reindex(range(len(tracks)), fill_value=0).to_numpy(), gap_m


def cut_hillside(catchment: shapely.Geometry, elevation_m: np.ndarray, grid: Grid) -> Hillside | None:
    """Cluster the cells into compact patches of like gradient and aspect. None if the DEM has no land there."""
    land = elevation_m > SEA
    inside = features.geometry_mask([catchment], grid.shape, grid.transform, invert=True) & land
    if not inside.any():
        return None
    south, east = np.gradient(_spread(elevation_m, land).astype(float), grid.cell_m)
    cells = np.flatnonzero(inside)
    traits = [*grid.centres(cells), elevation_m[inside], *(_GRADIENT_WEIGHT_M * part[inside] for part in (south, east))]
    count = min(max(round(shapely.area(catchment) / SEGMENT_M2), 1), MOST_SEGMENTS, len(cells))
    labels = np.zeros(grid.shape, np.int32)
    labels[inside] = _clusters(np.column_stack(traits), count)
    # Stray cells join a neighbour, and labels spread outward so that the segments fill the catchment's outline.
    labels = features.sieve(labels, max(min(len(cells) // count // 4, len(cells) - 1), 1), mask=inside)
    by_height = pd.Series(elevation_m[inside]).groupby(labels[inside]).mean().sort_values(ascending=False)
    labels[inside] = by_height.index.get_indexer(labels[inside])
    angle_deg = pd.Series(np.degrees(np.arctan(np.hypot(south, east)))[inside]).groupby(labels[inside]).mean()
    outlines = _outlines(_spread(labels, inside), grid, catchment)
    segments = pd.DataFrame({"geometry": outlines, "angle_deg": angle_deg, "elevation_m": by_height.to_numpy()})
    return Hillside(segments, *_tracks(elevation_m, grid, inside, labels))


def _spread(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each unknown cell takes the nearest known value."""
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]


def _halved(traits: np.ndarray, count: int) -> np.ndarray:
    """The centres of `count` groups of rows, made by halving the largest across its widest trait."""
    groups = [traits]
    while len(groups) < min(count, len(traits)):
        rows = groups.pop(int(np.argmax([len(group) for group in groups])))
        groups += np.array_split(rows[np.argsort(rows[:, rows.std(axis=0).argmax()], kind="stable")], 2)
    return np.array([rows.mean(axis=0) for rows in groups])


def _clusters(traits: np.ndarray, count: int) -> np.ndarray:
    """K-means, from a start that needs no random numbers."""
    traits = traits - traits.mean(axis=0)
    centres = _halved(traits, count)
    for _ in range(_ROUNDS):
        labels = vq(traits, centres)[0]
        centres = pd.DataFrame(traits).groupby(labels).mean().to_numpy()
    return labels


def _outlines(labels: np.ndarray, grid: Grid, catchment: shapely.Geometry) -> pd.Series:
    shapes = features.shapes(labels, transform=grid.transform)
    pieces = pd.DataFrame([(int(label), shapely.geometry.shape(shape)) for shape, label in shapes])

    def clipped(parts: pd.Series) -> shapely.Geometry:
        within = shapely.get_parts(shapely.union_all(parts.to_numpy()).intersection(catchment))
        return shapely.MultiPolygon(list(within[shapely.area(within) > 0]))

    return pieces.groupby(0)[1].agg(clipped)


def _tracks(
    elevation_m: np.ndarray, grid: Grid, inside: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    directions = route(np.ascontiguousarray(elevation_m)).directions
    # A smoothed outline cuts the corners of cells that belong to the catchment.
    near = ndimage.binary_dilation(inside, np.ones((3, 3), bool)).ravel()
    steps = ROW_STEP * grid.columns + COLUMN_STEP
    tracks = []
    owners = []
    for segment in np.unique(labels[inside]):
        cells = np.flatnonzero(inside & (labels == segment))
        places = np.column_stack(np.divmod(cells, grid.columns)).astype(float)
        for cell in cells[vq(_halved(places, _TRACKS_PER_SEGMENT), places)[0]]:
            track = [cell, cell]
            while near[track[-1]] and directions[track[-1]] < OUT:
                track.append(track[-1] + steps[directions[track[-1]]])
            while not inside.flat[track[-1]]:
                track.pop()
            tracks.append(shapely.linestrings(*grid.centres(np.array(track))))
            owners.append(segment)
    # Steps from cell to cell zigzag, which would lengthen a track.
    return shapely.simplify(np.array(tracks), grid.cell_m), np.array(owners)
