"""The Python interface: keywords, frames as inputs, result folders read back, and masked rasters."""

import json
import pickle
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

from hkqra_gis import InputError, read_results, run
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.ingest.vector import layer_cache, layers
from tests.support import ROOT, hkqra

SAMPLE = ROOT / "pipelines" / "sample.toml"
DATA = ROOT / "sample_data"
FIRST_RELEASE = ROOT / "tests" / "promises" / "format_1" / "results"


def settings(**keywords):
    return load_pipeline(SAMPLE, keywords)


def read(name, source, problems=None):
    given = load_pipeline(None, {"crs": "EPSG:2326", "inputs": {name: source}})
    return read_inputs(given, problems or Problems()).frames[name]


def refusal(*arguments, **keywords):
    with pytest.raises(InputError) as caught:
        run(*arguments, **keywords)
    return str(caught.value)


def houses(**columns):
    shapes = [shapely.box(830_000 + 50 * n, 815_000, 830_010 + 50 * n, 815_010) for n in range(3)]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=2326)


def tables():
    catchments = pd.DataFrame({"catchment_id": ["007", "1e3"], "catchment_type": "C", "area_m2": 12_000.0})
    catchments = catchments.assign(steep_area_m2=9000.0, relief_m=120.0, gradient_deg=30.0, drainage_line=True)
    exposures = pd.DataFrame({"catchment_id": ["007", "1e3"], "facility_id": ["01", "=A1"], "facility_class": "B1"})
    return {"catchments": catchments, "exposures": exposures.assign(zone=[1, 2])}


def assert_same_frames(found, expected):
    assert found.keys() == expected.keys()
    for name, frame in expected.items():
        assert type(found[name]) is type(frame)
        assert set(found[name]) == set(frame), name
        for column in frame:
            left, right = found[name][column], frame[column]
            assert left.isna().tolist() == right.isna().tolist(), (name, column)
            left, right = left.dropna(), right.dropna()
            if column == "geometry":
                assert left.crs == right.crs
                assert (shapely.get_coordinates(left) == shapely.get_coordinates(right)).all()
            elif pd.api.types.is_float_dtype(right):
                assert left.tolist() == pytest.approx(right.tolist(), rel=1e-9, abs=0), (name, column)
            else:
                assert left.tolist() == right.tolist(), (name, column)


@pytest.fixture(scope="module")
def from_frames(tmp_path_factory):
    """The sample with each of its layers and tables as a frame, and the folder of its results."""
    inputs = {}
    for name, source in load_pipeline(SAMPLE).inputs:
        if source and source.path.suffix == ".geojson":
            inputs[name] = gpd.read_file(source.path)
        elif source and source.path.suffix == ".csv":
            inputs[name] = {"path": pd.read_csv(source.path), "crs": source.crs}
    assert len(inputs) > 10
    out = tmp_path_factory.mktemp("frames")
    return run(SAMPLE, out, inputs=inputs), out


def test_a_keyword_overrides_its_key_and_leaves_the_rest_of_the_section():
    found = settings(hillsides={"update": None}, inputs={"dem": {"cell_size": 10}, "routes": {"where": "1 = 1"}})
    assert found.hillsides.model_fields_set == {"model"}
    assert (found.inputs.dem.path, found.inputs.dem.sea_level, found.inputs.dem.cell_size) == (DATA / "dem.tif", 0, 10)
    assert (found.inputs.routes.path, found.inputs.routes.where) == (DATA / "routes.geojson", "1 = 1")
    assert found.inputs.crowns.path == DATA / "crowns.geojson"


def test_none_drops_an_input_or_a_section():
    found = settings(inputs={"barriers": None, "zone_chart": None}, storm=None, budget=None, programme=None)
    assert found.inputs.barriers is None
    assert found.model_fields_set == {"inputs", "hillsides"}


def test_a_new_path_is_from_the_working_folder_and_drops_the_old_files_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = settings(inputs={"incidents": "mine.gpkg", "dem": {"path": tmp_path / "fine.tif"}}).inputs
    assert (found.incidents.path, found.incidents.crs) == (tmp_path.resolve() / "mine.gpkg", None)
    assert (found.dem.path, found.dem.sea_level) == (tmp_path.resolve() / "fine.tif", None)


