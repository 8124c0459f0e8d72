"""The ways in which one name or position may be written.

The report gets the tables here through `shared_rules`, and scripts/spellings.js applies them as this module does.
Each pattern must therefore mean the same to Python and to JavaScript.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

_SHORT_FORMS = {
    "and": "&",
    "north": "n nth",
    "south": "s sth",
    "east": "e",
    "west": "w",
    "central": "c",
    "road": "rd",
    "street": "st str saint",  # Nothing tells one St. from the other.
    "avenue": "ave av",
    "drive": "dr",
    "lane": "ln",
    "highway": "hwy",
    "expressway": "expy expwy",
    "parkway": "pkwy",
    "boulevard": "blvd",
    "crescent": "cres",
    "circuit": "cct",
    "square": "sq",
    "place": "pl",
    "court": "ct crt",
    "terrace": "ter terr tce",
    "mount": "mt",
    "upper": "upr",
    "lower": "lwr",
    "section": "sec sect",
    "village": "vil vlg",
    "estate": "est",
    "building": "bldg",
    "block": "blk",
    "house": "hse",
    "garden": "gdn",
    "gardens": "gdns",
    "centre": "ctr center",
    "station": "stn",
    "hospital": "hosp",
}
_IN_FULL = {short: word for word, shorts in _SHORT_FORMS.items() for short in shorts.split()}
_HAN = range(0x3400, 0xA000)
_ROAD = r"(?:road|rd|street|st|highway|hwy|expressway|avenue|ave|drive|dr|lane|ln|bypass|path|track|trail)\b\.?"
_PATTERNS = {
    "apostrophe": "['’‘`]",
    "ending": "(?<=.)(?:district|section|区|區|段)$",
    # Of a road with named sections. A ferry's "Central - Peng Chau" is none.
    "section": rf"^(.+?\s{_ROAD})\s*(?:[-‐–—－(（]|section\b|stage\b).+$",
    "section_zh": r"^(.+?[路道街徑径線綫线])\s*(?:[-‐–—－(（].+|第.+段)$",
    "section_unmarked_zh": "^(.+?(?:公路|大道)).+段$",
    # What `place_phrase` puts around a name.
    "relation": r"^(?:above|below|on|in|near|at|[0-9.]+ km from)\s+|^距|(?:上方|下方|附近|[0-9.]+公里|範圍內|范围内)$",
    "comma": r"\s*[,，、]\s*",
    # With a 0 for each number. The letters go both before their numbers, or both after.
    "position": "^(?:[NSEW]?0+[NSEW]?0+|0+[NSEW]?0+[NSEW])$",
}
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_GROUPED = r"([0-9]{3}),([0-9]{3}(?:\.[0-9]+)?)"
_POSITION_STEPS = (
    ("北[緯纬]|NORTHING|NORTH", " N "),
    ("[東东][經经]|EASTING|EAST", " E "),
    ("南[緯纬]|SOUTH", " S "),
    ("西[經经]|WEST", " W "),
    ("−", "-"),
    (rf"^([^0-9]*){_GROUPED}([^0-9]+){_GROUPED}([^0-9]*)$", r"\1\2\3\4\5\6\7"),
    (r"([0-9])\s*[D°]\s*([0-9]+)\s*M\s*([0-9.]+)\s*S", r"\1 \2 \3 "),
    ("([0-9])-([0-9]+)-([0-9])", r"\1 \2 \3"),
    (r"(?<=[0-9])\s*(?:DEG|MIN|SEC|[DMO])(?![A-DF-MO-RT-VX-Z])", " "),
    (r"\b(?:LATITUDE|LONGITUDE|LAT|LONG|LON|LNG|X|Y)\b\.?|[°\u030a\u0301'\"′’‘”“度分秒:=,;/()\[\]@+]", " "),
    ("([NSEW])", r" \1 "),
)
"""Replacements that leave a position as numbers and the letters N, S, E and W. NFKC has made an O of the sign º."""


@cache
def _simplified() -> dict[int, str]:
    """Map each traditional or variant character to its simplified form, by OpenCC's tables."""
    from opencc import OpenCC

    forms = OpenCC("hk2s").convert(" ".join(map(chr, _HAN))).split(" ")
    return {code: form for code, form in zip(_HAN, forms, strict=True) if form != chr(code)}


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower()
    return text.translate(_simplified()) if any(ord(each) in _HAN for each in text) else text


def words_of(text: str) -> list[str]:
    """Split a text into its words: in lower case, in simplified characters, and with short forms written out."""
    words = re.findall(r"[^\W_]+|&", re.sub(_PATTERNS["apostrophe"], "", _folded(text)))
    return [_IN_FULL.get(word, word) for word in words]


@lru_cache(1 << 16)
def search_key(name: str) -> str:
    """Give what two spellings of one name have in common. Spaces count only between numbers."""
    key = re.sub("(?<![0-9]) | (?![0-9])", "", " ".join(words_of(name)))
    return re.sub(_PATTERNS["ending"], "", key) or name.strip()


