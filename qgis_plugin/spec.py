"""What the engine takes, as `hkqra plugin` described it when it made the zip."""

import json
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
_SPEC = json.loads((FOLDER / "spec.json").read_bytes())

VERSION: str = _SPEC["version"]
INPUTS: dict = _SPEC["inputs"]
"""For each input: its `title`, its `meaning`, the `kinds` of layer that it takes, and its `fields`."""
CHOICES: dict = _SPEC["choices"]
"""For each key of `[hillsides]` that is picked from a list: its `meaning`, `options` and `default`."""
PROGRAMME: dict = _SPEC["programme"]
"""For each number of `[programme]` in the dialog: its `title`, `meaning` and `default`, and whether it `is_whole`."""
