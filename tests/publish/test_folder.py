import math
import sqlite3
import subprocess
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import hkqra_gis
from hkqra_gis import Results
from hkqra_gis.publish import geopackage
from hkqra_gis.publish.csv_files import write_csv
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.style import colours
from hkqra_gis.style.labels import label
from tests.publish import runs
from tests.publish.runs import AWKWARD_NAMES, KINDS, csv_rows, layer, sheets, summary
from tests.publish.system import python_with
from tests.support import sample_pipeline

PLL = "PLL (deaths/year)"
WITH_LAYERS = ["sample", *(kind for kind in KINDS if kind != "study")]


@pytest.mark.parametrize("kind", WITH_LAYERS)
def test_totals_agree_across_layers_tables_and_workbook(results_of, kind):
    folder = results_of(kind)
    totals, book = summary(folder), sheets(folder)
    lists = {"catchments": "hillsides", "facilities": "hillsides", "slopes": "slopes"}
    compared = [name for name, scope in lists.items() if scope in totals]
    assert compared
    for name in compared:
        total, sites, rows = totals[lists[name]]["pll"] or 0, layer(folder, name), csv_rows(folder, f"ranked_{name}")
        # By the runout model, facilities are also struck from ground in no catchment.
        total += sites["pll_outside_catchments"].sum() if "pll_outside_catchments" in sites else 0
        sheet = book[name.capitalize()]
        assert len(sheet) == len(rows) == sites["pll"].count()
        for found in (sites["pll"].sum(), sum(float(row["pll"]) for row in rows), sheet[PLL].sum()):
            assert found == pytest.approx(total, rel=1e-9)
    overall = sum(totals[scope]["pll"] or 0 for scope in ("hillsides", "slopes") if scope in totals)
    assert book["Summary"][PLL].sum() == pytest.approx(overall, rel=1e-9)
    if "Districts" in book:
        assert book["Districts"][PLL].sum() == pytest.approx(overall, rel=1e-9)


