import csv
import io
import re

import openpyxl
import pytest

from hkqra_gis.core.problems import Problems
from tests.ingest.made import CATCHMENTS, EXPOSURES, assert_same, frame, read, refusal, said, text_file

HEADER, BODY = CATCHMENTS.split("\n", 1)
CONTINENTAL = CATCHMENTS.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return frame("catchments", text_file(tmp_path_factory.mktemp("clean") / "c.csv", CATCHMENTS))


def test_the_clean_table_holds_what_was_written(clean):
    assert list(clean["area_m2"]) == [12500.5, 3000, 8000]
    assert list(clean["drainage_line"]) == [True, False, True]
    assert list(clean["works_effectiveness"].fillna(-1)) == [0.4, 0.75, -1]
    assert clean["n_recent"].isna().all()


FORMS = {
    "Windows line ends": CATCHMENTS.replace("\n", "\r\n"),
    "old Mac line ends": CATCHMENTS.replace("\n", "\r"),
    "tabs": CATCHMENTS.replace(",", "\t"),
    "semicolons": CATCHMENTS.replace(",", ";"),
    "decimal commas": CONTINENTAL,
    "points for thousands": CONTINENTAL.replace("12500", "12.500").replace("9000", "9.000"),
    "commas for thousands": CATCHMENTS.replace("12500.5", '"12,500.5"').replace("9000", '"9,000"'),
    "a sep line": "sep=;\n" + CONTINENTAL,
    "title rows": "Catchments, surveyed in 2024\nDraft,,,,,,,\n\n" + CATCHMENTS,
    "a footer": CATCHMENTS + "\nSource: site survey, 2024\nEnd of list,,,,,,,\n",
    "a total": CATCHMENTS + "Total,,23500.5,17500.25,,,,\n",
    "blank rows": CATCHMENTS.replace("\nA2", "\n\n,,,,,,,\n  \nA2"),
    "the header twice": CATCHMENTS.replace("\nA2", f"\n{HEADER}\nA2"),
    "any letter case": HEADER.upper() + "\n" + BODY.replace(",C,", ",c,").replace("true", "TRUE"),
    "headings as phrases": HEADER.replace("_m2", " (m²)").replace("_deg", " (°)").replace("_", " ").title()
    + "\n"
    + BODY,
    "stray spaces": CATCHMENTS.replace(",", " ,\u00a0 "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CATCHMENTS),
    "Y and N": CATCHMENTS.replace("true", "Y").replace("false", "n"),
    "percentages": CATCHMENTS.replace("0.4", "40%").replace("0.75", "75 %"),
    "a percent heading": CATCHMENTS.replace("ness", "ness (%)").replace("0.4", "40").replace("0.75", "75"),
    "- for null": CATCHMENTS.replace("true,\n", "true,-\n"),
    "9999 for null": CATCHMENTS.replace("true,\n", "true,9999\n"),
    "full-width digits": CATCHMENTS.replace("120", "１２０"),
    "spare columns": CATCHMENTS.replace("\n", ",,\n"),
    "rows in another order": "\n".join([HEADER, *BODY.split()[::-1]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_csv_reads_as_the_clean_one(tmp_path, clean, form):
    assert_same(frame("catchments", text_file(tmp_path / "c.csv", FORMS[form])), clean)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "big5", "gbk"])
def test_encodings(tmp_path, encoding):
    path = text_file(tmp_path / "e.csv", "catchment_id,name\nA1,沙田新村\n", encoding)
    assert frame("exposures", path)["name"][0] == "沙田新村"


def workbook(path, title="Sheet1"):
    book = openpyxl.Workbook()
    book.active.title = title
    book.active.append(["Surveyed catchments"])
    book.active.append([])
    for cells in csv.reader(io.StringIO(CATCHMENTS)):
        typed = [
            float(cell) if cell[:1].isdigit() else {"true": True, "false": False}.get(cell, cell) for cell in cells
        ]
        book.active.append([None, *typed])
    book.active.append([None, "Total", None, "=SUM(D4:D6)"])
    book.active.append([None, "Checked on site"])
    book.create_sheet("Empty")
    book.save(path)
    return book


def test_a_workbook_reads_as_the_clean_table(tmp_path, clean):
    workbook(tmp_path / "c.xlsx")
    assert_same(frame("catchments", tmp_path / "c.xlsx"), clean)


def test_the_worksheet_is_chosen_by_its_name_or_headings_and_never_guessed(tmp_path, clean):
    book = workbook(tmp_path / "c.xlsx")
    book.create_sheet("Notes", 0).append(["Read me"])
    book.save(tmp_path / "c.xlsx")
    assert_same(frame("catchments", tmp_path / "c.xlsx"), clean)
    book.copy_worksheet(book["Sheet1"])["D4"] = 1
    book.save(tmp_path / "c.xlsx")
    assert "several layers or worksheets (Notes, Sheet1, Sheet1 Copy)" in refusal(catchments=tmp_path / "c.xlsx")
    book["Sheet1"].title = "Catchments"
    book.save(tmp_path / "c.xlsx")
    assert_same(frame("catchments", tmp_path / "c.xlsx"), clean)


def test_cells_shown_as_percentages_are_not_divided_twice(tmp_path, clean):
    book = workbook(tmp_path / "c.xlsx")
    book.active["I3"] = "works_effectiveness (%)"
    book.active["I4"].number_format = book.active["I5"].number_format = "0%"
    book.save(tmp_path / "c.xlsx")
    assert_same(frame("catchments", tmp_path / "c.xlsx"), clean)


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding(tmp_path):
    (tmp_path / "e.csv").write_bytes("catchment_id,name\nA1,沙田新村大廈\nA2,".encode() + b"\xe9x\n")
    assert "line 3 is not utf-8" in refusal(exposures=tmp_path / "e.csv")


def test_a_formula_that_was_never_calculated_is_no_blank(tmp_path):
    book = workbook(tmp_path / "c.xlsx")
    book.active["F4"] = "=100+20"
    book.save(tmp_path / "c.xlsx")
    assert "row 4 has a formula with no saved value" in refusal(catchments=tmp_path / "c.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (HEADER, "no records"),
        (CATCHMENTS.replace("12500.5", "12,500.5"), "more cells than the 8 headings are in row 2"),
        (CATCHMENTS[:-12], "fewer cells than the 8 headings are in row 4"),
        (CATCHMENTS + "A4", "fewer cells than the 8 headings are in row 5"),
        (CATCHMENTS.replace("A2", '"A2'), "row 3 has a quotation mark"),
        (CATCHMENTS.replace(",S,", ",X,"), '`catchment_type` has "X" in row 3. It must be one of C, T, S'),
        (CATCHMENTS.replace("28.5", "128.5"), "at most 90"),
        (CATCHMENTS.replace("28.5", "28.5%"), '"28.5%"'),
        (CATCHMENTS.replace("0.4", "40"), "at most 1"),
        (CATCHMENTS.replace("120", "#DIV/0!"), '"#DIV/0!" in row 2'),
        (CATCHMENTS.replace("120", "inf"), '"inf" in row 2'),
        (CATCHMENTS.replace("A2", "A1"), "`catchment_id` is repeated"),
        (CATCHMENTS.replace("A2", "1.10312E+09"), "a spreadsheet has rounded the id"),
        (CATCHMENTS.replace("relief_m", "AREA_M2").replace("area_m2,s", "Area_m2,s"), "either could be `area_m2`"),
        ("catchment_id;area_m2\nA;12,500\nB;900\n", 'Set decimal = "." or decimal = ","'),
        ("catchment_id;area_m2\nA;12.500\nB;900\n", 'Set decimal = "." or decimal = ","'),
        ("a,b\n1,2\n", "none of its columns is a field of catchments"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_cause(tmp_path, text, message):
    assert message in refusal(catchments=text_file(tmp_path / "c.csv", text))


@pytest.mark.parametrize(("mark", "area_m2"), [(",", 12.5), (".", 12_500)])
def test_decimal_settles_an_ambiguous_number(tmp_path, mark, area_m2):
    path = text_file(tmp_path / "c.csv", "catchment_id;area_m2\nA;12,500\n")
    assert frame("catchments", path, decimal=mark)["area_m2"][0] == area_m2


@pytest.mark.parametrize("heading", ["relief (ft)", "relief_ft", "releif_m", "Relief"])
def test_a_column_that_is_nearly_a_field_is_pointed_out_but_not_read(tmp_path, heading):
    path = text_file(tmp_path / "c.csv", CATCHMENTS.replace("relief_m", heading))
    problems = Problems()
    assert frame("catchments", path, problems)["relief_m"].isna().all()
    assert f"`{heading}` looks like relief_m" in problems.warnings[0]


def test_values_and_defaults_are_applied_and_counted(tmp_path):
    path = text_file(tmp_path / "c.csv", CATCHMENTS.replace(",C,", ", Gully ,"))
    problems = Problems()
    keys = {"values": {"catchment_type": {"gully": "C"}}, "defaults": {"works_effectiveness": "90%", "n_wide": 0}}
    found = frame("catchments", path, problems, **keys)
    assert list(found["catchment_type"]) == ["C", "S", "T"]
    assert list(found["works_effectiveness"]) == [0.4, 0.75, 0.9]
    assert "1 of 3 records have no works_effectiveness" in said(problems)


def test_ids_keep_their_zeros_and_lose_a_floats_point(tmp_path):
    path = text_file(tmp_path / "e.csv", "catchment_id,facility_id\n007,12.0\n9999,13.0\n")
    assert frame("exposures", path)[["catchment_id", "facility_id"]].to_numpy().tolist() == [
        ["007", "12"],
        ["9999", "13"],
    ]


def test_a_facility_may_lie_below_several_catchments_but_once_below_each(tmp_path):
    assert len(frame("exposures", text_file(tmp_path / "e.csv", EXPOSURES + "A2,H1,B1,4\nA2,H1,B1,4\n"))) == 4
    assert "A1 / H1" in refusal(exposures=text_file(tmp_path / "e.csv", EXPOSURES + "A1,H1,B1,4\n"))


def test_bad_values_of_a_listing_input_are_blanked_with_the_reason(tmp_path):
    path = text_file(tmp_path / "i.csv", "INCID,x,y,SCALE\na,830100,815900,Minor\nb,830100,815900,5\nc,-,-,5\n")
    found = frame("incidents", path)
    assert list(found["volume_m3"].fillna(-1)) == [-1, 5]
    assert found["fault"][0].startswith('volume_m3 is "Minor"')
    assert found["fault"].isna()[1]


def test_plain_tables_need_no_crs(tmp_path):
    assert read(catchments=text_file(tmp_path / "c.csv", CATCHMENTS)).crs is None
    assert read().frames == {}
