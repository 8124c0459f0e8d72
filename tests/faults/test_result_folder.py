import errno
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hkqra_gis.core.errors import InputError
from hkqra_gis.publish.folder import swap
from hkqra_gis.publish.folder.replacing import replacing_results

OLD = {"summary.json": "old", "stale.csv": "old", "charts/a.png": "old", "ranked.csv": "old"}
NEW = {"summary.json": "new", "fresh.csv": "new", "charts/b.png": "new", "ranked.csv": "new"}
THEIRS = {"notes.txt": "mine", "maps/mine.csv": "mine", "charts/mine.png": "mine"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def publish(out, files, inputs=()):
    with replacing_results(out, inputs) as staging:
        put(staging, files)


def visible(folder):
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {name: (folder / name).read_text() for name in names if not name.startswith(".hkqra")}


@pytest.fixture(params=["exchange", "journal"])
def out(request, tmp_path, monkeypatch):
    if request.param == "journal":
        monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    publish(tmp_path / "out", OLD)
    put(tmp_path / "out", THEIRS)
    return tmp_path / "out"


def assert_tidy(out):
    assert [path.name for path in out.glob(".*")] == [".hkqra-results.json"]
    assert [path.name for path in out.parent.iterdir()] == ["out"]


def test_results_are_replaced_and_the_users_files_stay(out, monkeypatch):
    before = out.stat()
    monkeypatch.chdir(out)
    publish(".", NEW)
    assert visible(out) == NEW | THEIRS
    assert os.path.samestat(out.stat(), before), "a shell that is in the folder would be stranded"
    assert_tidy(out)


def test_an_edited_result_and_a_namesake_are_kept_aside(out, caplog):
    put(out, {"ranked.csv": "edited", "fresh.csv": "my own"})
    os.utime(out / "summary.json", (0, 0))
    publish(out, NEW)
    kept = {name.split(".")[0]: text for name, text in visible(out).items() if ".kept-" in name}
    assert kept == {"ranked": "edited", "fresh": "my own"}
    assert visible(out).items() >= NEW.items()
    assert "ranked.csv is not as the last run left it" in caplog.text


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_ctrl_c_or_a_full_disk_at_any_move_leaves_the_last_results(out, monkeypatch, fault):
    move = swap._move
    for failing in range(11):
        calls = iter(range(100))

        def move_or_fail(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise fault
            move(source, target)

        monkeypatch.setattr(swap, "_move", move_or_fail)
        with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
            publish(out, NEW)
        assert visible(out) == OLD | THEIRS
        assert_tidy(out)


def test_a_failed_first_run_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), replacing_results(tmp_path / "a" / "b", []) as staging:
        put(staging, {"half.csv": str(1 / 0)})
    assert list(tmp_path.iterdir()) == []


def test_a_second_run_is_turned_away(out):
    with replacing_results(out, []) as staging:
        put(staging, NEW)
        with pytest.raises(InputError, match="another run is writing"):
            publish(out, {"summary.json": "intruder"})
    assert visible(out) == NEW | THEIRS


@pytest.mark.parametrize("name", ["ranked.csv", "fresh.csv", "."])
def test_an_input_is_never_overwritten(out, name):
    put(out, {"fresh.csv": "an input"})
    with pytest.raises(InputError, match="input"):
        publish(out, NEW, [out / "maps" / ".." / name])
    assert visible(out) == OLD | THEIRS | {"fresh.csv": "an input"}


def test_an_input_may_lie_beside_the_results(out):
    publish(out, NEW, [out / "maps" / "mine.csv"])
    assert visible(out) == NEW | THEIRS


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(InputError, match="could not be written"):
        publish(tmp_path / "taken" / "out", NEW)


def publish_database(out):
    with replacing_results(out, []) as staging, closing(sqlite3.connect(staging / "risk.gpkg")) as database:
        database.executescript("CREATE TABLE t (a); INSERT INTO t VALUES (1), (2), (3);")


@pytest.mark.parametrize("opening", ["PRAGMA journal_mode = WAL", "BEGIN"], ids=["as QGIS edits", "as it draws"])
def test_an_open_geopackage_is_not_replaced(tmp_path, opening):
    publish_database(tmp_path)
    with closing(sqlite3.connect(tmp_path / "risk.gpkg")) as database:
        database.execute(opening).fetchall()
        database.execute("SELECT * FROM t").fetchall()
        with pytest.raises(InputError, match=r"risk\.gpkg is open in QGIS"):
            publish_database(tmp_path)
    publish_database(tmp_path)
    assert not list(tmp_path.glob("*kept*")), "merely opening it is no edit"


@pytest.mark.skipif(sys.platform != "linux", reason="names a process through /proc")
def test_a_geopackage_that_qgis_only_holds_open_is_not_replaced(tmp_path):
    publish_database(tmp_path)
    script = (
        "import sys; open('/proc/self/comm', 'w').write('qgis.bin'); f = open(sys.argv[1]); print(flush=True); input()"
    )
    command = [sys.executable, "-c", script, tmp_path / "risk.gpkg"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as viewer:
        viewer.stdout.readline()
        try:
            with pytest.raises(InputError, match="open in QGIS"):
                publish_database(tmp_path)
        finally:
            viewer.communicate(b"\n")


def killed_at(step, out):
    """Publish in a child that is killed just before its `step`th change to the disk. False if it ended first."""
    if (child := os.fork()) == 0:
        steps = iter(range(10_000))
        changes = ("os.rename", "os.link", "shutil.rmtree", "ctypes.dlopen")
        sys.addaudithook(
            lambda event, _: event in changes and next(steps) == step and os.kill(os.getpid(), signal.SIGKILL)
        )
        try:
            publish(out, NEW)
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.skipif(sys.platform == "win32", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_before_any_change_to_the_disk_leaves_one_whole_set(out, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # Only a power cut needs it, and it is slow.
    (out.parent / "probe").mkdir()
    at_once = all(swap._exchange(out, out.parent / "probe") for _ in range(2))
    (out.parent / "probe").rmdir()
    step = 0
    while killed_at(step, out):
        if at_once:
            assert visible(out) in (OLD | THEIRS, NEW | THEIRS), step
        with pytest.raises(KeyboardInterrupt), replacing_results(out, []):
            raise KeyboardInterrupt
        assert visible(out) in (OLD | THEIRS, NEW | THEIRS), step
        assert_tidy(out)
        publish(out, OLD)
        step += 1
    assert step > 20
    assert visible(out) == NEW | THEIRS
