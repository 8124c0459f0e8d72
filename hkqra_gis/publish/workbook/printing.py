"""How the sheets look, on the screen and on paper."""

from typing import Any

from hkqra_gis.style.colours import RISK_CLASSES
from hkqra_gis.style.language import tr

HEADING = {"bold": True, "font_color": "#ffffff", "bg_color": "#24364b", "text_wrap": True, "valign": "top"}
_A4 = 9
_PAGE_CHARACTERS = 125
"""What a landscape page holds at full size."""
_LEAST_SCALE = 0.75
"""Of 11-point type, so that nothing prints under 8 points."""
_DARK_FROM_PLL = 1e-4


def risk_fill(pll: float) -> dict[str, str]:
    """The map's colour for a PLL, with ink that can be read on it."""
    risk_class = next(each for each in reversed(RISK_CLASSES) if pll >= each.lower)
    return {"bg_color": risk_class.colour, "font_color": "#ffffff" if pll >= _DARK_FROM_PLL else "#000000"}


def number_pages(sheet: Any) -> None:
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)
    sheet.set_footer(f"&L&8{tr('Screening, not a site assessment')}&C&8&A&R&8&P / &N")


def set_up_list(sheet: Any, width: float, naming_columns: int) -> None:
    """A list too wide for the page goes on over further ones, each with the first `naming_columns` again."""
    number_pages(sheet)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    if width * _LEAST_SCALE <= _PAGE_CHARACTERS:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.set_print_scale(round(100 * _LEAST_SCALE))
        sheet.repeat_columns(0, naming_columns - 1)
        sheet.print_across()
