"""Real runs that are killed, interrupted or starved of disk, into a folder that holds earlier results."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pyogrio
import pytest

from tests.ingest.made import CATCHMENTS, text_file
from tests.support import hkqra

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals and resource limits")

# One interpreter makes a first run, which imports everything, then forks a run for each line that it is sent.
RUNNER = """
import os, resource, signal, sys
from hkqra_gis.cli import main

def run(out):
    main(["run", sys.argv[1], "--out", out])

def counter(signal_number, at):
    def count(event, arguments):
        global steps
        if event in ("open", "os.rename", "os.link", "os.mkdir") and str(arguments[0]).startswith(root):
            steps += 1
            if steps == at:
                os.kill(os.getpid(), signal_number)
    return count

root, replies, sys.stdout = os.path.dirname(sys.argv[1]), sys.stdout, sys.stderr
main(["run", sys.argv[1], "--out", root + "/first"], standalone_mode=False)
for line in sys.stdin:
    fault, amount = line.split()
    steps = 0
    if (child := os.fork()) == 0:
        sys.stderr = sys.stdout = open(sys.argv[3], "w", buffering=1)
        if fault == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(amount),) * 2)
        else:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.addaudithook(counter(getattr(signal, fault), int(amount)))
        try:
            run(sys.argv[2])
        except SystemExit as end:
            print("steps", steps)
            os._exit(end.code)
        finally:
            import traceback
            traceback.print_exc()
            os._exit(99)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=replies, flush=True)
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.fixture(scope="module")
def setting(tmp_path_factory):
    """The result folder, and a function that restores the old results and breaks a new run into it."""
    root = tmp_path_factory.mktemp("broken").resolve()
    text_file(root / "c.csv", CATCHMENTS.replace(",S,", ",T,"))
    text_file(root / "e.csv", "catchment_id,facility_class,zone,use_main\nA1,B1,2,1\nA2,B3,1,1\nA3,B5,3,0.5\n")
    for model in ("low", "high"):
        text = f'[inputs]\ncatchments = "c.csv"\nexposures = "e.csv"\n[hillsides]\nmodel = "{model}"'
        text_file(root / f"{model}.toml", text)
    assert hkqra("run", root / "low.toml", "--out", root / "old").exit_code == 0
    text_file(root / "old" / "notes.txt", "mine")
    command = [sys.executable, "-c", RUNNER, root / "high.toml", root / "out", root / "log"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as runner:

        def broken_run(fault, amount):
            shutil.rmtree(root / "out", ignore_errors=True)
            shutil.copytree(root / "old", root / "out")
            print(fault, amount, file=runner.stdin, flush=True)
            return int(runner.stdout.readline()), (root / "log").read_text()

        yield root, broken_run


def model_in(folder):
    """Open the results, see that they are all of one run, and say which."""
    with closing(sqlite3.connect(folder / "risk.gpkg")) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    pll = json.loads((folder / "summary.json").read_bytes())["hillsides"]["pll"]
    assert pyogrio.read_dataframe(folder / "risk.gpkg", layer="catchments")["pll"].sum() == pytest.approx(pll)
    old, found = contents(folder.parent / "old"), contents(folder)
    assert found.keys() == old.keys()
    assert found["notes.txt"] == b"mine"
    if found["summary.json"] == old["summary.json"]:
        assert found == old
        return "low"
    assert all(found[name] != old[name] for name in ("risk.gpkg", "ranked_catchments.csv", "ranked_facilities.csv"))
    return "high"


def test_runs_killed_at_twenty_points_leave_results_that_open_whole(setting):
    root, broken_run = setting
    status, log = broken_run("SIGKILL", 0)
    assert (status, model_in(root / "out")) == (0, "high"), log
    steps, survivors = int(log.split()[-1]), []
    for point in range(20):
        assert broken_run("SIGKILL", 1 + point * (steps - 1) // 19)[0] == -9
        survivors.append(model_in(root / "out"))
    assert survivors == sorted(survivors, reverse=True)
    assert survivors[0] == "low"
    assert hkqra("run", root / "high.toml", "--out", root / "out").exit_code == 0
    assert [path.name for path in (*root.glob(".*"), *root.glob("out/.*"))] == [".hkqra-results.json"]


def test_ctrl_c(setting):
    root, broken_run = setting
    status, log = broken_run("SIGINT", 12)
    assert status in (1, 130)
    assert "Traceback" not in log
    assert model_in(root / "out") == "low"


@pytest.mark.parametrize("room_bytes", [2000, 60_000])
def test_a_full_disk(setting, room_bytes):
    root, broken_run = setting
    status, log = broken_run("full", room_bytes)
    assert (status, "disk is not full" in log) == (2, True), log
    assert model_in(root / "out") == "low"
