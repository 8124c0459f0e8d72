"""Placeholders, totals and slips are not read as values without a word."""

import math

import openpyxl
import pandas as pd
import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.cross_check import warn_of_contradictions
from hkqra_gis.ingest import read_layer
from hkqra_gis.ingest.formats.records import Records
from hkqra_gis.ingest.vector.fields import typed_fields
from hkqra_gis.spec.inputs import BUILDINGS
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, STUDY_INPUT_SPECS
from hkqra_gis.spec.plausible import plausible_range
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.road import DAILY_RAIN
from tests.ingest.made import CATCHMENTS, assert_same, box, frame, layer, refusal, text_file

HEADER, BODY = CATCHMENTS.split("\n", 1)


def with_warnings(name, path, **keys):
    problems = Problems()
    return frame(name, path, problems, **keys), "\n".join(problems.warnings)


def between_rows(row):
    return CATCHMENTS.replace("\nA3", f"\n{row}\nA3")


@pytest.mark.parametrize(
    "text",
    [
        between_rows("Subtotal,,15500.5,11500.25,,,,"),
        between_rows("Sha Tin Total,,15500.5,11500.25,,,,"),
        between_rows(",小計,15500.5,11500.25,,,,"),
        CATCHMENTS + "Average,,7833.5,5833.4,81.8,28.8,,\nTotal,,23500.5,,,,,\n",
        between_rows("-,-,-,-,-,-,-,-"),
        CATCHMENTS + ",,23500.5,17500.25,,,,\n",
        f"{HEADER}\n,,(m2),m²,m,deg,Y/N,-\n{BODY}",
        f"{HEADER}\nunit,,sq m,sq m,metres,°,,%\n" + BODY.replace("0.4", "40").replace("0.75", "75"),
        CATCHMENTS.replace("9000", "9000 m2").replace("28.5", "28.5 deg"),
    ],
)
def test_totals_and_units_are_not_records(tmp_path, text):
    found, warnings = with_warnings("catchments", text_file(tmp_path / "c.csv", text))
    assert_same(found, frame("catchments", text_file(tmp_path / "clean.csv", CATCHMENTS)))
    assert not warnings


def test_a_record_that_only_looks_like_a_total_is_kept(tmp_path):
    text = "name,x,y\nHill House,830100,815900\nTotal Petrol Station,830200,815900\nMax Court,830300,815900\n"
    assert len(frame("buildings", text_file(tmp_path / "b.csv", text))) == 3
    text = "facility_id,name,x,y\n1,Hill House,830100,815900\n2,Total,830200,815900\nSUM3,,830300,815900\n"
    assert len(frame("buildings", text_file(tmp_path / "b.csv", text))) == 3


def test_a_row_of_other_units_is_refused(tmp_path):
    path = text_file(tmp_path / "c.csv", f"{HEADER}\n,,m2,m2,ft,deg,,\n{BODY}")
    assert "puts `relief_m` in ft" in refusal(catchments=path)


def test_money(tmp_path):
    costs = ["$1,800,000", "HK$ 1,800,000.00", "HKD1800000", "1,800,000元", "$1.8M", "180萬", "US$1,800,000"]
    text = "slope_id,works_cost_hkd\n" + "".join(f's{n},"{cost}"\n' for n, cost in enumerate(costs))
    found, warnings = with_warnings("slopes", text_file(tmp_path / "s.csv", text))
    assert list(found["works_cost_hkd"].fillna(0)) == [1_800_000] * 6 + [0]
    assert 'works_cost_hkd has "US$1,800,000" in row 8' in warnings


def test_the_guard_against_formulas_is_not_part_of_an_id(tmp_path):
    path = text_file(tmp_path / "s.csv", "slope_id\n'-Lot 5\n'=A\n'Tis\n")
    assert set(frame("slopes", path)["slope_id"]) == {"-Lot 5", "=A", "'Tis"}


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Slopes"], ["slope_id", "squatter", "height_m"], [None, None, "m"], ["a", "yes", 5], ["b"], ["c"]):
        book.active.append(row)
    book.active["C5"] = book.active["C6"] = 7
    for cells in ("A1:C1", "A2:A3", "B4:B5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    found, warnings = with_warnings("slopes", tmp_path / "s.xlsx")
    assert list(found["squatter"].fillna(False)) == [True, True, False]
    assert "the cells B4:B5 are merged" in warnings


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [
        ("n_recent", 2008, "above the 500"),
        ("n_relict", 99, "looks like a code"),
        ("relief_m", 999, "looks like a code"),
        ("relief_m", 12_000, "above the 1,500 m"),
        ("area_m2", 1.25, "below the 10 m²"),
        ("works_cost_hkd", 2.5, "below the 5,000"),
    ],
)
def test_an_implausible_value_is_used_with_a_warning_until_it_is_vouched_for(tmp_path, name, value, why):
    path = text_file(tmp_path / "c.csv", f"catchment_id,{name}\nA,{value}\nB,\n")
    found, warnings = with_warnings("catchments", path)
    assert found[name][0] == value
    assert f"{name} is {value} for A" in warnings
    assert why in warnings
    assert not with_warnings("catchments", path, values={name: {str(value): value}})[1]


