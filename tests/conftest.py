import os

import pytest
from filelock import FileLock

from hkqra_gis.core.first_run import compilers
from tests.support import ROOT, folder_from, hkqra


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(specs):
    """Share the compiling, or each worker would do it all."""
    with compilers(len(specs)) as processes:
        for process in processes:
            process.wait()


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    os.environ["HKQRA_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    # Or every process that a test starts would compile the package's source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def real_data():
    return folder_from("HKQRA_DATA", "real Hong Kong data")


@pytest.fixture(scope="session")
def sources():
    return folder_from("HKQRA_SOURCES", "the publications' text")


@pytest.fixture(scope="session")
def written_once(tmp_path_factory):
    """Give the folder that a command wrote, running it only if no worker has. Copy it before changing anything."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared

    def folder(name, *command):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / name / "summary.json").exists():
                result = hkqra(*command, "--out", shared / name)
                assert result.exit_code == 0, result.output
        return shared / name

    return folder


@pytest.fixture(scope="session")
def demo_folder(written_once):
    return written_once("demo", "demo")


@pytest.fixture(scope="session")
def territory_folder(real_data, written_once):
    return written_once("territory", "run", ROOT / "pipelines" / "hong_kong.toml")
