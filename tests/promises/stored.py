"""Copies of what each release stored, and ways to use them."""

import hashlib
import json
import re
import shutil
import zlib
from pathlib import Path

import pyogrio

from tests.support import ROOT, hkqra

FORMAT_1 = Path(__file__).parent / "format_1"
RELEASE_2 = Path(__file__).parent / "release_2"
CATCHMENT = "H824682-802622"


def succeed(*arguments):
    result = hkqra(*arguments)
    assert result.exit_code == 0, result.output
    return result.output


def read_layer(geopackage, name):
    return pyogrio.read_dataframe(geopackage, layer=name)


def digest_of(folder):
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()):
        digest.update(name.encode() + (folder / name).read_bytes())
    return digest.hexdigest()[:16]


def copy_of(release, folder):
    """The stored files as a user has them: summary.json names each input by its absolute path."""
    stored = shutil.copytree(release, folder.resolve() / "stored")
    for summary in stored.glob("*/summary.json"):
        content = re.sub(rb'"path": "', lambda key: key[0] + f"{stored.as_posix()}/".encode(), summary.read_bytes())
        summary.write_bytes(content)
        manifest = summary.with_name(".hkqra-results.json")
        listed = json.loads(manifest.read_bytes()) | {summary.name: f"{len(content)}:{zlib.crc32(content):08x}"}
        manifest.write_text(json.dumps(listed, indent=1), encoding="utf-8")
    return stored


def copy_of_format_1(folder):
    stored = copy_of(FORMAT_1, folder)
    shutil.copytree(ROOT / "sample_data", stored / "sample_data")
    return stored
