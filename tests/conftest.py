import os

import pytest

from tests.support import folder_from, hkqra


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["HKQRA_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def real_data():
    return folder_from("HKQRA_DATA", "real Hong Kong data")


@pytest.fixture(scope="session")
def sources():
    return folder_from("HKQRA_SOURCES", "the publications' text")


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The sample's results. Read them; copy them before changing anything."""
    out = tmp_path_factory.mktemp("demo")
    result = hkqra("demo", "--out", out)
    assert result.exit_code == 0, result.output
    return out
