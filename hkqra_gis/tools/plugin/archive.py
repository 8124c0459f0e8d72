"""The plugin's zip: its code, a description of the engine's inputs, and the engine itself as a wheel."""

import base64
import hashlib
import io
import json
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path
from string import Template

from hkqra_gis import __version__
from hkqra_gis.core.bundled import BUNDLED, PACKAGE, bundled_root
from hkqra_gis.core.disk import write_together
from hkqra_gis.core.errors import InputError
from hkqra_gis.tools.plugin.description import description

_FOLDER = "hkqra"
_BUNDLED_FOLDERS = ("pipelines", "qgis_plugin", "sample_data")
_Files = dict[str, bytes]


def write_plugin(out: Path) -> Path:
    out = out / f"{_FOLDER}.zip" if out.is_dir() else out
    if out.suffix.lower() != ".zip":
        raise InputError(f"{out}: QGIS installs only a file that ends in .zip. Name one with --out.")
    files = _files_in(bundled_root() / "qgis_plugin", _FOLDER)
    about = f"{_FOLDER}/metadata.txt"
    files[about] = Template(files[about].decode()).substitute(version=__version__).encode()
    files[f"{_FOLDER}/spec.json"] = json.dumps(description(), indent=1).encode()
    files[f"{_FOLDER}/{PACKAGE.name}-{__version__}-py3-none-any.whl"] = _wheel()
    write_together({out: _zipped(files)}, _is_plugin)
    return out


def _is_plugin(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        return False
    return f"{_FOLDER}/spec.json" in names and all(name.startswith(f"{_FOLDER}/") for name in names)


def _wheel() -> bytes:
    """This very package. An installed copy has no build tools, and the plugin must not fetch another by its name."""
    files = _files_in(PACKAGE, PACKAGE.name)
    for name in _BUNDLED_FOLDERS:
        files |= _files_in(bundled_root() / name, f"{PACKAGE.name}/{BUNDLED}/{name}")
    python, requirements = _requirements()
    about = ["Metadata-Version: 2.1", f"Name: {PACKAGE.name}", f"Version: {__version__}", f"Requires-Python: {python}"]
    texts = {
        "METADATA": [*about, *(f"Requires-Dist: {each}" for each in requirements)],
        "WHEEL": ["Wheel-Version: 1.0", "Generator: hkqra", "Root-Is-Purelib: true", "Tag: py3-none-any"],
        "entry_points.txt": ["[console_scripts]", f"hkqra = {PACKAGE.name}.cli:main"],
    }
    info = f"{PACKAGE.name}-{__version__}.dist-info"
    files |= {f"{info}/{name}": "\n".join([*lines, ""]).encode() for name, lines in texts.items()}
    record = [f"{name},sha256={_digest(content)},{len(content)}" for name, content in sorted(files.items())]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,", ""]).encode()
    return _zipped(files)


def _requirements() -> tuple[str, list[str]]:
    """The versions of Python, and the libraries, without the extras. A checkout's metadata may be out of date."""
    if (checkout := bundled_root() / "pyproject.toml").is_file():
        project = tomllib.loads(checkout.read_text(encoding="utf-8"))["project"]
        return project["requires-python"], project["dependencies"]
    installed = metadata.distribution(PACKAGE.name)
    return installed.metadata["Requires-Python"], [each for each in installed.requires or () if "extra ==" not in each]


def _files_in(folder: Path, prefix: str) -> _Files:
    found = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    kept = (path for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts))
    return {f"{prefix}/{path.as_posix()}": (folder / path).read_bytes() for path in kept}


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()


def _zipped(files: _Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
