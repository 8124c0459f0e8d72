"""The total of any road or building is that of the tables: by name and by coordinates, on its card and in `explain`."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.tools.finding import Run, find
from tests.publish.runs import layer
from tests.report.reading import table

_SHORT = {"Rd.": "Road", "St.": "Street", "Ln.": "Lane", "Ave.": "Avenue", "Dr.": "Drive"}
_SHORT |= {"N": "North", "S": "South", "E": "East", "W": "West"}
_ON_CARDS = """(texts) => texts.map((text) => {
    const search = document.getElementById("search");
    search.value = text;
    search.dispatchEvent(new Event("input"));
    const card = document.getElementById("chosen");
    const total = card.querySelector("[data-total=sites], [data-total=pll]");
    return total ? Number(total.value) : null;
})"""


def in_full(name):
    return " ".join(_SHORT.get(word, word) for word in name.split())


def total_of(threats, name):
    """Sum the rows of threats.csv that bear an English name, or that of one of its sections."""
    pattern = rf"{re.escape(in_full(name))}(?:$| [–-] | \(| Section )"
    names = [each for each in threats["place_name"].dropna().unique() if re.match(pattern, in_full(each), re.I)]
    return threats["pll"][threats["place_name"].isin(names)].sum()


def assert_totals(page, folder, cases):
    texts = [text for text, _ in cases]
    run = Run(ResultFolder(folder))
    for totals in (page.evaluate(_ON_CARDS, texts), [find(run, text).pll for text in texts]):
        pairs = zip(cases, totals, strict=True)
        assert [(case, got) for case, got in pairs if got != pytest.approx(case[1], rel=1e-5, abs=1e-15)] == []


def test_every_named_road_and_building_of_the_sample(open_report, demo_folder):
    threats = table(demo_folder, "threats")
    by_name = threats.groupby("place_name")["pll"].sum()
    cases = [*by_name.items(), *threats.groupby("place_name_zh")["pll"].sum().items()]
    facilities = layer(demo_folder, "facilities")
    cases.append(("Sample Bay Road 示例灣道", by_name["Sample Bay Road"]))
    assert set(facilities["facility_id"]) == set(threats["facility_id"])
    homes = facilities[facilities.geom_type == "Polygon"]
    for facility_id, shape in zip(facilities["facility_id"], facilities.geometry, strict=True):
        own = threats[threats["facility_id"] == facility_id]
        if shape.geom_type == "Polygon":
            point, pll = shape.representative_point(), own["pll"].sum()
        else:
            others = shapely.union_all(
                [*homes.geometry, *facilities.geometry[facilities["facility_id"] != facility_id]]
            )
            points = shapely.line_interpolate_point(shape, np.linspace(0, 1, 9), normalized=True)
            point, pll = points[shapely.distance(points, others).argmax()], by_name[own["place_name"].iloc[0]]
        cases.append((f"{point.x:.1f}, {point.y:.1f}", pll))
    assert len(cases) > 300
    assert_totals(open_report(demo_folder), demo_folder, cases)


def test_a_seeded_200_of_the_territorys(open_report, territory_folder):
    """Its buildings have no names, so they go by id. A road's point is on its line, clear of any other place."""
    threats = table(territory_folder, "threats").astype({"facility_id": "str"})
    facilities, streets = (layer(territory_folder, name) for name in ("facilities", "place_names"))
    by_facility = threats.groupby("facility_id")["pll"].sum()
    cases = []
    for home in facilities[facilities["facility_class"].str.startswith("B")].sample(100, random_state=26).itertuples():
        position = (
            f"{home.latitude_deg}, {home.longitude_deg}" if home.rank % 2 else f"{home.easting_m} {home.northing_m}"
        )
        cases += [(text, by_facility[home.facility_id]) for text in (home.facility_id, position)]

    lines = streets[streets.geom_type.str.endswith("LineString")]
    names = pd.Series(sorted(set(threats["place_name"].dropna()) & set(lines["name"])))
    roads = names[names.str.isascii() | names.str.contains("–")].sample(100, random_state=26)
    route_ids = set(facilities["facility_id"][facilities["facility_class"].str.startswith("R")])
    by_position = 0
    for name in roads:
        cases.append((in_full(name), pll := total_of(threats, name)))
        routes = route_ids & set(threats["facility_id"][threats["place_name"] == name])
        points = shapely.points(shapely.get_coordinates(lines.geometry[lines["name"] == name].segmentize(20)))
        point, street = lines.sindex.query(points, "dwithin", distance=17)
        crowded = set(point[lines["name"].to_numpy()[street] != name])
        point, facility = facilities.sindex.query(points, "dwithin", distance=11)
        crowded |= set(point[~facilities["facility_id"].iloc[facility].isin(routes)])
        if clear := [each for index, each in enumerate(points) if index not in crowded]:
            cases.append((f"{clear[len(clear) // 2].x:.1f} E, {clear[len(clear) // 2].y:.1f} N", pll))
            by_position += 1
    assert by_position > 75
    assert_totals(open_report(territory_folder), territory_folder, cases)
