"""A made hill with two gullies, and three reviews of it, edited in QGIS in each of two rounds."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import Point, box

import hkqra_gis
from tests.hillsides.made import EAST, NORTH, Site, gully, road
from tests.promises.stored import FORMAT_1
from tests.publish.system import python_with


def house(along, up):
    return box(along - 6, up - 12, along + 6, up)


HOUSES = {
    "west": house(-200, -25),
    "east": house(200, -25),
    "a": house(-50, -20),
    "b": house(50, -20),
    "c": house(330, -20),
    "d": house(-300, -20),
}
NO_PAGES = "outputs.report = false\noutputs.workbooks = false\n"
SLOPE = {
    **{"slope_id": "cut", "slope_type": "soil_cut", "standard": "old", "height_m": 12.0, "angle_deg": 50.0},
    **{"toe_group": "1a", "toe_distance_m": 3.0, "crest_group": "none"},
}
WEST_GULLY, EAST_GULLY = Point(-200, 100), Point(200, 100)
ABOVE_A, ABOVE_C, ABOVE_D = Point(-50, 100), Point(330, 150), Point(-300, 100)
WEST_FLANK = Point(-125, 20)
BUILDINGS, ROUTES = (f"facilities|geometrytype={kind}" for kind in ("Polygon", "LineString"))
DRAWN = box(300, 0, 345, 80)
REDRAWN = box(-330, 0, -270, 60)
FIRST_RELEASE_EDITS = [
    ("catchments", "delete", "catchment_id = 'H824592-802688'"),
    ("catchments", "split", "catchment_id = 'H824682-802622'", [(824400, 802680), (824900, 802680)]),
    (BUILDINGS, "draw", box(824900, 802500, 824912, 802512).wkt, {"facility_id": "drawn"}),
    ("exposures", "delete", "facility_id = 'BLD010'"),
]


def on_map(shape):
    return shapely.affinity.translate(shape, EAST, NORTH)


def at(results, point):
    """The catchments that hold a point."""
    return results.catchments[results.catchments.contains(on_map(point))]


def id_at(results, point):
    return at(results, point)["catchment_id"].item()


def two_gullies(up, along):
    return np.minimum(gully(0.5)(up, along - 200), gully(0.5)(up, along + 200))


def made_site(folder, cell_m=5, houses=HOUSES, storeys=3):
    site = Site(folder, two_gullies, cell_m=cell_m)
    site.add("buildings", houses.values(), facility_id=list(houses), storeys=storeys)
    site.add("routes", [road(-60, -260, -140)], facility_class="R3", facility_id="road")
    site.add("crowns", [Point(-200, 60), Point(200, 80), Point(-50, 90)], landslide_id=["w", "e", "m"])
    return site.add("slopes", [box(0, -200, 40, -190)], **{name: [value] for name, value in SLOPE.items()})


def edit_in_qgis(folder, steps_by_file):
    (folder / "steps.json").write_text(json.dumps({str(path): steps for path, steps in steps_by_file.items()}))
    done = subprocess.run(
        [python_with("qgis.core"), Path(__file__).with_name("qgis_edits.py"), folder / "steps.json"],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(folder)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def first_edits(fresh):
    def catchment(point):
        return f"catchment_id = '{id_at(fresh, point)}'"

    def line(*points):
        return on_map(shapely.LineString(points)).coords[:]

    return {
        "records": [
            (BUILDINGS, "draw", on_map(house(100, -15)).wkt, {"storeys": 8}),
            (ROUTES, "draw", on_map(road(-70, 150, 250)).wkt, {"facility_class": "R2", "facility_id": "new"}),
            ("facilities", "delete", "facility_id = 'c'"),
            (BUILDINGS, "redraw", "facility_id = 'd'", on_map(house(-300, -8)).wkt),
            ("facilities_polygons", "change", "facility_id = 'a'", {"storeys": 12}),
            ("facilities_lines", "change", "facility_id = 'road'", {"facility_class": "R1"}),
            ("exposures", "change", f"facility_id = 'west' AND {catchment(WEST_GULLY)}", {"storeys": 1}),
            ("landslides", "delete", "landslide_id = 'w'"),
            ("landslides", "draw", on_map(Point(200, 120)).wkt, {"age": "relict"}),
            ("landslides", "change", "landslide_id = 'e'", {"validated": True}),
            ("slopes", "change", "slope_id = 'cut'", {"height_m": 20.0}),
        ],
        "outlines": [
            ("catchments", "delete", catchment(EAST_GULLY)),
            ("catchments", "merge", catchment(WEST_GULLY), catchment(WEST_FLANK)),
            ("catchments", "split", catchment(ABOVE_A), line((0, -50), (0, 300))),
            ("catchments", "redraw", catchment(ABOVE_D), on_map(REDRAWN).wkt),
            ("catchments", "draw", on_map(DRAWN).wkt, {"deposits": "many"}),
        ],
        "values": [
            ("catchments", "change", catchment(EAST_GULLY), {"size_class": "L"}),
            ("catchments", "change", catchment(ABOVE_C), {"n_recent": 4}),
            ("exposures", "change", f"facility_id = 'a' AND {catchment(ABOVE_A)}", {"zone": 1}),
            ("exposures", "delete", "facility_id = 'west'"),
            ("exposures", "delete", f"facility_id = 'road' AND {catchment(WEST_GULLY)}"),
            (
                "exposures",
                "draw",
                on_map(HOUSES["b"].centroid).wkt,
                {"catchment_id": id_at(fresh, EAST_GULLY), "zone": 6, "location_factor": 0.5},
            ),
            ("catchments", "add_column", "remarks", "text"),
            ("catchments", "add_column", "visited", "date"),
            ("catchments", "change", catchment(WEST_GULLY), {"remarks": "已視察", "visited": [2026, 3, 9]}),
            ("facilities", "add_column", "households", "integer"),
            ("facilities", "change", "facility_id = 'east'", {"households": 6}),
            ("exposures", "add_column", "photo", "text"),
            ("exposures", "change", f"facility_id = 'east' AND {catchment(EAST_GULLY)}", {"photo": "p1.jpg"}),
        ],
        "deleted": [
            ("catchments", "delete", catchment(EAST_GULLY)),
            ("exposures", "delete", "facility_id = 'a'"),
            ("exposures", "change", "facility_id = 'c'", {"zone": 1}),
        ],
        "drawn": [("catchments", "draw", on_map(DRAWN).wkt, {})],
        "refused": [
            ("catchments", "change", catchment(WEST_GULLY), {"pll": 0.5, "steep_area_m2": 9e5}),
            ("catchments", "draw", on_map(box(5000, 5000, 5100, 5100)).wkt, {}),
            ("facilities", "change", "facility_id = 'a'", {"storeys": 900, "facility_id": "renamed"}),
            ("facilities", "change", "facility_id = 'b'", {"storeys": 5}),
            ("exposures", "change", "facility_id = 'b'", {"storeys": 6}),
            (ROUTES, "draw", on_map(road(-90)).wkt, {}),
            ("flow_paths", "delete", catchment(EAST_GULLY)),
            ("proximity_zones", "redraw", catchment(EAST_GULLY), on_map(DRAWN).wkt),
        ],
    }


@dataclass
class Reviews:
    folder: Path
    site: Site
    fresh: hkqra_gis.Results

    def __post_init__(self):
        self.first = cache(lambda name: self.run(self.folder / f"{name}.gpkg", out=self.folder / name))

    def run(self, copy, site=None, out=None, top="", settings=""):
        return hkqra_gis.run(self.pipeline(copy, site, top, settings), out)

    def pipeline(self, copy, site=None, top="", settings=""):
        return (site or self.site).pipeline(f"corrections = '{copy}'\n{settings}", f"{NO_PAGES}{top}")


@pytest.fixture(scope="session")
def reviews(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reviews")
    site = made_site(folder / "site")
    fresh = hkqra_gis.run(site.pipeline(), folder / "fresh")
    steps = first_edits(fresh)
    for name in steps:
        shutil.copy(folder / "fresh" / "risk.gpkg", folder / f"{name}.gpkg")
    stored = shutil.copytree(FORMAT_1, folder / "format_1")
    steps = {folder / f"{name}.gpkg": each for name, each in steps.items()}
    edit_in_qgis(folder, steps | {stored / "reviewed.gpkg": FIRST_RELEASE_EDITS})
    return Reviews(folder, site, fresh)


@pytest.fixture(scope="session")
def second_copies(reviews):
    """Copies of the first round's results: each with one more edit, and then with edits undone."""
    remark = [("slopes", "add_column", "note", "text"), ("slopes", "change", "slope_id = 'cut'", {"note": "seen"})]
    steps = {(name, "more"): remark for name in ("records", "outlines", "values")}
    steps["outlines", "undone"] = [("corrections", "delete", "edit_id > 0")]
    steps["records", "undone"] = [
        ("facilities", "change", "facility_id = 'a'", {"storeys": 3}),
        ("facilities", "change", "facility_id = 'west'", {"storeys": None}),
        ("facilities", "delete", "storeys = 8"),
        (BUILDINGS, "redraw", "facility_id = 'd'", on_map(house(-320, -30)).wkt),
        ("corrections", "delete", "record = 'c'"),
    ]
    copies = {}
    for name, what in steps:
        reviews.first(name)
        copies[name, what] = shutil.copy(reviews.folder / name / "risk.gpkg", reviews.folder / f"{name}_{what}.gpkg")
    edit_in_qgis(reviews.folder, {copies[key]: each for key, each in steps.items()})
    return copies


def as_catchments(site, layer):
    gpd.GeoDataFrame(layer, crs=2326).to_file(site.folder / "catchments.gpkg")
    site.inputs["catchments"] = "catchments.gpkg"
    return site
