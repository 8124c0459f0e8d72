import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core.grid import Grid
from hkqra_gis.tools.site.segments import cut_hillside
from tests.support import hkqra


@pytest.fixture(scope="module")
def plane():
    """100 m square, falling south at 30° to level ground at y = 50."""
    grid = Grid(0, 200, 2, 100, 100)
    _, y_m = grid.centres(np.arange(10_000).reshape(grid.shape))
    elevation_m = (10 + np.maximum(y_m - 50, 0) * np.tan(np.radians(30))).astype(np.float32)
    return cut_hillside(shapely.box(50, 50, 150, 150), elevation_m, grid)


def test_segments_tile_a_plane_and_measure_it(plane):
    shapes = plane.segments["geometry"].to_numpy()
    assert len(shapes) == 20
    assert shapely.area(shapes).sum() == pytest.approx(shapely.union_all(shapes).area) == 10_000
    assert plane.segments["angle_deg"].tolist() == pytest.approx([30] * 20, abs=1)
    assert plane.segments["elevation_m"].is_monotonic_decreasing


def test_distances_run_down_the_fall_line_to_what_lies_below(plane):
    shapes = plane.segments["geometry"].to_numpy()
    north_m = shapely.get_y(shapely.centroid(shapes))
    assert plane.distances_m(shapely.LineString([(0, 40), (200, 40)])).tolist() == pytest.approx(north_m - 40, abs=4)
    hits = plane.aimed_at(shapely.box(40, 20, 80, 30), within_m=10)
    above = shapely.intersection(shapes, shapely.box(30, 0, 90, 200))
    shares = hits["hit_chance"].reindex(range(len(shapes)), fill_value=0)
    assert shares.tolist() == pytest.approx(shapely.area(above) / shapely.area(shapes), abs=0.15)
    expected_m = shapely.get_y(shapely.centroid(above[hits.index])) - 30
    assert hits["distance_m"].tolist() == pytest.approx(expected_m, abs=4)


@pytest.fixture(scope="module")
def drafted(demo_folder, tmp_path_factory):
    ranked = pd.read_csv(demo_folder / "ranked_catchments.csv").query("pll > 0")
    chosen = pd.concat([ranked.groupby("catchment_type").head(1), ranked.nlargest(1, "n_recent")]).drop_duplicates(
        "rank"
    )
    out = tmp_path_factory.mktemp("site")
    result = hkqra("site", demo_folder, *chosen["catchment_id"], "--out", out)
    assert result.exit_code == 0, result.output
    return chosen, out


def test_the_draft_holds_the_catchments_ground_facilities_and_history(demo_folder, drafted):
    chosen, out = drafted
    segments = gpd.read_file(out / "segments.gpkg")
    areas_m2 = segments.area.groupby(segments["sub_catchment"]).sum()
    assert areas_m2[chosen["catchment_id"]].tolist() == pytest.approx(chosen["area_m2"].tolist(), rel=1e-3)
    exposures = gpd.read_file(demo_folder / "risk.gpkg", layer="exposures")
    exposed = exposures["facility_id"][exposures["catchment_id"].isin(chosen["catchment_id"])]
    assert set(pd.read_csv(out / "facilities.csv", dtype=str)["facility_id"]) == set(exposed)
    assert len(pd.read_csv(out / "landslides.csv")) == (chosen["n_recent"] + chosen["n_relict"]).sum()


def test_the_draft_runs_and_says_that_it_is_provisional(drafted):
    results = hkqra_gis.run(drafted[1] / "site.toml", drafted[1] / "results")
    assert results.summary["site"]["provisional"]
    assert any("provisional" in warning for warning in results.summary["warnings"])
    layer = gpd.read_file(drafted[1] / "results/risk.gpkg", layer="segments")
    assert layer["pll"].sum() == pytest.approx(results.summary["site"]["pll"]) and layer["pll"].sum() > 0


def test_a_study_is_never_overwritten(demo_folder, drafted):
    chosen, out = drafted
    before = (out / "site.toml").read_bytes()
    result = hkqra("site", demo_folder, chosen["catchment_id"].iloc[0], "--out", out)
    assert (result.exit_code, (out / "site.toml").read_bytes()) == (2, before)
    assert "already holds" in result.output


def test_an_unknown_catchment_or_folder_is_refused(demo_folder, tmp_path):
    for folder, named in ((demo_folder, "ranked_catchments.csv"), (tmp_path, "summary.json")):
        result = hkqra("site", folder, "H0-0", "--out", tmp_path / "new")
        assert result.exit_code == 2 and named in result.output
        assert not (tmp_path / "new").exists()
