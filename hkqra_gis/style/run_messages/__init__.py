"""A run's problems and warnings, in the language that is being written, and what each warning means for the figures.

A run records them as finished English, which is matched here against patterns such as "{0} rows have no date".
What stands in a place is matched in its turn, unless the pattern quotes it.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib import resources
from itertools import accumulate
from typing import Any, NamedTuple

from hkqra_gis.style.language import ENGLISH, current_language

START, END = "\x02", "\x03"
"""Within Chinese, these enclose what is left in English: names, values, and any message that is not known."""
_PLACE = re.compile(r"\{(\d)\}")
_LEFT = re.compile(f"{START}(.*?){END}", re.DOTALL)
_PROSE = re.compile(r"\b[a-z]+ [a-z]+\b")
_LEAST_SURE_LETTERS = 12
"""A shorter pattern, such as "no {0}", could match any sentence by chance."""


class Pattern(NamedTuple):
    english: str
    chinese: str
    kind: str = ""
    is_join: bool = False


class Reading(NamedTuple):
    chinese: str
    kind: str = ""
    is_known: bool = True

    def left_in_english(self) -> list[str]:
        return _LEFT.findall(self.chinese)


class PlainWarning(NamedTuple):
    input: str
    means: str
    details: list[str]


def in_language(message: str) -> str:
    """Give a problem or an action in the current language."""
    return message if current_language() == ENGLISH else read(message).chinese


def warning_in_language(warning: str) -> str:
    """Give a whole warning in the current language, as plain text."""
    if current_language() == ENGLISH:
        return warning
    name, _, message = warning.partition(": ")
    return f"{name}：{_read_warning(message).chinese}".replace(START, "").replace(END, "")


def plain_warnings(warnings: Iterable[str]) -> list[PlainWarning]:
    """Say what a run's warnings mean, in the current language. Those of one input and one kind are put together."""
    is_english = current_language() == ENGLISH
    found: dict[tuple[str, str], list[str]] = {}
    for warning in warnings:
        name, _, message = warning.partition(": ")
        reading = _read_warning(message)
        details = f"{warning}." if is_english else f"{START}{name}{END}：{reading.chinese}。"
        found.setdefault((name, reading.kind or "unknown"), []).append(details)
    kinds = _file("warnings")
    return [
        PlainWarning(name, kinds[kind]["means" if is_english else "means_zh"], details)
        for (name, kind), details in found.items()
    ]


def _read_warning(message: str) -> Reading:
    """Read a problem and its action, either of which may hold the semicolon that parts them."""
    pairs = [(read(message[: at.start()]), read(message[at.end() :])) for at in re.finditer("; ", message)]
    readings = [Reading(f"{problem.chinese}；{action.chinese}", problem.kind) for problem, action in pairs]
    return min(readings or [read(message)], key=lambda each: (not each.kind, _letters_left(each)))


@lru_cache(4096)
def read(message: str) -> Reading:
    """Translate by the pattern that leaves least in English; of equals, by a join or else the longest."""
    whole, with_places = _index()
    if message in whole:
        return Reading(whole[message].chinese, whole[message].kind)
    readings = (_read_as(pattern, message) for fixed, pattern in with_places if fixed in message)
    return min(filter(None, readings), key=_letters_left, default=_left(message))


def _read_as(pattern: Pattern, message: str) -> Reading | None:
    parts = _PLACE.split(pattern.english)[::2]
    found = re.fullmatch("(.+?)".join(map(re.escape, parts)), message, re.DOTALL)
    if not found or any(value.count('"') % 2 or value.count("`") % 2 for value in found.groups()):
        return None
    is_quoted = [text.endswith(('"', "'")) or text.count("`") % 2 for text in accumulate(parts[:-1])]
    values = [_left(text) if quoted else read(text) for text, quoted in zip(found.groups(), is_quoted, strict=True)]
    kind = pattern.kind or next((value.kind for value in values if value.kind and pattern.is_join), "")
    reading = Reading(_PLACE.sub(lambda place: values[int(place[1])].chinese, pattern.chinese), kind)
    if pattern.is_join:
        return reading if any(value.is_known for value in values) else None
    unquoted = " | ".join(value.chinese for value, quoted in zip(values, is_quoted, strict=True) if not quoted)
    is_sure = sum(map(str.isalpha, pattern.english)) >= _LEAST_SURE_LETTERS
    return reading if is_sure or not _PROSE.search(re.sub('".*?"', "", unquoted)) else None


def _left(text: str) -> Reading:
    return Reading(f"{START}{text}{END}" if re.search("[A-Za-z]", text) else text, is_known=False)


def _letters_left(reading: Reading) -> int:
    return sum(map(str.isalpha, "".join(reading.left_in_english())))


def patterns() -> Iterator[Pattern]:
    for kind, table in _file("warnings").items():
        yield from (Pattern(english, chinese, kind) for english, chinese in table["problems"].items())
    for name, table in _file("others").items():
        yield from (Pattern(english, chinese, is_join=name == "joins") for english, chinese in table.items())


@cache
def _index() -> tuple[dict[str, Pattern], list[tuple[str, Pattern]]]:
    """Give the patterns that have no place, by their text; and the rest, each with its longest fixed part."""
    ordered = sorted(patterns(), key=lambda each: (not each.is_join, -len(each.english)))
    whole = {each.english: each for each in ordered if not _PLACE.search(each.english)}
    return whole, [(max(_PLACE.split(each.english), key=len), each) for each in ordered if each.english not in whole]


@cache
def _file(name: str) -> dict[str, Any]:
    return tomllib.loads((resources.files(__name__) / f"{name}.toml").read_text(encoding="utf-8"))
