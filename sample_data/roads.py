"""The sample's road network: its roads as `routes` has them, and the lanes that `routes` leaves out."""

import shapely
from development import COAST_ROAD, VALLEY_ROAD

LANES = [
    ("Sample Estate Road", "示例邨路", [(1180, 300), (1215, 400), (1200, 470), (1120, 570), (1000, 570), (905, 560)]),
    ("Sample Village Lane", "示例村里", [(910, 610), (870, 600)]),
    ("Sample Hospital Road", "示例醫院道", [VALLEY_ROAD[-1], (985, 1025), (1030, 1035)]),
]
"""The first makes a loop, and crosses the coast road unsplit, as real lines do."""


def road_network(routes: list[dict]) -> list[dict]:
    """The coast road leads out only to the west, so it is the sole access to the whole valley."""
    roads = []
    for route in routes:
        points = list(route["geometry"].coords)
        record = {"name": route["name"], "name_zh": route["name_zh"], "lanes": 1 if route["width_m"] < 6 else 2}
        if route["facility_id"] == "RD3-1":
            points.insert(0, VALLEY_ROAD[-1])
        if points[0] == COAST_ROAD[0]:
            roads.append(record | {"way_out": True, "geometry": shapely.LineString(points[:2])})
            points = points[1:]
        if route["facility_class"] != "R6":
            roads.append(record | {"way_out": False, "geometry": shapely.LineString(points)})
    return roads + [
        {"name": name, "name_zh": name_zh, "lanes": 2, "way_out": False, "geometry": shapely.LineString(points)}
        for name, name_zh, points in LANES
    ]
