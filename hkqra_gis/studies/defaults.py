"""Saying which defaults a study used."""

from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.section import Section


def note_defaults(name: str, section: Section, keys: tuple[str, ...], problems: Problems) -> None:
    """List each of `keys` that the section leaves at its default."""
    for key in keys:
        if key not in section.model_fields_set:
            value = getattr(section, key)
            problems.note(name, f"{key} is not given", f"used {list(value) if isinstance(value, tuple) else value}")
