"""What changed between two runs' summaries: their inputs, settings, software and totals."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.tools.diff.figures import is_same, percent_change, section, told_apart

_NOT_RESULTS = (
    "format_version",
    "settings",
    "settings_given",
    "inputs",
    "versions",
    "timings",
    "created",
    "compute",
    "warnings",
)
_PARTS_OF_TOTALS = ("hillsides.pll_by_", "slopes.pll_by_")
_DATES = ("first_year", "last_year")


def setup_changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """List the inputs, settings and software that differ."""
    return [
        *section("Inputs", ("Input", "Change", "File"), list(_input_changes(old, new))),
        *section("Settings", ("Key", "Old", "New"), _changed(_settings(old), _settings(new))),
        *section("Software", ("Package", "Old", "New"), _changed(old["versions"], new["versions"])),
    ]


def total_changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """List the totals that differ."""
    changed = _changed(_totals(old), _totals(new))
    totals = [(key, *pair, "" if key.endswith(_DATES) else percent_change(*pair)) for key, *pair in changed]
    return section("Totals", ("In summary.json", "Old", "New", "Change"), totals)


def _input_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """By content, so a file that was only moved is no change."""
    before, after = _flat(old["inputs"]), _flat(new["inputs"])
    for name in {**old["inputs"], **new["inputs"]}:
        if before.get(f"{name}.sha256") != after.get(f"{name}.sha256"):
            change = "added" if name not in old["inputs"] else "removed" if name not in new["inputs"] else "changed"
            paths = (files[f"{name}.path"] for files in (before, after) if f"{name}.path" in files)
            yield name, change, " -> ".join(dict.fromkeys(str(path) for path in paths))


def _settings(summary: dict[str, Any]) -> dict[str, Any]:
    """Without the paths of files, which are compared by content."""
    paths = {value for key, value in _flat(summary["inputs"]).items() if key.endswith(".path")}
    flat = _flat(summary["settings"])
    return {key: value for key, value in flat.items() if not (key.endswith(".path") and value in paths)}


def _totals(summary: dict[str, Any]) -> dict[str, Any]:
    flat = _flat({key: value for key, value in summary.items() if key not in _NOT_RESULTS})
    return {key: value for key, value in flat.items() if not key.startswith(_PARTS_OF_TOTALS)}


def _flat(value: Any, key: str = "") -> dict[str, Any]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if not isinstance(value, dict):
        return {} if value is None else {key: value}
    parts = (_flat(item, f"{key}.{name}" if key else str(name)) for name, item in value.items())
    return {name: item for part in parts for name, item in part.items()}


def _changed(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    rows = ((key, old.get(key), new.get(key)) for key in {**old, **new})
    return [(key, *told_apart(before, after)) for key, before, after in rows if not is_same(before, after)]
