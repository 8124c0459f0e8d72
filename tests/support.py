"""Helpers that tests of every area use."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from hkqra_gis.cli import main

ROOT = Path(__file__).parent.parent


def hkqra(*arguments):
    """Call the command in this process. An unexpected exception is raised, not swallowed."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def folder_from(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"{variable}, the folder of {what}, is not set")
    return Path(os.environ[variable])


def sample_pipeline(folder, sections="", top="", designed=3):
    """A copy of the sample's pipeline file, with more keys above it and more sections below, and few barriers sized."""
    text = (ROOT / "pipelines" / "sample.toml").read_text(encoding="utf-8").replace('"../', f'"{ROOT.as_posix()}/')
    (path := folder / "sample.toml").write_text(
        f"barrier_design.top = {designed}\n{top}\n{text}\n{sections}\n", encoding="utf-8"
    )
    return path
