import json
import sqlite3
from contextlib import closing

import pandas as pd
import pyogrio
import pytest
import shapely

import hkqra_gis
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from tests.support import ROOT, sample_pipeline


def assert_sound_shapes(catchments):
    shapes = catchments.geometry.to_numpy()
    assert shapely.is_valid(shapes).all()
    assert (shapely.get_num_geometries(shapes) == 1).mean() >= 0.95
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    assert shapely.touches(shapes[one[one < other]], shapes[other[one < other]]).all()


def test_the_demo_writes_what_the_python_call_returns(demo_folder):
    results = hkqra_gis.run(ROOT / "pipelines" / "sample.toml")
    summary = json.loads((demo_folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["format_version"] == 1
    assert summary["hillsides"] == results.summary["hillsides"]
    assert "routing" in summary["timings"]
    for name in ("catchments", "facilities"):
        table = pd.read_csv(demo_folder / f"ranked_{name}.csv")
        assert table["rank"].tolist() == list(range(1, len(table) + 1))
        assert table["pll"].tolist() == pytest.approx(results.layers[name]["pll"].tolist(), rel=1e-6)
    layers = {"catchments", "exposures", "facilities", "landslides", "flow_paths", "proximity_zones", "roads", "slopes"}
    assert layers <= set(pyogrio.list_layers(demo_folder / "risk.gpkg")[:, 0])
    with closing(sqlite3.connect(demo_folder / "risk.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10300,)
    assert set(results.catchments["catchment_type"]) == {"C", "T", "S"}
    assert_sound_shapes(results.catchments)
    frames = (*results.layers.values(), *results.tables.values())
    assert {name for frame in frames for name in frame.columns} - set(OUTPUT_FIELDS) == {"geometry"}


def test_row_order_and_threads_change_nothing(tmp_path):
    expected = hkqra_gis.run(sample_pipeline(tmp_path, "[compute]\nworkers = 1\ncache = false"))
    path = sample_pipeline(tmp_path, "[compute]\nworkers = 3\ncache = false")
    text = path.read_text(encoding="utf-8")
    for name in ("buildings", "routes", "crowns", "trails", "slopes"):
        layer = ROOT / "sample_data" / f"{name}.geojson"
        pyogrio.write_dataframe(pyogrio.read_dataframe(layer).sample(frac=1, random_state=1), tmp_path / f"{name}.gpkg")
        assert layer.as_posix() in text
        text = text.replace(layer.as_posix(), f"{name}.gpkg")
    path.write_text(text, encoding="utf-8")
    found = hkqra_gis.run(path)
    for name, layer in expected.layers.items():
        pd.testing.assert_frame_equal(found.layers[name], layer, check_exact=True)


def test_deciding_beside_the_runout_model_changes_no_table_or_warning(tmp_path):
    in_turn, together = (
        hkqra_gis.run(sample_pipeline(tmp_path, f"[compute]\nworkers = {workers}\ncache = false")) for workers in (1, 2)
    )
    assert together.summary["warnings"] == in_turn.summary["warnings"]
    assert list(together.tables) == list(in_turn.tables)
    for name, table in in_turn.tables.items():
        pd.testing.assert_frame_equal(together.tables[name], table, check_exact=True)
    # Spreadsheets refer to columns by their place.
    headings = [name for name in together.catchments if name in ("verdict", "storm_deaths", "icaf_hkd", "place")]
    assert headings == ["verdict", "storm_deaths", "icaf_hkd", "place"]


def test_an_extent_chooses_catchments_and_never_cuts_them(tmp_path):
    whole = hkqra_gis.run(sample_pipeline(tmp_path)).catchments.set_index("catchment_id")
    extent = [824_300, 802_300, 824_700, 802_600]
    part = hkqra_gis.run(sample_pipeline(tmp_path, "[compute]\nhalo_m = 100", f"extent = {extent}")).catchments
    expected = whole[whole.intersects(shapely.box(*extent))]
    assert 0 < len(expected) < len(whole)
    pd.testing.assert_series_equal(part.set_index("catchment_id")["pll"], expected["pll"])


def test_the_territory_is_within_the_reports_range(territory_folder):
    results = hkqra_gis.read_results(territory_folder)
    assert results.summary["settings"]["hillsides"]["update"] == "none"
    assert 1 <= results.summary["hillsides"]["pll"] <= 10
    assert_sound_shapes(results.catchments)
