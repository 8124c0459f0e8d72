"""Write the synthetic sample valley. Usage: python sample_data/make_sample.py [FOLDER]"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from development import Face, build
from landscape import CELL_M, COLUMNS, EAST_M, NORTH_M, ROWS, drainage, drained_area_m2, natural_ground
from roads import road_network
from scipy import ndimage

SEED = 177
CRS = "EPSG:2326"
WEST_M, SOUTH_M = 824_000, 802_000
"""Open sea in the real Hong Kong, so that the sample cannot be taken for a real place."""
STREAM_AREA_M2 = 9000

STORMS = {"2005-08-19": 0.9, "2010-07-22": 0.6, "2014-05-11": 0.7, "2018-06-07": 0.5, "2024-09-07": 1.3}
"""Invented: the first day of each, and its rain as a share of that in `gauges`."""


def make_sample(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    works, routes, buildings = build(natural_ground(rng), rng)
    dem_m = np.round(works.dem_m() * 32) / 32  # Binary fractions compress well.
    facilities = shapely.union_all([record["geometry"] for record in routes + buildings])
    streams = Streams(dem_m, rng)
    crowns, trails = landslides(dem_m, streams, facilities, works.faces, rng)
    slopes = catalogue(works.faces, rng)

    folder.mkdir(parents=True, exist_ok=True)
    write_dem(dem_m, folder / "dem.tif")
    layers = {"buildings": buildings, "routes": routes, "crowns": crowns, "trails": trails, "slopes": slopes}
    layers |= {"drainage": streams.lines(), "districts": districts(), "place_names": place_names()}
    layers |= {"geology": geology(), "barriers": barriers(), "proposed_sites": proposed_sites()}
    layers["road_network"] = road_network(routes)
    for name, records in layers.items():
        layer = gpd.GeoDataFrame(records, crs=CRS)
        layer.geometry = layer.translate(WEST_M, SOUTH_M)
        layer.to_file(folder / f"{name}.geojson", COORDINATE_PRECISION=1, SIGNIFICANT_FIGURES=6)
    reports = incidents(trails, slopes, routes, facilities, rng)
    for name, table in (("rain_gauges", gauges()), ("storms", storms()), ("incidents", reports)):
        table = table.assign(x=(table["x"] + WEST_M).round().astype(int), y=(table["y"] + SOUTH_M).round().astype(int))
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


def write_dem(dem_m: np.ndarray, path: Path) -> None:
    transform = Affine(CELL_M, 0, WEST_M, 0, -CELL_M, SOUTH_M + ROWS * CELL_M)
    profile = {"width": COLUMNS, "height": ROWS, "count": 1, "dtype": "float32", "compress": "deflate", "predictor": 3}
    with rasterio.open(path, "w", crs=CRS, transform=transform, **profile) as file:
        file.write(dem_m[::-1].astype("float32"), 1)


class Streams:
    """Where water runs on the finished ground."""

    def __init__(self, dem_m: np.ndarray, rng: np.random.Generator) -> None:
        outlets = dem_m <= 0
        outlets[-1] = outlets[:, 0] = outlets[:, -1] = True
        self.order, self.receiver, _ = drainage(dem_m, outlets, rng.uniform(0.3, 0.8, dem_m.shape))
        self.area_m2 = drained_area_m2(self.order, self.receiver)
        self.height_m = dem_m.ravel()
        self.in_hills = np.hypot(*np.gradient(ndimage.gaussian_filter(dem_m, 1.5), CELL_M)).ravel() > 0.07

    def line(self, cells: list[int]) -> shapely.LineString:
        xy = np.c_[EAST_M.flat[cells], NORTH_M.flat[cells]]
        xy[1:-1] = (xy[:-2] + 2 * xy[1:-1] + xy[2:]) / 4
        return shapely.LineString(xy).simplify(0.6)

    def downhill(self, cell: int, length_m: float) -> list[int]:
        """The cells that debris crosses before it has run `length_m` or the ground stops falling."""
        cells = [cell]
        while len(cells) * CELL_M < length_m and self.height_m[self.receiver[cell]] < self.height_m[cell] - 0.2:
            cells.append(cell := self.receiver[cell])
        return cells

    def lines(self) -> list[dict]:
        """The streams that a map would show, from each source to a confluence or the lowland."""
        unmapped = (self.area_m2 >= STREAM_AREA_M2) & (self.in_hills | (self.height_m > 40))
        lines = []
        for cell in self.order[::-1]:
            cells = [cell]
            while unmapped[cell]:
                unmapped[cell] = False
                cells.append(cell := self.receiver[cell])
            if len(cells) > 8:
                lines.append({"geometry": self.line(cells)})
        return lines


def landslides(
    dem_m: np.ndarray, streams: Streams, facilities: shapely.Geometry, faces: list[Face], rng: np.random.Generator
) -> tuple[list[dict], list[dict]]:
    """Crowns on steep natural ground, in hollows and near facilities most often, and their trails."""
    gradient_deg = np.degrees(np.arctan(np.hypot(*np.gradient(dem_m, CELL_M)))).ravel()
    man_made = shapely.union_all([facilities, *(face.outline for face in faces)])
    likelihood = np.clip(gradient_deg - 27, 0, 12) * np.sqrt(streams.area_m2) * (streams.area_m2 < 1500)
    likelihood *= ndimage.binary_erosion(dem_m > 0, iterations=6).ravel()
    likelihood *= ~shapely.contains_xy(man_made.buffer(18), EAST_M, NORTH_M).ravel()
    likelihood *= 1 + 1.5 * shapely.contains_xy(facilities.buffer(130), EAST_M, NORTH_M).ravel()
    crowns, trails = [], []
    for cell in rng.choice(dem_m.size, 190, replace=False, p=likelihood / likelihood.sum()):
        recent = rng.random() < 0.4
        cells = streams.downhill(cell, 12 + rng.lognormal(3.6 if recent else 2.9, 0.85 if recent else 0.5))
        if len(cells) >= 3:
            record = {
                "landslide_id": f"LS{len(crowns) + 1:03}",
                "age": "recent" if recent else "relict",
                "width_m": round(3 + rng.lognormal(1.7 if recent else 2.2, 0.5), 1),
            }
            trail = streams.line(cells)
            crowns.append(record | {"geometry": shapely.get_point(trail, 0)})
            trails.append(record | {"geometry": trail})
    return crowns, trails


def catalogue(faces: list[Face], rng: np.random.Generator) -> list[dict]:
    """Register each face. Heights and angles are surveyed where the face is too narrow for a 5 m DEM to show."""
    slopes = []
    for number, face in enumerate(faces, 1):
        if face.is_cut:
            slope_type, letters = "rock_cut" if face.angle_deg > 60 else "soil_cut", "C"
        else:
            slope_type, letters = ("wall", "R") if face.angle_deg >= 75 else ("fill", "F")
        narrow = face.outline.buffer(-1.5 * CELL_M).is_empty
        standards = ["old", "old_technology", "surface_works", "new", "robust"]
        slopes.append(
            {
                "slope_id": f"0SE-A/{letters}{number}",
                "slope_type": slope_type,
                "standard": rng.choice(standards, p=[0.5, 0.13, 0.1, 0.14, 0.13]),
                "squatter": False,
                "maintained_by": "private" if face.site in ("court", "terrace") else "government",
                "cnpcs": round(rng.lognormal(1.7, 0.7) * (face.height_m / 10) ** 0.5, 1),
                "height_m": round(face.height_m, 1) if narrow else np.nan,
                "angle_deg": face.angle_deg if narrow else np.nan,
                "geometry": face.outline,
            }
        )
    return slopes


def districts() -> list[dict]:
    divide = [(985, 0), (985, 700), (1010, 1000), (940, 1130), (930, 1600)]
    east_divide = [(1400, 1600), (1420, 900), (1380, 520), (1380, 0)]
    areas = [
        ("West Hills", "西山區", [(0, 0), *divide, (0, 1600)]),
        ("Sample Valley 示例谷", "示例谷", [*divide, *east_divide]),
        ("East Shore", "東岸區", [*east_divide, (2000, 0), (2000, 1600)]),
    ]
    return [{"district": name, "name_zh": zh, "geometry": shapely.Polygon(ring)} for name, zh, ring in areas]


def geology() -> list[dict]:
    contact = [(1150, 0), (1090, 600), (1230, 1050), (1120, 1600)]
    return [
        {"rock": "volcanic", "geometry": shapely.Polygon([(0, 0), *contact, (0, 1600)])},
        {"rock": "granite", "geometry": shapely.Polygon([*contact, (2000, 1600), (2000, 0)])},
    ]


def barriers() -> list[dict]:
    """Each crosses the mouth of a gully."""
    lines = [("0SE-A/ND1", 600, [(1757, 364), (1812, 351)]), ("0SE-A/ND2", 150, [(738, 590), (768, 650)])]
    return [{"barrier_id": name, "capacity_m3": m3, "geometry": shapely.LineString(ends)} for name, m3, ends in lines]


def proposed_sites() -> list[dict]:
    sites = [
        ("P1", "Sample Gardens", "示例花園", [(1000, 935), (1075, 945), (1130, 975), (1125, 1015), (1005, 1000)]),
        ("P2", "Sample Plaza", "示例廣場", [(965, 600), (1035, 605), (1030, 680), (960, 675)]),
    ]
    return [
        {"site_id": site_id, "name": name, "name_zh": name_zh, "geometry": shapely.Polygon(ring)}
        for site_id, name, name_zh, ring in sites
    ]


def place_names() -> list[dict]:
    places = [
        ("Sample Village", "示例村", shapely.Point(838, 680)),
        ("Sample New Village", "示例新村", shapely.Point(1095, 745)),
        ("Sample Estate", "示例邨", shapely.Point(1211, 580)),
        ("Sample Bay", "示例灣", shapely.Point(1000, 150)),
        ("Sample Ridge Path", "示例山脊徑", shapely.LineString([(250, 900), (330, 1150), (520, 1330), (800, 1450)])),
    ]
    return [{"name_en": name, "name_zh": name_zh, "geometry": shape} for name, name_zh, shape in places]


def gauges() -> pd.DataFrame:
    rows = [("G1", 60, 280, 340), ("G2", 1020, 420, 385), ("G3", 1950, 240, 360), ("G4", 1000, 1050, 450),
            ("G5", 80, 1520, 495), ("G6", 1920, 1540, 470)]  # fmt: skip
    return pd.DataFrame(rows, columns=["gauge", "x", "y", "rain_mm"])


def storms() -> pd.DataFrame:
    """Past storms, each with a share of the rain of the one in rain_gauges.csv."""
    one = gauges()
    each = [one.assign(storm=day, rain_24h_mm=(one["rain_mm"] * share).round()) for day, share in STORMS.items()]
    return pd.concat(each)[["storm", "x", "y", "rain_24h_mm"]]


def incidents(
    trails: list[dict], slopes: list[dict], routes: list[dict], facilities: shapely.Geometry, rng: np.random.Generator
) -> pd.DataFrame:
    """Reports of the recent landslides that came nearest to a facility, and of a few failures of old slopes."""
    toes = [shapely.get_point(trail["geometry"], -1) for trail in trails if trail["age"] == "recent"]
    places = sorted(toes, key=facilities.distance)[:10]
    roads = shapely.union_all([route["geometry"] for route in routes])
    failed = [slope for slope in slopes if slope["standard"] == "old"][::4]
    kinds = ["Natural hillside"] * len(places) + [
        slope["slope_type"].replace("_", " ").capitalize() for slope in failed
    ]
    places += [slope["geometry"].representative_point() for slope in failed]
    x_m, y_m = shapely.get_coordinates(places).T
    numbers = [f"INC{number + 1:02}" for number in range(len(places))]
    volume_m3 = np.ceil(rng.lognormal(3, 1.2, len(places))).astype(int)
    is_at_road = shapely.distance(places, roads) <= shapely.distance(places, facilities) + 1e-6
    return pd.DataFrame({"incident_id": numbers, "x": x_m, "y": y_m, "volume_m3": volume_m3}).assign(
        date=np.resize(list(STORMS), len(places)),
        feature_type=kinds,
        affected=np.where(is_at_road, "Road", "Building"),
        deaths=0,
    )


if __name__ == "__main__":
    make_sample(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