def test_numpy_and_pyproj_values_are_taken_and_the_callers_dict_is_left_alone():
    hillsides = {"model": "High"}
    layer = houses()
    found = settings(extent=layer.total_bounds, crs=layer.crs, budget={"total_hkd": np.int64(9)}, hillsides=hillsides)
    assert (found.extent, found.crs) == ((830_000, 815_000, 830_110, 815_010), "EPSG:2326")
    assert (found.budget.total_hkd, found.hillsides.model) == (9, "high")
    assert hillsides == {"model": "High"}


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"hillside": {"model": "high"}}, "Did you mean `hillsides`?"),
        ({"hillsides": {"modle": "high"}}, "as overridden: `hillsides.modle` is not a known key. Did you mean `model`"),
        ({"inputs": {"barrier": None}}, "Did you mean `barriers`?"),
        ({"update": "half"}, "It belongs under [hillsides]"),
        ({"hillsides": "high"}, "should be a table of keys"),
        ({"budget": {"total_hkd": np.True_}}, "it should be a number"),
        ({"extent": [3, 2, 1, 0]}, "west < east"),
        ({"inputs": {"dem": houses()}}, "`inputs.dem`: a frame cannot stand for this input"),
        ({"inputs": {"buildings": {"path": houses(), "layer": "a"}}}, "`layer` does not apply to a frame"),
        ({"inputs": {"buildings": houses().iloc[:0]}}, "buildings (<GeoDataFrame>): it has no records"),
        ({"inputs": {"buildings": pd.DataFrame({"storeys": [1]})}}, "buildings (<DataFrame>): it has no geometry"),
        ({"inputs": {"zone_chart": {"where": "1 = 1"}}}, "`inputs.zone_chart.path` is missing"),
    ],
)
def test_a_bad_keyword_is_named(keywords, words):
    assert words in refusal(SAMPLE, **keywords)


def test_no_file_and_no_keywords_is_nothing_to_run():
    assert "nothing to run" in refusal()


def test_frames_give_what_their_files_give(from_frames, demo_folder):
    found, expected = read_results(from_frames[1]), read_results(demo_folder)
    assert_same_frames(found.layers, expected.layers)
    assert_same_frames(found.tables, expected.tables)
    assert found.summary["warnings"] == expected.summary["warnings"]
    assert found.summary["inputs"]["buildings"]["path"] == "<GeoDataFrame>"
    assert found.summary["settings"]["inputs"]["incidents"]["path"] == "<DataFrame>"
    assert "&lt;GeoDataFrame&gt;" in (from_frames[1] / "report.html").read_text(encoding="utf-8")


def test_the_commands_open_a_folder_that_was_run_from_frames(from_frames, demo_folder, tmp_path):
    results, out = from_frames
    top = results.catchments["catchment_id"].iloc[0]
    for command, *rest in (("explain", top), ("site", top, "--out", tmp_path / "s"), ("diff", demo_folder)):
        done = hkqra(command, out, *rest)
        assert done.exit_code == 0, done.output
    assert "<GeoDataFrame> -> " in done.output
    assert hkqra("sheet", out, top, "--out", tmp_path / "sheet.pdf").exit_code == 0


def test_a_frame_takes_a_files_options_and_is_not_changed():
    layer = houses(Floors=[3, "9", 30], Use=pd.Categorical(["hut", "block", "block"]), facility_id=["a", "b", "c"])
    layer = layer.set_index("facility_id").rename_geometry("outline").to_crs(4326)
    layer["middle"] = layer.to_crs(2326).centroid
    before = layer.copy()
    options = {"fields": {"storeys": "Floors", "facility_class": "Use"}, "where": "Floors < 10"}
    found = read("buildings", {"path": layer, **options, "values": {"facility_class": {"hut": "B1", "block": "B2"}}})
    assert found[["facility_id", "storeys", "facility_class"]].to_numpy().tolist() == [["a", 3, "B1"], ["b", 9, "B2"]]
    assert found.total_bounds == pytest.approx([830_000, 815_000, 830_060, 815_010], abs=0.05)
    pd.testing.assert_frame_equal(layer, before)


def test_a_frame_with_no_crs_or_a_repeated_index_is_read_whole():
    problems = Problems()
    plain = pd.DataFrame({"geometry": list(houses().geometry), 0: "x", "storeys": [1, None, 3]}, index=[5, 5, 2])
    assert read("buildings", plain, problems)["storeys"].fillna(0).tolist() == [1, 0, 3]
    assert any("states no CRS" in row.problem for row in problems.rows)


