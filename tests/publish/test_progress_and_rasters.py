import json
import shutil

import rasterio

from tests.publish import runs
from tests.support import hkqra, sample_pipeline


def test_progress_as_json_rises_through_the_stages_to_100(tmp_path):
    pipeline = sample_pipeline(tmp_path, "[compute]\ncache = false", "extent = [824200, 802200, 824600, 802600]")
    result = hkqra("run", pipeline, "--out", tmp_path / "out", "--progress", "json")
    events = [json.loads(line) for line in result.stderr.splitlines()]
    percents = [event["percent"] for event in events]
    assert events[0] == {"stage": "Reading inputs", "percent": 0}
    assert percents == sorted(percents)
    assert percents[-1] == 100
    assert len({event["percent"] for event in events if event["stage"] == "Screening hillsides"}) > 3
    given = runs.summary(tmp_path / "out")["settings_given"]
    assert given["compute"] == {"cache": False}
    assert "terrain" not in given


def test_every_raster_has_overviews(demo_folder):
    rasters = list(demo_folder.glob("*.tif"))
    assert len(rasters) >= 2
    for path in rasters:
        with rasterio.open(path) as file:
            assert file.overviews(1), path.name


def test_a_rasters_sidecars_go_with_it_and_the_users_stay(demo_folder, tmp_path):
    out = shutil.copytree(demo_folder, tmp_path / "out")
    stale = ["hillshade.tif.aux.xml", "individual_risk.tif.ovr", "individual_risk.tif.ovr.aux.xml"]
    for name in (*stale, "mine.tif", "mine.tif.ovr"):
        (out / name).write_text("from a GIS")
    runs.tables_only(tmp_path)
    assert sorted(path.name for path in out.glob("*.tif*")) == ["mine.tif", "mine.tif.ovr"]