@pytest.mark.parametrize("kind", WITH_LAYERS)
def test_gdal_validates_the_geopackage(results_of, kind):
    module = "osgeo_utils.samples.validate_gpkg"
    command = [python_with(module), "-m", module, "--extra", "--warning-as-error", results_of(kind) / "risk.gpkg"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_every_layer_has_a_default_style_and_every_column_a_meaning(demo_folder):
    with closing(sqlite3.connect(f"{(demo_folder / 'risk.gpkg').as_uri()}?mode=ro", uri=True)) as database:
        styled = database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault AND update_time").fetchall()
        meanings = database.execute("SELECT table_name, column_name, description FROM gpkg_data_columns").fetchall()
    assert {name for (name,) in styled} == set(pyogrio.list_layers(demo_folder / "risk.gpkg")[:, 0]) - {"layer_styles"}
    assert len(meanings) > 100
    assert [(table, column) for table, column, meaning in meanings if not meaning] == []


def test_labels_are_distinct_and_carry_units():
    labels = pd.Series({name: label(name) for name in OUTPUT_FIELDS})
    assert labels[labels.duplicated(keep=False)].to_dict() == {}
    assert labels[["steep_area_m2", "pll", "catchment_id"]].tolist() == ["Steep area (m²)", PLL, "Catchment ID"]


def test_a_run_writes_only_the_files_that_it_has_content_for(results_of):
    def files(kind):
        return {path.name for path in results_of(kind).iterdir()}

    assert {"risk.gpkg", "risk.qgz", "hillshade.tif", "ranked.xlsx"} <= files("sample")
    assert {"risk.gpkg", "risk.qgz", "hillshade.tif"} & files("tables") == {"risk.gpkg", "risk.qgz"}
    assert {"risk.gpkg", "risk.qgz", "ranked.xlsx"} & files("study") == {"ranked.xlsx"}


def test_single_shapes_among_multiple_ones_become_multiple_and_a_missing_one_stays_missing(tmp_path):
    shapes = [shapely.box(0, 0, 1, 1), shapely.MultiPolygon([shapely.box(2, 2, 3, 3)]), None]
    sites = gpd.GeoDataFrame({"slope_id": AWKWARD_NAMES[:3], "pll": [0.1, 0, None]}, geometry=shapes, crs=2326)
    results = Results(layers={"slopes": sites}, summary={"created": "2020-01-01T00:00:00+00:00"})
    geopackage.write_geopackage(results, sites.crs, tmp_path)
    found = layer(tmp_path, "slopes")
    assert found["slope_id"].tolist() == AWKWARD_NAMES[:3]
    assert found.geom_type[:2].tolist() == ["MultiPolygon"] * 2
    assert found.geometry[0].equals(shapes[0])
    assert found.geometry[2] is None


def test_csv_text_cannot_become_a_formula(results_of):
    folder = results_of("awkward")
    assert (folder / "ranked_catchments.csv").read_bytes().startswith(b"\xef\xbb\xbfrank,catchment_id,pll,")
    expected = ["'=1+1", "<b>", "屯門", '\'@SUM(A1) & "co", ltd', "_x0041_", "'-2+3"]
    assert [row["catchment_id"] for row in csv_rows(folder, "ranked_catchments")] == expected
    assert pd.read_csv(folder / "ranked_facilities.csv")["name"].tolist() == expected
    assert layer(folder, "catchments")["catchment_id"].tolist() == AWKWARD_NAMES


def test_csv_numbers_flags_and_blanks_are_plain(tmp_path):
    table = {
        "facility_id": ["-12", "a\nb", None, "x;=1"],
        "pll": [1 / 3 * 1e-7, -2.5, np.nan, np.inf],
        "zone": [1.0, np.nan, 3.0, 4.0],
        "protected": [True, None, False, True],
    }
    write_csv(pd.DataFrame(table), tmp_path / "t.csv")
    expected = (
        'facility_id,pll,zone,protected\n-12,3.333333333e-8,1,True\n"a\nb",-2.5,,\n,,3,False\n"x;=1",inf,4,True\n'
    )
    assert (tmp_path / "t.csv").read_bytes() == expected.encode()


def test_ranked_lists_can_be_fed_back_as_tables(demo_folder, tmp_path):
    exposures = layer(demo_folder, "exposures").drop(columns="geometry")
    catchments = pd.read_csv(demo_folder / "ranked_catchments.csv")
    again = runs.run(tmp_path, catchments=catchments, exposures=exposures)
    assert summary(again)["hillsides"]["pll"] == pytest.approx(summary(demo_folder)["hillsides"]["pll"], rel=1e-8)


def test_risk_classes_are_decades_that_darken():
    classes = colours.RISK_CLASSES
    assert [each.upper for each in classes[:-1]] == [each.lower for each in classes[1:]]
    assert [math.log10(each.lower) for each in classes[1:]] == [-6, -5, -4, -3, -2]
    for scale in ([each.colour for each in classes], list(colours.ZONE_COLOURS.values())[::-1]):
        linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in scale]) / 255) ** 2.2
        assert (np.diff(linear @ [0.2126, 0.7152, 0.0722]) < 0).all()
    expected = [colours.NO_RISK_COLOUR, classes[0].colour, classes[3].colour, colours.NOT_ASSESSED_COLOUR]
    assert colours.risk_colours([0, 1e-30, 1e-4, np.nan]).tolist() == expected


def test_the_files_are_the_same_when_one_thread_writes_them_all(demo_folder, tmp_path):
    out = tmp_path / "out"
    hkqra_gis.run(sample_pipeline(tmp_path, "[compute]\nworkers = 1", designed=30), out)
    assert {path.name for path in out.iterdir()} == {path.name for path in demo_folder.iterdir()}
    for path in (*demo_folder.glob("*.csv"), *demo_folder.glob("*.tif")):
        assert (out / path.name).read_bytes() == path.read_bytes(), path.name
    for name, _ in pyogrio.list_layers(out / "risk.gpkg")[:-1]:
        pd.testing.assert_frame_equal(layer(out, name), layer(demo_folder, name))
