"""A place as a planner would say it: "above Po Shan Road, Central & Western", or "中西區寶珊道上方"."""

import re
from functools import lru_cache

from hkqra_gis.style.language import tr

_HAN = "\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_LATIN_NAME = rf"[^{_HAN}]*[A-Za-z]{{3}}[^{_HAN}]*"
_BOTH_SCRIPTS = (
    re.compile(rf"(?P<en>{_LATIN_NAME}?)\s+(?P<zh>[{_HAN}].*)"),
    re.compile(rf"(?P<zh>[{_HAN}].*?)\s+(?P<en>{_LATIN_NAME})"),
)
_HAS_HAN = re.compile(f"[{_HAN}]")


@lru_cache(1 << 15)
def in_each_language(name: str | None, name_zh: str | None = None) -> tuple[str | None, str | None]:
    """The English and the Chinese name, either of which may be None.

    Hong Kong's maps often hold both in one text, as in "寶珊道 Po Shan Road".
    """
    if name is None or not _HAS_HAN.search(name):
        return name, name_zh
    for pattern in _BOTH_SCRIPTS:
        if parts := pattern.fullmatch(name):
            return parts["en"].strip(), name_zh or parts["zh"]
    return None, name_zh or name


def place_phrase(relation: str | None, name: str | None, away_km: float, district: str | None) -> str | None:
    """In the current language. `away_km` is needed only for the relation "far"."""
    if name is None:
        return district
    match relation:
        case "above":
            place = tr("above {name}", name=name)
        case "below":
            place = tr("below {name}", name=name)
        case "on":
            place = tr("on {name}", name=name)
        case "in":
            place = tr("in {name}", name=name)
        case "near":
            place = tr("near {name}", name=name)
        case _:
            place = tr("{km} km from {name}", km=f"{away_km:g}", name=name)
    return place if district is None else tr("{place}, {district}", place=place, district=district)
