"""A clean QGIS profile with the plugin in it, and the engines that it is tried with."""

import os
import shlex
import sys
import sysconfig
import tomllib
import zipfile

from packaging.requirements import Requirement

from tests.support import ROOT, hkqra


def script(path, *lines):
    path.write_text("\n".join(["#!/bin/sh", *lines, ""]), encoding="utf-8")
    path.chmod(0o755)
    return path


def install_plugin(work):
    """The profile's folder, and the environment to start QGIS in."""
    assert hkqra("plugin", "--out", work / "hkqra.zip").exit_code == 0
    profile = work / "profiles" / "default"
    with zipfile.ZipFile(work / "hkqra.zip") as archive:
        archive.extractall(profile / "python" / "plugins")
    checkout = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    place = shlex.quote(str(work))
    # This checkout's command. It notes its environment, and starts a child that would outlive it.
    engine = script(
        work / "engine",
        f"env > {place}/environment",
        f"sleep 300 & echo $$ $! >> {place}/pids",
        f'PYTHONPATH={shlex.quote(checkout)} exec {shlex.quote(sys.executable)} -m hkqra_gis "$@"',
    )
    variables = {
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(work),
        # A script's QGIS keeps its settings here, not in the profile. An earlier run's engine must not be found.
        "XDG_CONFIG_HOME": str(work / "config"),
        "HKQRA_ENGINE": str(engine),
        "ENGINE_PYTHON": sys.executable,
        "ENGINE_BORROWS": os.pathsep.join([checkout, sysconfig.get_path("purelib")]),
        # QGIS would take the Python of an active virtual environment for its own.
        "PATH": os.defpath,
        "PYTHONPATH": "",
    }
    return profile, os.environ | variables


def make_wheels(folder):
    """Synthetic, empty wheels for the engine's libraries. One puts the folders of $ENGINE_BORROWS first on the path.

    The engine then has real libraries, and this checkout's compiled code.
    """
    folder.mkdir()
    for text in tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]:
        requirement = Requirement(text)
        name = requirement.name.lower().replace("-", "_")
        version = next((each.version for each in requirement.specifier if "=" in each.operator), "1")
        with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
            info = f"{name}-{version}.dist-info"
            wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{info}/RECORD", "")
            if name == "click":
                borrowed = "os.environ.get('ENGINE_BORROWS', '').split(os.pathsep)"
                wheel.writestr("borrow.pth", f"import os, sys; sys.path[:0] = filter(None, {borrowed})\n")
