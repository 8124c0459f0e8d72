import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import hkqra_gis
from benchmarks.cases import LANTAU, changed_pipeline
from hkqra_gis.core import executors
from hkqra_gis.core.grid import Grid
from hkqra_gis.spec.compute import ComputeSettings
from hkqra_gis.terrain import tiles
from tests.support import hkqra, sample_pipeline

TILED = "[compute]\ncache = false\ntile_m = 600\n"
REPORT_191_ALONE = {
    "inputs": dict.fromkeys(["road_network", "incidents", "storms", "place_names", "geology"]),
    "runout": {"enabled": False},
    "outputs": {"rasters": False},
    "programme": None,
}
LIDAR = Grid(800_000, 848_000, 0.5, 96_000, 127_500)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return hkqra_gis.run(sample_pipeline(tmp_path_factory.mktemp("whole")))


def assert_same(found, expected):
    for name in ("ranked_catchments", "ranked_facilities", "debris_strikes"):
        pd.testing.assert_frame_equal(found.tables[name], expected.tables[name], rtol=1e-6)
    pd.testing.assert_frame_equal(found.landslides, expected.landslides)
    assert found.catchments.geom_equals_exact(expected.catchments.geometry, 1e-6).all()
    for name in ("individual_risk", "susceptibility", "debris_hazard"):
        np.testing.assert_allclose(found.rasters[name].values, expected.rasters[name].values, 1e-5)


def test_tiles_match_the_whole_and_a_small_halo_is_widened(tmp_path, whole):
    tiled = hkqra_gis.run(sample_pipeline(tmp_path, TILED + "workers = 1\nhalo_m = 200"))
    assert tiled.summary["compute"]["tiles"] == 12
    assert tiled.summary["compute"]["halos_widened"] > 0
    assert_same(tiled, whole)


def test_a_script_with_no_main_guard_gets_a_local_cluster(tmp_path, whole):
    pipeline = sample_pipeline(tmp_path, TILED + "workers = 2")
    script = tmp_path / "script.py"
    script.write_text(f"import hkqra_gis\nprint(hkqra_gis.run({str(pipeline)!r}).summary['hillsides']['pll'])\n")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(whole.summary["hillsides"]["pll"])
    assert done.stderr == ""


def test_a_killed_worker_loses_nothing(tmp_path, whole):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        process_ids = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}
        killed, finished = [], threading.Event()

        def kill_a_busy_worker():
            while not killed and not finished.is_set():
                if busy := [address for address, tasks in client.call_stack().items() if tasks]:
                    psutil.Process(process_ids[busy[0]]).kill()
                    killed.append(busy[0])
                time.sleep(0.01)

        (killer := threading.Thread(target=kill_a_busy_worker)).start()
        try:
            tiled = hkqra_gis.run(sample_pipeline(tmp_path, f"{TILED}scheduler = '{cluster.scheduler_address}'"))
        finally:
            finished.set()
            killer.join()
    assert killed
    assert_same(tiled, whole)


def test_a_cluster_with_no_workers_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_S", 0.5)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        pipeline = sample_pipeline(tmp_path, f"{TILED}scheduler = '{cluster.scheduler_address}'")
        result = hkqra("run", pipeline, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "compute.scheduler" in result.stderr


def test_memory_chooses_tiles_and_refuses_what_cannot_fit(monkeypatch):
    monkeypatch.setattr(tiles, "free_memory_bytes", lambda: 8e9)
    assert len(tiles.plan_tiles(Grid(800_000, 848_000, 5, 9600, 12_750), None, ComputeSettings()).tiles) == 1
    plan = tiles.plan_tiles(LIDAR, None, ComputeSettings(workers=2))
    assert len(plan.tiles) > 100
    assert plan.peak_bytes / plan.workers < 3e9
    with pytest.raises(hkqra_gis.InputError, match=r"GB of memory.*tile_m"):
        tiles.plan_tiles(LIDAR, None, ComputeSettings(tile_m=20_000))


def test_tiled_lantau_matches_the_whole(tmp_path, real_data):
    lantau = "^(crs = .*)", rf"\1\nextent = {LANTAU}"
    in_tiles = r"^\[hillsides\]", "[compute]\ntile_m = 8000\nworkers = 1\n[hillsides]"
    whole, tiled = (
        hkqra_gis.run(changed_pipeline(tmp_path / "lantau.toml", *changes), **REPORT_191_ALONE).catchments.set_index(
            "catchment_id"
        )["pll"]
        for changes in ([lantau], [lantau, in_tiles])
    )
    assert len(whole) > 1000
    np.testing.assert_allclose(*whole.align(tiled), rtol=1e-6)
