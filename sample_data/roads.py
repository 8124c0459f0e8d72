"""The sample's road network: its roads as `routes` has them, and the lanes that `routes` leaves out."""

import shapely

LANES = [
    ("Sample Estate Road", "示例邨路", [(1180, 300), (1215, 400), (1200, 470), (1120, 570), (1000, 570), (905, 560)]),
    ("Sample Village Lane", "示例村里", [(912, 610), (870, 600)]),
    ("Sample Hospital Road", "示例醫院道", [(950, 975), (985, 1025), (1030, 1035)]),
]
"""The first makes a loop. Above it, Sample Valley Road is the only way to the head of the valley."""


def road_network(routes: list[dict]) -> list[dict]:
    """The coast road leads out of the sample at both ends. Sample Estate Road crosses it unsplit, as real lines do."""
    roads = [
        {"name": route["name"], "name_zh": route["name_zh"], "lanes": 1 if route["width_m"] < 6 else 2}
        | {"way_out": route["facility_id"] in ("RD1-1", "RD1-5"), "geometry": route["geometry"]}
        for route in routes
        if route["facility_class"] != "R6"
    ]
    return roads + [
        {"name": name, "name_zh": name_zh, "lanes": 2, "way_out": False, "geometry": shapely.LineString(points)}
        for name, name_zh, points in LANES
    ]
