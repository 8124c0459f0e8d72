"""The sample's roads, platforms and buildings, and the cuts, fills and walls that they need."""

from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from landscape import CELL_M, COLUMNS, ROWS, curve
from rasterio import features
from scipy import ndimage
from shapely import affinity, ops

FINE = 5
"""Earthworks are shaped on 1 m cells, so that slope outlines are finer than the DEM, as surveyed ones are."""
LONGEST_FACE_M = 150

CHINESE_NAMES = {
    "Sample Valley Road": "示例谷道",
    "Sample Hill Road": "示例山道",
    "Sample Bay Railway": "示例灣鐵路",
    "Sample Estate Block": "示例邨第{}座",
    "Sample Terrace": "示例臺",
    "Sample Valley Market": "示例谷街市",
    "Sample Bay Station": "示例灣站",
    "Sample Village": "示例村{}號",
}
COAST_ROAD = [(0, 312), (190, 304), (380, 346), (600, 420), (760, 428), (950, 355),
              (1250, 295), (1600, 245), (2000, 228)]  # fmt: skip
RAILWAY = [(1130, 430), (1330, 440), (1540, 391), (1750, 339), (1880, 292), (2000, 280)]
VALLEY_ROAD = [(880, 382), (905, 560), (935, 760), (975, 900), (950, 975)]


@dataclass(frozen=True)
class Face:
    """One man-made slope, as built."""

    outline: shapely.Polygon
    is_cut: bool
    angle_deg: float
    height_m: float
    site: str


class Earthworks:
    """The ground on 1 m cells, and the faces made in it so far."""

    def __init__(self, natural_m: np.ndarray) -> None:
        self.ground_m = ndimage.zoom(natural_m, FINE, order=1, grid_mode=True, mode="nearest")
        self.faces: list[Face] = []

    def dem_m(self) -> np.ndarray:
        return self.ground_m[FINE // 2 :: FINE, FINE // 2 :: FINE]

    def route(self, site: str, line: shapely.LineString, width_m: float, level_m: np.ndarray, cut_deg: float) -> None:
        """Form a route whose level, evenly spaced along it, is `level_m`."""
        along = np.linspace(0, 1, int(2 * line.length))
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, along, normalized=True)).astype(int)
        levels_m = np.full(self.ground_m.shape, np.nan)
        cells = xy[:, 1].clip(0, ROWS * FINE - 1), xy[:, 0].clip(0, COLUMNS * FINE - 1)
        levels_m[cells] = np.interp(along, np.linspace(0, 1, len(level_m)), level_m)
        distance_m, nearest = ndimage.distance_transform_edt(np.isnan(levels_m), return_indices=True)
        self._form(site, levels_m[tuple(nearest)], np.maximum(distance_m - width_m / 2 - 1.5, 0), cut_deg, 42)

    def platform(self, site: str, outline: shapely.Polygon, level_m: float, cut_deg: float, fill_deg: float) -> None:
        outside = features.geometry_mask([outline], self.ground_m.shape, Affine.identity())
        self._form(site, level_m, ndimage.distance_transform_edt(outside), cut_deg, fill_deg)

    def _form(
        self, site: str, level_m: np.ndarray | float, away_m: np.ndarray, cut_deg: float, fill_deg: float
    ) -> None:
        before_m = self.ground_m
        lowest_m, highest_m = (level_m + away_m * np.tan(np.radians(angle)) for angle in (-fill_deg, cut_deg))
        self.ground_m = np.where(before_m > 0, before_m.clip(lowest_m, highest_m), 0)
        for is_cut, angle_deg in ((True, cut_deg), (False, fill_deg)):
            changed = (self.ground_m < before_m) if is_cut else (self.ground_m > before_m)
            labels, _ = ndimage.label(changed & (away_m > 0), np.ones((3, 3)))
            for label, (_, columns) in enumerate(ndimage.find_objects(labels), 1):
                # A long face is registered in lengths.
                parts = 1 + (columns.stop - columns.start) // LONGEST_FACE_M
                part = np.linspace(0, parts, columns.stop - columns.start, endpoint=False).astype(labels.dtype)
                labels[:, columns] += (labels[:, columns] == label) * part * 1000
            for shape, label in features.shapes(labels, labels > 0, connectivity=8):
                height_m = (away_m[labels == label].max() + 0.5) * np.tan(np.radians(angle_deg))
                outline = shapely.geometry.shape(shape).buffer(1.5).buffer(-1.4).simplify(0.7)
                if height_m >= 4 and outline.geom_type == "Polygon" and outline.length > 50:
                    self.faces.append(Face(outline, is_cut, angle_deg, height_m, site))


