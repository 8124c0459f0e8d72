"""Every cell of the shipped tables against the text of Report 177."""

import re

import numpy as np
import pytest

from hkqra_gis.slopes.model import coefficients

TYPES = {"a": "soil_cut", "b": "rock_cut", "c": "wall", "d": "fill"}


@pytest.fixture(scope="module")
def printed(sources):
    text = (sources / "geo-report-177-man-made-slopes.txt").read_text(encoding="utf-8")

    def cells(name):
        body = re.split(r"\n(?:Table|APPENDIX) ", text.split(f"\nTable {name} - ")[1])[0]
        rows = [line.replace(",", "").replace("%", "").split("\t") for line in body.splitlines()]
        rows = [row[1:] for row in rows if len(row) > 3 and row[0] not in ("", "Total") and re.match(r"\d|-$", row[1])]
        return np.array([[np.nan if cell == "-" else float(cell) for cell in row] for row in rows])

    return cells


@pytest.mark.parametrize("letter", TYPES)
@pytest.mark.parametrize(("number", "standard", "squatter"), [(1, "old", False), (2, "new", False), (3, "old", True)])
def test_frequencies(printed, letter, number, standard, squatter):
    name, model = f"G{number}{letter}", coefficients.failure_model(TYPES[letter], standard, squatter)
    assert model.per_m2 * 1e6 == pytest.approx(printed(name)[:, 3])
    assert model.frequency_source == f"Table {name}"
    records = coefficients.table("frequency").query("table == @name")[["slopes", "failures", "area_1000_m2"]]
    assert records.to_numpy().tolist() == printed(name)[:, :3].tolist()


@pytest.mark.parametrize(
    ("name", "slope_type", "standard"),
    [
        *((f"H2{letter}", slope_type, "old") for letter, slope_type in TYPES.items()),
        ("H3a", "soil_cut", "robust"),
        *((f"H3{letter}", slope_type, "new") for letter, slope_type in zip("bcde", TYPES.values(), strict=True)),
    ],
)
def test_volume_shares(printed, name, slope_type, standard):
    model, cells = coefficients.failure_model(slope_type, standard, False), printed(name)
    assert model.shares[:, : cells.shape[1]] * 100 == pytest.approx(cells)
    assert not model.shares[:, cells.shape[1] :].any()
    assert model.shares_source == f"Table {name}"


@pytest.mark.parametrize("letter", "ab")
@pytest.mark.parametrize("number", range(5, 11))
def test_vulnerability_of_cuts_and_walls(printed, number, letter):
    name, cells = f"H{number}{letter}", printed(f"H{number}{letter}")
    misprints = {"H5a": {4: 0.000014, 6: 0.000255}, "H9a": {4: 0.000014, 6: 0.000255}, "H10a": {1: 0.0000625}}
    for column, value in misprints.get(name, {}).items():
        assert cells[0, column] != value
        cells[0, column] = value
    slope_type = ("soil_cut", "rock_cut", "wall")[(number - 5) // 2]
    shipped = coefficients.vulnerability_table("toe" if number % 2 else "crest", slope_type, letter == "a")
    assert pytest.approx(cells, rel=1e-12, abs=0) == shipped.factors[:, :6].T
    assert shipped.limits.tolist() == (list(range(20, 61, 5)) if number % 2 else [0.25, 0.5, 0.75, 1, 1.25, 1.5])
    assert shipped.source == f"Table {name}"


@pytest.mark.parametrize("letter", "ab")
def test_vulnerability_of_fill(printed, letter):
    used = [0, 1, 2, 3, 4, 7, 8, 9, 12, 13, 14]  # All of sliding; the other mechanisms above 50 m³.
    toe, crest = (coefficients.vulnerability_table(side, "fill", letter == "a") for side in ("toe", "crest"))
    assert pytest.approx(printed(f"H11{letter}")[used], rel=1e-12, abs=0) == toe.factors.T
    assert pytest.approx(np.vstack(np.hsplit(printed(f"H12{letter}"), 3))[used], rel=1e-12, abs=0) == crest.factors.T
    assert (toe.limits.tolist(), crest.limits.tolist()) == (list(range(10, 51, 5)), [3, 6, 10])


def test_widths(printed):
    assert coefficients.failure_classes("wall")["width_m"].tolist() == printed("H13")[0].tolist()
