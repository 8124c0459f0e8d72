"""QGIS and GDAL's scripts belong to the system's Python, not to ours."""

import shutil
import subprocess
from functools import cache

import pytest


@cache
def _python_with(module):
    for python in filter(None, map(shutil.which, ("/usr/bin/python3", "python3"))):
        if subprocess.run([python, "-c", f"import {module}"], capture_output=True, check=False).returncode == 0:
            return python
    return None


def python_with(module):
    return _python_with(module) or pytest.skip(f"no Python here has {module}")