def height_at(ground_m: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(ground_m, np.atleast_2d(xy)[:, ::-1].T / CELL_M - 0.5, order=1, mode="nearest")


def rectangle(x_m: float, y_m: float, length_m: float, depth_m: float, turn_deg: float) -> shapely.Polygon:
    box = shapely.box(x_m - length_m / 2, y_m - depth_m / 2, x_m + length_m / 2, y_m + depth_m / 2)
    return affinity.rotate(box, turn_deg)


def build(natural_m: np.ndarray, rng: np.random.Generator) -> tuple[Earthworks, list[dict], list[dict]]:
    """The earthworks, the routes and the buildings."""
    works = Earthworks(natural_m)
    routes = _routes(works, natural_m)
    buildings = _estates(works)
    taken = [route["geometry"].buffer(route["width_m"] / 2 + 3) for route in routes]
    taken += [face.outline.buffer(2) for face in works.faces] + [b["geometry"].buffer(12) for b in buildings]
    buildings += _villages(works.dem_m(), shapely.union_all(taken), rng)
    for number, building in enumerate(buildings, 1):
        building["facility_id"] = f"BLD{number:03}"
    return works, routes, buildings


def _routes(works: Earthworks, natural_m: np.ndarray) -> list[dict]:
    coast, railway, valley = (shapely.LineString(curve(line)) for line in (COAST_ROAD, RAILWAY, VALLEY_ROAD))
    hill_xy, hill_level_m = _climb(natural_m, np.array(VALLEY_ROAD[-1], dtype=float))
    hill = shapely.LineString(hill_xy)
    works.route("coast road", coast, 10, np.array([12.0, 12.0, 12.0, 9.0, 6.0, 5.0, 5.0, 5.0]), 55)
    works.route("railway", railway, 10, np.array([7.0, 10.0, 11.0, 11.0]), 65)
    works.route("hill road", hill, 5, hill_level_m, 58)
    routes = []
    for prefix, name, line, pieces, facility_class, width_m, flow_vph, speed_kph in (
        ("RD1", "Sample Bay Road 示例灣道", coast, 5, "R4", 10.0, 1100.0, 50.0),
        ("RD2", "Sample Valley Road", valley, 2, "R2", 7.0, 150.0, 40.0),
        ("RD3", "Sample Hill Road", hill, 2, "R1", 5.0, 30.0, 30.0),
        ("RL1", "Sample Bay Railway", railway, 1, "R6", 10.0, np.nan, np.nan),
    ):
        for piece in range(pieces):
            routes.append(
                {
                    "facility_id": f"{prefix}-{piece + 1}",
                    "name": name,
                    "name_zh": _in_chinese(name),
                    "facility_class": facility_class,
                    "width_m": width_m,
                    "flow_vph": flow_vph,
                    "speed_kph": speed_kph,
                    "geometry": ops.substring(line, piece / pieces, (piece + 1) / pieces, normalized=True),
                }
            )
    return routes


def _climb(natural_m: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A road that climbs at 1 in 14 with the hill on its right, and its levels."""
    smooth_m = ndimage.gaussian_filter(natural_m, 2.5)
    level_m = height_at(smooth_m, start)[0] + np.arange(83) * 10 / 14
    points, heading = [start], np.radians(180)
    for wanted_m in level_m[1:]:
        headings = heading + np.radians(np.arange(-36, 37, 3))
        ahead = np.c_[np.cos(headings), np.sin(headings)]
        best = np.abs(height_at(smooth_m, points[-1] + 14 * ahead) - wanted_m).argmin()
        heading = headings[best]
        points.append(points[-1] + 10 * ahead[best])
    return ndimage.gaussian_filter1d(np.array(points), 0.8, axis=0, mode="nearest"), level_m


def _estates(works: Earthworks) -> list[dict]:
    works.platform("estate", rectangle(1208, 578, 170, 62, -52), 19, 50, 33)
    works.platform("court", rectangle(1098, 880, 110, 44, -84), 29, 52, 80)
    works.platform("hospital", rectangle(1030, 1068, 80, 46, -8), 36, 48, 33)
    works.platform("terrace", rectangle(690, 500, 60, 24, 42), 18, 55, 80)
    lobby = {"use_main": 0.0, "use_lobby": 0.5, "use_car_park": 0.3, "use_open": 0.2}
    listed = [
        ("Sample Estate Block 1", rectangle(1176, 622, 32, 26, -52), "B5", 32, lobby),
        ("Sample Estate Block 2", rectangle(1211, 580, 32, 26, -52), "B5", 32, lobby),
        ("Sample Estate Block 3", rectangle(1243, 537, 32, 26, -52), "B5", 28, lobby),
        ("示例苑 A座", rectangle(1096, 906, 34, 22, -84), "B4", 16, {}),
        ("示例苑 B座", rectangle(1101, 856, 34, 22, -84), "B4", 16, {}),
        ("Sample Valley Hospital 示例谷醫院", rectangle(1030, 1070, 58, 26, -8), "B6", 5, {}),
        ("Sample Terrace", rectangle(690, 500, 42, 13, 42), "B3", 6, {}),
        ("Sample Valley Market", rectangle(1063, 876, 44, 14, -84), "B2", 2, {}),
        ("Sample Bay Station", rectangle(1130, 410, 70, 16, 4), "B2", 2, {}),
    ]
    return [_building(name, outline, kind, storeys) | uses for name, outline, kind, storeys, uses in listed]


def _villages(ground_m: np.ndarray, taken: shapely.Geometry, rng: np.random.Generator) -> list[dict]:
    """Rows of houses on the gentle ground at the foot of the hills."""
    houses = []
    for name, x_m, y_m, turn_deg, along, across in (
        ("Sample Village", 838, 680, 64, 17, 6),
        ("示例新村", 1095, 745, 112, 7, 4),
    ):
        number = 0
        for step, row in np.ndindex(along, across):
            offset = (step - along / 2) * 14 + rng.uniform(-1, 1), (row - across / 2) * 16 + rng.uniform(-1.5, 1.5)
            house = rectangle(x_m + offset[0], y_m + offset[1], 7.6, 8.6, rng.normal(0, 3))
            house = affinity.rotate(house, turn_deg, origin=(x_m, y_m))
            level = np.ptp(height_at(ground_m, shapely.get_coordinates(house))) < 3
            if level and rng.random() < 0.8 and not house.intersects(taken):
                number += 1
                hut = rng.random() < 0.08
                houses.append(_building(f"{name} {number}", house, "B1", 1 if hut else rng.choice([2, 3, 3]), not hut))
    return houses


def _in_chinese(name: str) -> str | None:
    """Some names are left in Chinese alone, or hold both languages, as they do in real files."""
    stem, _, number = name.rpartition(" ")
    return CHINESE_NAMES[stem].format(number) if stem in CHINESE_NAMES else CHINESE_NAMES.get(name)


def _building(name: str, outline: shapely.Polygon, facility_class: str, storeys: int, protected: bool = True) -> dict:
    return {
        "facility_id": "",
        "name": name,
        "name_zh": _in_chinese(name),
        "facility_class": facility_class,
        "storeys": int(storeys),
        "protected": protected,
        "use_main": 1.0,
        "use_lobby": 0.0,
        "use_car_park": 0.0,
        "use_open": 0.0,
        "geometry": outline,
    }