def road_of(name: str) -> str | None:
    """Give the road of which `name` is a section, as "Tai Po Rd." of "Tai Po Rd. – Sha Tin"."""
    found = (re.match(_PATTERNS[each], name, re.I) for each in ("section", "section_zh", "section_unmarked_zh"))
    return next((each[1] for each in found if each), None)


def readings(typed: str, district_keys: Iterable[str]) -> list[tuple[str, str | None]]:
    """List what a text may mean, the likeliest first: the key of a name, and that of the district it is in, if any.

    A name with a comma and a district comes before a whole name, so that "Castle Peak Road, Tsuen Wan" is the road in
    that district, and not its Tsuen Wan section.
    """
    keys = list(district_keys)
    parts = re.split(_PATTERNS["comma"], typed.strip())
    found: list[tuple[str, str | None]] = []
    for district, rest in ((parts[-1], parts[:-1]), (parts[0], parts[1:])):
        if rest and search_key(district) in keys:
            found += [(key, search_key(district)) for key in _with_and_without_relation(", ".join(rest))]
    whole = _with_and_without_relation(typed)
    found += [(key, None) for key in whole]
    for key in whole:
        found += [(key.removesuffix(each), each) for each in keys if key.endswith(each)]
        found += [(re.sub("^[区區]", "", key.removeprefix(each)), each) for each in keys if key.startswith(each)]
    return found


def _with_and_without_relation(text: str) -> list[str]:
    return [search_key(text), search_key(re.sub(_PATTERNS["relation"], "", text.strip(), flags=re.I))]


def holds_words(name: str, typed: str, begun: bool = False) -> bool:
    """Say whether a name holds the typed words, whole and together. The last may be only `begun`."""
    phrase = " ".join(words_of(typed))
    # Chinese has no spaces to mark its words, but 不 reverses the one after it.
    pattern = f"(?<![a-z0-9不]){phrase}{'' if begun else '(?![a-z0-9])'}"
    return bool(phrase and re.search(pattern, " ".join(words_of(name))))


def position_in(typed: str) -> tuple[float, float] | None:
    """Read a position as easting and northing, or as longitude and latitude. Degrees may have minutes and seconds."""
    text = unicodedata.normalize("NFKC", typed).upper()
    for pattern, replacement in _POSITION_STEPS:
        text = re.sub(pattern, replacement, text, flags=re.ASCII)
    tokens = text.split()
    if not all(re.fullmatch(f"[NSEW]|{_NUMBER}", each) for each in tokens):
        return None
    shape = "".join(each if each.isalpha() else "0" for each in tokens)
    numbers = [each for each in tokens if not each.isalpha()]
    letters = shape.replace("0", "")
    runs = re.findall("0+", shape)
    if not re.fullmatch(_PATTERNS["position"], shape) or (len(runs) == 1 and len(numbers) % 2):
        return None
    count = len(runs[0]) if len(runs) == 2 else len(numbers) // 2
    first, second = _sexagesimal(numbers[:count]), _sexagesimal(numbers[count:])
    if first is None or second is None:
        return None
    marks = letters.rjust(2) if re.fullmatch("0+[NSEW]", shape) else letters.ljust(2)
    if re.fullmatch("[NS]{2}|[EW]{2}", marks):
        return None
    first, second = (-abs(each) if mark in "SW" else each for each, mark in zip((first, second), marks, strict=True))
    is_latitude = max(abs(first), abs(second)) <= 180 and abs(first) <= 90
    is_north_first = marks[0] in "NS" or marks[1] in "EW" if letters else is_latitude
    return (second, first) if is_north_first else (first, second)


def _sexagesimal(parts: list[str]) -> float | None:
    """Add minutes and seconds to their degrees. None if they cannot be such."""
    whole, *rest = map(float, parts)
    if len(rest) > 2 or any("." in each for each in parts[:-1]) or not all(0 <= each < 60 for each in rest):
        return None
    if rest and abs(whole) > 180:
        return None
    size = abs(whole) + sum(each / 60**place for place, each in enumerate(rest, 1))
    return -size if parts[0].startswith("-") else size


def shared_rules(names: Iterable[str]) -> dict[str, Any]:
    """Gather the tables for the report. Of the Chinese characters, it gets only the forms of those in `names`."""
    used = set(_folded("".join(set("".join(names)))))
    forms = _simplified() if any(ord(each) in _HAN for each in used) else {}
    pairs = {chr(code): form for code, form in forms.items() if form in used}
    return {
        "in_full": _IN_FULL,
        "patterns": _PATTERNS,
        "number": _NUMBER,
        "position_steps": [(pattern, replacement.replace("\\", "$")) for pattern, replacement in _POSITION_STEPS],
        "characters": ["".join(pairs), "".join(pairs.values())],
    }
