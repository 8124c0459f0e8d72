"""Reading the Catalogue of Slopes' words. Each reader gives None unless it understands all of the text."""

import re

from hkqra_gis.spec.slopes import GROUPS, MAINTAINERS

_ROAD = r"(?:(?:road|footpath|highway|street)s? (?:or |and )?)+(?:with |of )?"
_TRAFFIC = r"(?: (?:vehicular|pedestrian|or|and|traffic|density))+"
_BUSY = r"(?:densely|heavily) used"
_QUIET = r"lightly used"
_OPEN = r"(?:open (?:air |aired )?)?(?:space|area|recreation(?:al)? area|playground|sitting out area)(?: facilit\w+)?"


def _road(density: str) -> str:
    return rf"{_ROAD}(?:{density}){_TRAFFIC}|(?:{density}){_TRAFFIC} (?:road|footpath)"


HUTS = r"cottage|licen[sc]ed|squatter"
# Report 177, Tables H1 and C1. A phrase stands before any shorter one that it contains.
_FACILITIES = tuple(
    (group, re.compile(rf"\b(?:{pattern})s?\b"))
    for group, pattern in (
        ("1b", _road("very heavy|very high")),
        ("5", _road("very low")),
        ("2b", _road("heavy|high")),
        ("3", _road("moderate")),
        ("4", _road("low")),
        ("1b", rf"bus shelter|railway platform|sheltered public waiting area|{HUTS}"),
        ("4", r"non dangerous goods? stor(?:age|e)"),
        ("1b", r"dangerous goods? stor(?:age|e)|petrol station"),
        ("2a", rf"{_QUIET} building|built up area|indoor car ?park|(?:building within )?barrack|abattoir|incinerator"),
        ("2a", r"(?:indoor )?(?:games? )?sports? hall|sewage treatment plant|refuse transfer station|church(?:es)?"),
        ("2a", r"temple|monastery|civic cent(?:re|er)|manned substation"),
        ("1a", rf"{_BUSY} building|building with a high density of occupation(?: or heavily used)?|residential"),
        ("1a", r"commercial(?: office)?|office|store|shop|hotel|factory|school|power station|ambulance depot|market"),
        ("1a", r"hospital|polyclinic|clinic|welfare cent(?:re|er)"),
        ("2b", r"major infrastructure|railway|tramway|flyover|subway|tunnel portal|service reservoir"),
        ("2b", r"construction site"),
        ("5", r"remote area|country park|(?:undeveloped )?green belt|abandoned (?:quarry|facilit\w+)"),
        ("3", rf"{_BUSY} {_OPEN}|public waiting area|open car ?park|horticultur(?:e|al) garden|quarry"),
        ("4", rf"{_QUIET} {_OPEN}|district open space|cemetery|columbarium"),
        ("none", r"none|nil|no facilit(?:y|ies)"),
    )
)
_FILLER = re.compile(r"\b(?:and|or|other|e g|etc|(?:area|building|site|structure)s?|facilit(?:y|ies))\b")

_DEPARTMENTS = re.compile(
    r"\b(?:govt?|hyd|highways?|lands ?d?|arch ?sd|architectural services|wsd|water supplies|afcd|dsd|hd|"
    r"agriculture fisheries and conservation|drainage services|housing|cedd|civil engineering and development)\b"
)
_SIFT = {"a": "old", "b1": "old", "c1": "old", "b2": "new", "c2": "new"}
"""Report 177, section 3(a)."""


def facility_group(text: str) -> str | None:
    """The group that the words, or a code such as "1(a)", name; the gravest, if they list several facilities."""
    words = _plain(text)
    if (code := words.removeprefix("group").replace(" ", "")) in GROUPS:
        return code
    found = []
    for group, pattern in _FACILITIES:
        words, count = pattern.subn("|", words)
        found += [group] * count
    return min(found, key=GROUPS.index) if found and not _FILLER.sub("", words).strip("| ") else None


def maintainer(text: str) -> str | None:
    """government, private or mixed, from one party or a list of them."""
    words = _DEPARTMENTS.sub("government", _plain(text))
    parties = set(words.split()) - {"and", "department", "dept", "party", "owner", "owners", "responsibility"}
    if not parties or not parties <= set(MAINTAINERS):
        return None
    return parties.pop() if len(parties) == 1 else "mixed"


def standard(sift_class: str) -> str | None:
    return _SIFT.get(_plain(sift_class).removeprefix("class").replace(" ", ""))


def cut_type(material: str) -> str | None:
    """None for soil and rock together, too: that needs the height of each."""
    return {"soil": "soil_cut", "rock": "rock_cut"}.get(_plain(material))


def _plain(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub("['’]", "", text.lower())))
