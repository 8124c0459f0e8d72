"""A later release of a library may drop any name that it keeps private."""

import operator
import sys

import numpy as np
import openpyxl
import pyogrio
import pytest
import xlsxwriter

from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.core.grid import MaskedValues
from hkqra_gis.ingest.formats.files import Dataset
from hkqra_gis.ingest.formats.workbooks import read_worksheet
from tests.ingest.made import frame, houses, layer


@pytest.mark.parametrize("parser", [None, lambda path, strict: path, lambda path: {"path": path}])
def test_layers_are_read_without_pyogrios_private_names(tmp_path, monkeypatch, parser):
    layer(tmp_path / "buildings.gpkg", houses())
    monkeypatch.setitem(sys.modules, "pyogrio._geometry", None)
    monkeypatch.setattr(pyogrio.util, "vsi_path", str)
    if parser:
        monkeypatch.setattr(pyogrio.util, "_parse_uri", parser)
    else:
        monkeypatch.delattr(pyogrio.util, "_parse_uri")
    with own_gdal():
        assert getattr(pyogrio.util, "_parse_uri", None) is parser
        assert len(frame("buildings", tmp_path / "buildings.gpkg")) == len(houses())


@pytest.mark.parametrize("is_saved_again", [False, True])
def test_merged_cells_are_those_of_the_worksheet_that_is_read(tmp_path, is_saved_again):
    """XlsxWriter refers to a worksheet by a relative name, as Excel does, and openpyxl by an absolute one."""
    with xlsxwriter.Workbook(path := tmp_path / "slopes.xlsx") as book:
        for name, cells in (("first", "B2:B3"), ("斜坡 & walls", "B3:B4")):
            sheet = book.add_worksheet(name)
            sheet.write_column("A1", ["slope_id", "a", "b", "c"])
            sheet.write_column("C1", ["height_m", 5, 6, 7])
            sheet.write("B1", "standard")
            sheet.merge_range(cells, "old")
    if is_saved_again:
        openpyxl.load_workbook(path).save(path)
    for name, expected in (("first", ["a", "b"]), ("斜坡 & walls", ["b", "c"])):
        table = read_worksheet(Dataset(path), name, ["slope_id", "standard"]).table
        assert table["slope_id"][table["standard"] == "old"].tolist() == expected


@pytest.mark.parametrize("compare", [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge])
def test_masked_values_compare_as_plain_numbers_from_either_side(monkeypatch, compare):
    monkeypatch.delattr(np.ma.MaskedArray, "_comparison", raising=False)
    plain, others = np.array([-1, 0, 2]), np.array([-1, 1, 1])
    values = MaskedValues(plain, plain == -1)
    for other, numbers in ((-1, -1), (others, others), (np.ma.masked_equal(others, 1), others)):
        for found, expected in (
            (compare(values, other), compare(plain, numbers)),
            (compare(other, values), compare(numbers, plain)),
        ):
            assert type(found) is np.ndarray
            assert found.tolist() == expected.tolist()
