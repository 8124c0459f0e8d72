"""Where the sample and the QGIS plugin are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
BUNDLED = "bundled"


def bundled_root() -> Path:
    """A wheel carries them inside the package; a checkout has them alongside."""
    return PACKAGE / BUNDLED if (PACKAGE / BUNDLED).is_dir() else PACKAGE.parent
