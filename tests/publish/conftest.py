from functools import cache

import pytest

from tests.publish.runs import KINDS


@pytest.fixture(scope="session")
def results_of(tmp_path_factory, request):
    """The result folder of "sample", or of one of KINDS. Copy it before changing anything."""

    @cache
    def folder(kind):
        if kind == "sample":
            return request.getfixturevalue("demo_folder")
        return KINDS[kind](tmp_path_factory.mktemp("run"))

    return folder
