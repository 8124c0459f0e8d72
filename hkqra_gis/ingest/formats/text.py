"""Bytes to text, for files that may not state their encoding."""

import codecs
import re

from hkqra_gis.core.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("big5hkscs", "cp950", "gb18030", "cp1252")
_SPELLINGS = {"hkscs": "big5hkscs", "big5": "big5hkscs", "950": "big5hkscs", "936": "gbk", "65001": "utf-8"}
# Characters of Hong Kong's place names, in both scripts. Big5 and GBK often both decode; these tell which is meant.
_PLACE_CHARACTERS = frozenset(
    "道路街村山灣湾大樓楼廈厦園园苑邨屋中心學学校東东西南北上下新港香九龍龙田沙水石角頭头坑涌埔門门青公花場场站院"
    "徑径里台臺座號号閣阁島岛嶼屿海河橋桥區区仔澳塘朗貢贡城第一二三小長长安華华金天平坡斜屯元深埗咀嘴壆磡鰂脷"
)
_SAMPLE_BYTES = 200_000


def codec_named(name: str) -> str:
    name = _SPELLINGS.get(name.strip().casefold(), name.strip())
    try:
        b"\x20\x00\x00\x00".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f'the encoding "{name}" is unknown. Try "utf-8", "big5hkscs" or "gbk".') from None


def decode(data: bytes, stated: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be inferred from the characters."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = encoding or (codec_named(stated) if stated else _unmarked_utf16(data))
    inferred = None
    if encoding is None:
        encoding = infer_encoding(data)
        inferred = None if encoding == "utf-8" else encoding
    try:
        return data.decode(encoding).lstrip("\ufeff"), inferred
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding} text. Save the file as UTF-8, or set `encoding`.") from None


def infer_encoding(data: bytes) -> str:
    """UTF-8 if it decodes; else the legacy encoding under which the text reads most naturally."""
    if try_decode(data, "utf-8") is not None:
        return "utf-8"
    lenient = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if broken and sum(not character.isascii() for character in lenient) > 4 * broken:
        return "utf-8"  # Mostly sound UTF-8, whose stray bytes are then reported where they are.
    readings = {name: text for name in _LEGACY if (text := try_decode(data, name)) is not None}
    if not readings:
        raise InputError("its text is not UTF-8, Big5, GBK or Windows-1252. Save it as UTF-8, or set `encoding`.")
    return max(readings, key=lambda name: _naturalness(readings[name], name))


def try_decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _naturalness(text: str, encoding: str) -> float:
    runs = re.findall(r"[^\x00-\x7f]+", text)[:_SAMPLE_BYTES]
    if encoding == "cp1252":
        # Western accents and signs stand alone or in pairs; misread Chinese comes in longer runs.
        return 1.2 * sum(len(run) <= 2 and run[0] not in "¤¥¦§¨ª«¬" for run in runs) / len(runs)
    scores = [_commonness(character, encoding) for run in runs for character in run]
    lone = sum(len(run) == 1 and run not in _PLACE_CHARACTERS for run in runs) / len(runs)
    return sum(scores) / len(scores) + 0.3 - lone


def _commonness(character: str, encoding: str) -> float:
    if character in _PLACE_CHARACTERS:
        return 3.0
    # Both standards keep their everyday characters in one range.
    low, high = (b"\xb0\xa1", b"\xd7\xf9") if encoding == "gb18030" else (b"\xa4\x40", b"\xc6\x7e")
    code = character.encode(encoding, "replace")
    return float(low <= code <= high and (encoding != "gb18030" or code[-1] >= 0xA1))