def test_no_field_but_a_score_is_without_an_upper_limit():
    for spec in (INPUT_SPECS | STUDY_INPUT_SPECS).values():
        for field in spec.fields:
            if field.kind in ("number", "integer") and not field.name.endswith(("_score", "cnpcs")):
                assert field.maximum is not None or math.isfinite(plausible_range(spec, field)[1]), field.name


def test_blanks_that_a_shapefile_saved_as_zero(tmp_path):
    columns = {
        "CATCH_NO": ["a", "b"],
        "area_m2": [0, 90.0],
        "relief_m": [0, 30.0],
        "n_recent": [0, 0],
        "n_wide": [0, 0],
    }
    found, warnings = with_warnings("catchments", layer(tmp_path / "c.shp", columns, [box(0, 0), box(20, 0)]))
    assert list(found["area_m2"].isna()) == [True, False]
    assert [name in warnings for name in list(columns)[1:]] == [True, True, True, False]


def test_supplied_measures_are_compared_with_the_ground(tmp_path):
    columns = {"catchment_id": list("abc"), "relief_m": [100, 328, 0], "area_m2": [11_000, 10_000, 90_000]}
    given = frame("catchments", layer(tmp_path / "c.gpkg", columns, [box(n * 200, 0, 100, 100) for n in range(3)]))
    derived = pd.DataFrame({"relief_m": [120.0, 100, 100], "cut_off": False}, index=list("abc"))
    warn_of_contradictions(given.set_index("catchment_id"), derived, problems := Problems())
    assert {(row.record, row.problem.split()[0]) for row in problems.rows if row.record} == {
        ("b", "relief_m"),
        ("c", "relief_m"),
        ("c", "area_m2"),
    }
    assert len(problems.warnings) == 2


def coded(name, codes, meanings, **keys):
    """No library here can write a domain, so this starts from what the reader makes of one."""
    records = Records(pd.DataFrame({name: codes}), domains={name: ("Band", meanings)})
    found = typed_fields(records, {name: name}, LayerSource(path="b.gdb", **keys), BUILDINGS, problems := Problems())
    return list(found[name]), "".join(problems.warnings)


def test_the_codes_of_a_geodatabase_domain():
    bands = {1: "1-3", 2: "4-10"}
    assert 'the domain Band (1 = "1-3", 2 = "4-10")' in coded("storeys", [1, 2], bands)[1]
    assert coded("storeys", [1, 2], bands, values={"storeys": {"1": 3, "2": 7}}) == ([3, 7], "")
    assert coded("storeys", [1, 2], {1: "1 storey", 2: "2 storeys"}) == ([1, 2], "")
    assert coded("protected", [1, 0], {0: "Yes", 1: "No"}) == ([False, True], "")


def test_a_gauge_with_no_reading_is_left_out_and_a_dead_one_pointed_out(tmp_path):
    readings = ["300", "", "N/A", "9999", "0", "250#", "280", "310"]
    text = "x,y,rain_mm\n" + "".join(f"83{n}000,815000,{rain}\n" for n, rain in enumerate(readings))
    found, warnings = with_warnings("rainfall", text_file(tmp_path / "g.csv", text))
    assert sorted(found["rain_mm"]) == [0, 250, 280, 300, 310]
    for words in ("3 of 8 gauges have no rain_mm", "rain_mm is 0 for row 6", "flagged in row 7"):
        assert words in warnings
    assert "is blank" in refusal(rainfall=text_file(tmp_path / "none.csv", "x,y,rain_mm\n830000,815000,\n"))


DAYS = pd.date_range("1998-01-01", "2001-12-31")


def daily(tmp_path, rows):
    problems = Problems()
    path = text_file(tmp_path / "d.csv", "date,rain_mm\n" + "\n".join(rows))
    return read_layer(LayerSource(path=path), DAILY_RAIN, None, problems), problems.warnings


@pytest.mark.parametrize("form", ["%d-%b-%y", "%d/%m/%y", "%m/%d/%y 0:00", "%y/%m/%d", "%Y%m%d", "%d %B %Y", "serial"])
def test_each_of_excels_dates_gives_its_year(tmp_path, form):
    dates = (DAYS - pd.Timestamp("1899-12-30")).days if form == "serial" else DAYS.strftime(form)
    found, warnings = daily(tmp_path, [f"{date},1.5" for date in dates])
    assert list(found["date"].str.extract(r"(?:^|\D)([12]\d{3})")[0].astype(int)) == list(DAYS.year)
    assert (found["date"].is_unique, warnings) == (True, [])


def test_a_date_that_could_be_read_two_ways_is_refused(tmp_path):
    with pytest.raises(InputError, match="the year could be first or last"):
        daily(tmp_path, [f"{n:02}/01/{32 - n:02},1" for n in range(1, 32)])


@pytest.mark.parametrize("label", ["Total 1998-01", "Jan 1998 total", "1998年1月合計", "1998-01", "Jan-1998", "1998"])
def test_a_months_total_is_no_day(tmp_path, label):
    found, _ = daily(tmp_path, ["1998-01-30,10", "1998-01-31,20", f"{label},30", "1998-02-01,5"])
    assert list(found.dropna(subset="date")["rain_mm"]) == [10, 20, 5]
