"""Every coefficient, against the text of GEO Report 191."""

import re

import numpy as np
import pytest

from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.coefficients import table


@pytest.fixture(scope="module")
def text(sources):
    return (sources / "geo-report-191-natural-hillsides.txt").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def printed(text):
    def rows(name):
        block = text.split(f"\n\nTable {name} - ")[0].rsplit("\n\n", 1)[1]
        return [line.split("\t") for line in block.splitlines()]

    return rows


def numbers(cells):
    return [0.0 if cell == "-" else float(re.findall(r"[\d.]+", cell.replace(",", ""))[-1]) for cell in cells]


@pytest.mark.parametrize(
    ("array", "model", "first"),
    [
        ("vulnerability", "best", 5),
        ("vulnerability", "high", 22),
        ("vulnerability", "low", 5),
        ("collapse_probability", "best", 15),
        ("collapse_probability", "high", 15),
        ("collapse_probability", "low", 28),
    ],
)
def test_factors_by_zone(printed, array, model, first):
    tables = [[numbers(row[1:]) for row in printed(f"C{first + place}")[2:]] for place in range(6)]
    expected = np.reshape(tables, (3, 2, 4, 8)).transpose(0, 1, 3, 2)
    if model != "low":
        expected[1] = 0.67 * expected[1] + 0.33 * expected[0]
    np.testing.assert_allclose(getattr(coefficients, array)(model), expected, rtol=1e-12)


def test_magnitudes(printed):
    for family, (groups, shares) in enumerate([("B10", "B12"), ("B11", "B13")]):
        by_group = {row[0]: numbers(row[1:]) for row in printed(shares)[2:]}
        expected = [[by_group[group] for group in row[1:]] for row in printed(groups)[2:]]
        np.testing.assert_allclose(coefficients.magnitude_shares()[family] * 100, np.swapaxes(expected, 0, 1))


def test_scenarios_and_hazards(printed):
    assert table("scenarios").iloc[:, 1:].to_numpy().tolist() == [numbers(row[1:]) for row in printed("B3")[1:]]
    hazards = table("hazards")
    assert hazards["notional_volume_m3"].tolist() == numbers(row[1] for row in printed("B2")[1:])
    assert (hazards["recognition"] * 100).tolist() == numbers(printed("B15")[1][1:])
    assert hazards["open_slope_width_m"].tolist() == numbers(printed("C13")[2][1:])
    assert table("scale_factors").to_numpy().tolist() == [[row[0], *numbers(row[1:])] for row in printed("C11")[2:]]


def test_populations(printed):
    people = table("population")
    routes = numbers(row[2] for row in printed("C3")[1:7])
    assert people["best"].tolist() == numbers(row[2] for row in printed("C2")[1:7]) + routes
    assert people["high"].tolist() == numbers(row[2] for row in printed("C21")[1:7]) + routes
    upstairs = numbers(row[2] for row in printed("C14")[1:])
    assert people["collapse_up_to_5_storeys"][:6].tolist() == upstairs[:3] + upstairs[4:]
    assert people["collapse_over_5_storeys"][:6].tolist() == upstairs[:2] + upstairs[3:]


def test_size_limits(printed, text):
    low = re.findall(r"elevation difference is +\$< ?(\d+)", text)
    high = re.findall(r"elevation difference is +\$\\geq (\d+).*?is +\$\\geq (\d+)\^", text)
    for row, name in enumerate(("B6", "B9")):
        areas = [float(area.replace(",", "")) for area in re.findall(r"\d+,\d+", printed(name)[2][1])]
        assert table("size_limits").iloc[row, 1:].tolist() == [*areas, float(low[row]), *map(float, high[row])]
