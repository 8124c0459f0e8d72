"""Text on a page: which fonts show it, how wide it is and where its lines break. It is never read as markup."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import LoadFlags

from hkqra_gis.core.errors import InputError
from hkqra_gis.style.charts import CHINESE_FONTS, INK
from hkqra_gis.style.language import CHINESE

_LATIN_FONT = "DejaVu Sans"
"""It comes with Matplotlib."""
_TRIAL_TEXT = "山泥傾瀉風險"
_WIDE = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0003134f"
# A line may break at a space or beside a Chinese character, but never before a closing mark or after an opening one.
_PIECE = re.compile(rf"[（「]*(?:[{_WIDE}]|[^\s{_WIDE}]+)[，。、；：）」？！]* *| +")


class Lettering:
    def __init__(self, language: str) -> None:
        chinese = _chinese_fonts()[:1]
        if language == CHINESE and not chinese:
            raise InputError(
                "This computer has no font that can show Chinese, so no sheet was written. Install one, such as Noto "
                "Sans CJK (the package fonts-noto-cjk on Debian and Ubuntu), or use --language en."
            )
        self.families = (*chinese, _LATIN_FONT) if language == CHINESE else (_LATIN_FONT, *chinese)
        self.scale = 1.1 if language == CHINESE else 1.0
        """Chinese needs larger type, and has the room for it."""
        self.has_chinese = language == CHINESE
        """Whether any text so far has needed the Chinese font."""
        self.lacking: set[str] = set()
        """The characters that no font could show."""

    def style(self, size_pt: float, bold: bool = False, colour: str = INK) -> dict[str, Any]:
        """Arguments for Matplotlib's `text`. A ligature would stop a search of the file from finding its word."""
        font = {"family": list(self.families), "size": size_pt, "weight": "bold" if bold else "normal"}
        return font | {"color": colour, "parse_math": False, "fontfeatures": ["-liga", "-clig"]}

    def shown(self, text: str) -> str:
        """One line, in which a character that would print as a box is its Unicode number."""
        text = " ".join(unicodedata.normalize("NFC", text).split())
        text = "".join(each for each in text if unicodedata.category(each) not in ("Cc", "Cf"))
        lacking = {each for each in text if _advance(self.families, False, each) is None}
        self.lacking |= lacking
        self.has_chinese |= any(_advance((_LATIN_FONT,), False, each) is None for each in set(text) - lacking)
        return "".join(f"[U+{ord(each):04X}]" if each in lacking else each for each in text)

    def width_pt(self, text: str, size_pt: float, bold: bool = False) -> float:
        return size_pt * sum(_advance(self.families, bold, each) or 1.0 for each in text)

    def lines(self, text: str, width_pt: float, size_pt: float, bold: bool = False, most: int = 12) -> list[str]:
        """Text beyond `most` lines gives way to an ellipsis."""
        lines = [""]
        for piece in self._pieces(self.shown(text), width_pt, size_pt, bold):
            if lines[-1] and self.width_pt(lines[-1] + piece.rstrip(), size_pt, bold) > width_pt:
                lines.append("")
            lines[-1] += piece
        if len(lines) > most:
            last = lines[most - 1] + lines[most]
            while last and self.width_pt(f"{last}…", size_pt, bold) > width_pt:
                last = last[:-1]
            lines[most - 1 :] = [f"{last}…"]
        return [line.rstrip() for line in lines]

    def _pieces(self, text: str, width_pt: float, size_pt: float, bold: bool) -> Iterator[str]:
        for piece in _PIECE.findall(text):
            yield from piece if self.width_pt(piece.rstrip(), size_pt, bold) > width_pt else [piece]


def _chinese_fonts() -> list[str]:
    def usable() -> list[str]:
        installed = [name for name in CHINESE_FONTS if name in font_manager.get_font_names()]
        return [name for name in installed if all(_advance((name,), False, each) for each in _TRIAL_TEXT)]

    if not usable():
        # Matplotlib keeps the list of fonts that it made on first use, and one may have been installed since.
        for path in set(font_manager.findSystemFonts()) - {font.fname for font in font_manager.fontManager.ttflist}:
            with suppress(OSError, RuntimeError, ValueError):
                font_manager.fontManager.addfont(path)
    return usable()


@cache
def _advance(families: tuple[str, ...], bold: bool, character: str) -> float | None:
    """A character's width as a share of the type size, in the first family that has it."""
    for family in families:
        wanted = font_manager.FontProperties(family=[family], weight="bold" if bold else "normal")
        font = font_manager.get_font(font_manager.findfont(wanted))
        if font.get_char_index(ord(character)):
            font.set_size(100, 72)
            return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100
    return None