def test_a_bad_frame_is_refused_in_the_words_of_its_file(tmp_path):
    layer = houses(storeys=[2, -4, 3])
    layer.to_parquet(tmp_path / "b.parquet")
    of_file = refusal(inputs={"buildings": tmp_path / "b.parquet"})
    assert "feature 2" in of_file
    assert refusal(inputs={"buildings": layer}) == of_file.replace("b.parquet", "<GeoDataFrame>")


def test_a_frame_is_cached_by_its_content(monkeypatch):
    monkeypatch.setattr(layer_cache, "RECORDS_WORTH_CACHING", 1)
    readings, reader = [], layers.read_unplaced
    monkeypatch.setattr(layers, "read_unplaced", lambda *given: readings.append(1) or reader(*given))
    layer = houses(storeys=[11, 12, 13])
    pd.testing.assert_frame_equal(read("buildings", layer), read("buildings", layer.copy()))
    assert len(readings) == 1
    layer.loc[0, "storeys"] = 4
    assert read("buildings", layer)["storeys"].tolist() == [4, 12, 13]


def test_a_folder_reads_back_as_the_run_returned_it(from_frames):
    results, out = from_frames
    found = read_results(out)
    assert_same_frames(found.layers, results.layers)
    assert_same_frames(found.tables, results.tables)
    assert found.summary == results.summary
    assert found.rasters.keys() == results.rasters.keys()
    for name, raster in results.rasters.items():
        again = found.rasters[name]
        assert (again.grid, again.crs, again.nodata) == (raster.grid, raster.crs, raster.nodata)
        assert (again.values == raster.values).all()
        assert again.values.mean() == raster.values.mean()


def test_ids_stay_text_and_the_users_own_files_are_left_out(tmp_path):
    results = run(out=tmp_path, inputs=tables())
    (tmp_path / "my_notes.csv").write_text("a\n1\n")
    found = read_results(str(tmp_path))
    assert set(found.ranked_catchments["catchment_id"]) == {"007", "1e3"}
    assert set(found.ranked_facilities["facility_id"]) == {"01", "=A1"}
    assert_same_frames(found.tables, results.tables)
    assert_same_frames(found.layers, results.layers)


def test_a_studys_folder_reads_back(tmp_path):
    results = run(ROOT / "pipelines" / "sha_tin.toml", tmp_path)
    assert_same_frames(read_results(tmp_path).tables, results.tables)


def test_the_first_releases_folder_reads_back():
    found = read_results(FIRST_RELEASE)
    summary = json.loads((FIRST_RELEASE / "summary.json").read_bytes())
    assert found.summary == summary
    assert found.ranked_catchments["pll"].sum() == pytest.approx(summary["hillsides"]["pll"])
    assert set(found.catchments) == set(gpd.read_file(FIRST_RELEASE / "risk.gpkg", layer="catchments"))
    assert list(found.rasters) == ["individual_risk"]


@pytest.mark.parametrize("name", ["summary.json", "risk.gpkg", "ranked_catchments.csv", "individual_risk.tif"])
@pytest.mark.parametrize("is_lost", [True, False])
def test_a_lost_or_damaged_file_is_named(name, is_lost, tmp_path):
    folder = shutil.copytree(FIRST_RELEASE, tmp_path / "results")
    if is_lost:
        (folder / name).unlink()
    else:
        (folder / name).write_text("rank,pll\n1,much\n")
    with pytest.raises(InputError, match=name):
        read_results(folder)


def test_a_rasters_mean_is_over_land(from_frames):
    results, out = from_frames
    hazard = results.rasters["debris_hazard"]
    with rasterio.open(out / "debris_hazard.tif") as file, rasterio.open(DATA / "dem.tif") as dem:
        written, is_land = file.read(1), dem.read(1) > 0
    assert written.mean() < 0 < np.mean(hazard.values) == pytest.approx(written[is_land].mean(), rel=1e-5)
    assert np.ma.median(hazard.values) == np.median(written[is_land])
    assert (hazard.mask == ~is_land).all()
    assert hazard.crs == pyproj.CRS(2326)


def test_a_program_that_looks_for_the_no_data_value_still_finds_it(from_frames, tmp_path):
    raster = pickle.loads(pickle.dumps(from_frames[0].rasters["debris_hazard"]))
    values, sea = raster.values, raster.mask
    assert (values == -1).sum() == (values < 0).sum() == sea.sum() > 0
    assert values[values != raster.nodata].size == (values >= 0).sum() == (~sea).sum()
    assert values[tuple(np.argwhere(sea)[0])] == -1
    np.save(tmp_path / "values.npy", values)
    assert (np.load(tmp_path / "values.npy")[sea] == -1).all()
