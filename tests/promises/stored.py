"""Copies of what format 1 stored, and ways to use them."""

import json
import shutil
import zlib
from pathlib import Path

import pyogrio

from tests.support import ROOT, hkqra

FORMAT_1 = Path(__file__).parent / "format_1"
CATCHMENT = "H824682-802622"


def succeed(*arguments):
    result = hkqra(*arguments)
    assert result.exit_code == 0, result.output
    return result.output


def read_layer(geopackage, name):
    return pyogrio.read_dataframe(geopackage, layer=name)


def copy_of_format_1(folder):
    """The stored files as a user has them: summary.json names each input by its absolute path."""
    stored = shutil.copytree(FORMAT_1, folder.resolve() / "stored")
    shutil.copytree(ROOT / "sample_data", stored / "sample_data")
    summary, manifest = stored / "results" / "summary.json", stored / "results" / ".hkqra-results.json"
    content = summary.read_bytes().replace(b'"inputs/', f'"{stored.as_posix()}/inputs/'.encode())
    summary.write_bytes(content)
    listed = json.loads(manifest.read_bytes()) | {summary.name: f"{len(content)}:{zlib.crc32(content):08x}"}
    manifest.write_text(json.dumps(listed, indent=1), encoding="utf-8")
    return stored
