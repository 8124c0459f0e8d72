"""Where everything stands on an A4 page. Positions are in points from its top left corner."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hkqra_gis import __version__
from hkqra_gis.publish.report.provenance import uses_sample_data
from hkqra_gis.style.charts import GREY, INK
from hkqra_gis.style.language import CHINESE, current_language, tr
from hkqra_gis.tools.sheet.content import Block, Checklist, Heading, Sheet, Table, sentences
from hkqra_gis.tools.sheet.drawing import Picture
from hkqra_gis.tools.sheet.lettering import Lettering
from hkqra_gis.tools.sheet.records import Records

_WIDTH, _HEIGHT = 595.28, 841.89
_MARGIN = 38.0
_INSIDE = _WIDTH - 2 * _MARGIN
_GUTTER = 18.0
_COLUMN = (_INSIDE - _GUTTER) / 2
_PLAN_WIDTH = 300.0
_FOOT = _HEIGHT - 62.0
_PICTURE_HEIGHTS = (130.0, 290.0)
_BELOW_PICTURES = 46.0
_TEXT_PT = 7.8
_SHRINKING = (1.0, 0.95, 0.9, 0.85, 0.8, 0.76)
_LEADING = 1.38
_RULE_COLOUR = "#c9ced3"
_ROWS_A_PAGE = 25


class _Page:
    """Each method that sets text returns the height at which the next may start. With no figure, it only measures."""

    def __init__(self, lettering: Lettering, is_drawn: bool = True) -> None:
        self.lettering = lettering
        self.is_drawn = is_drawn
        self.figure = Figure(figsize=(_WIDTH / 72, _HEIGHT / 72))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(_HEIGHT, 0), zorder=1)
        self.axes.set_axis_off()

    def text(
        self,
        x: float,
        y: float,
        width: float,
        text: str,
        size: float = _TEXT_PT,
        bold: bool = False,
        colour: str = INK,
        most: int = 12,
        to_right: bool = False,
    ) -> float:
        step = size * _LEADING
        size *= self.lettering.scale
        for line in self.lettering.lines(text, width, size, bold, most):
            if self.is_drawn and line:
                style = self.lettering.style(size, bold, colour)
                self.axes.text(x + width * to_right, y + size, line, ha="right" if to_right else "left", **style)
            y += step * self.lettering.scale
        return y

    def box(self, x: float, y: float, width: float, height: float, fill: str, edge: str = "none") -> None:
        if self.is_drawn:
            self.axes.add_artist(Rectangle((x, y), width, height, facecolor=fill, edgecolor=edge, linewidth=0.6))

    def table(self, x: float, y: float, width: float, table: Table) -> float:
        """What follows a line break in a cell is small print."""
        for number, row in enumerate([table.headings, *table.rows]):
            left = x
            bottom = y
            for column, (cell, share) in enumerate(zip(row, table.widths, strict=True)):
                to_right = column >= table.texts
                room = width * share - 4
                end = y
                for is_small, part in enumerate(cell.rsplit("\n", 1), number == 0):
                    size, colour = (_TEXT_PT - 1.2, GREY) if is_small else (_TEXT_PT - 0.3, INK)
                    end = self.text(left + 4 * to_right, end, room, part, size, False, colour, 2, to_right)
                bottom = max(bottom, end)
                left += width * share
            self.box(x, bottom + 1, width, 0.4, _RULE_COLOUR)
            y = bottom + 2.5
        return y

    def column(self, x: float, y: float, blocks: Sequence[Block]) -> float:
        for block in blocks:
            y = self.text(x, y, _COLUMN, block.heading, _TEXT_PT + 1.4, bold=True) + 1.5
            for part in filter(None, block.parts):
                if isinstance(part, Table):
                    y = self.table(x, y, _COLUMN, part)
                elif isinstance(part, Checklist):
                    for item in filter(None, part.items):
                        self.box(x + 0.5, y + 2.8, 5.5, 5.5, "none", INK)
                        y = self.text(x + 11, y, _COLUMN - 11, item) + 1.5
                else:
                    y = self.text(x, y, _COLUMN, part)
                y += 2.5
            y += 5
        return y

    def picture(self, x: float, y: float, width: float, height: float, draw: Callable[[Picture], None]) -> None:
        top = y + 15
        axes = self.figure.add_axes((x / _WIDTH, 1 - (top + height) / _HEIGHT, width / _WIDTH, height / _HEIGHT))
        axes.set_axis_off()
        picture = Picture(axes, self.lettering, (width, height))
        draw(picture)
        self.box(x, top, width, height, "none", _RULE_COLOUR)
        self.text(x, y, width, picture.title, _TEXT_PT + 1.4, bold=True, most=1)
        y = top + height + 3
        size = _TEXT_PT - 1.4
        left = x
        for words, (colour, marker) in picture.key.items():
            needed = 18 + self.lettering.width_pt(words, size * self.lettering.scale)
            if left + needed > x + width + 8:
                left = x
                y += size * 1.5
            self.axes.plot(left + 3, y + 4.3, marker, color=colour, markersize=4.5, markeredgewidth=1.3, scalex=False)
            self.text(left + 9, y, needed, words, size, colour=GREY)
            left += needed
        self.text(x, y + size * 1.5 * bool(picture.key), width, picture.note, size, colour=GREY, most=4)

    def frame(self, records: Records, number: int | None) -> float:
        """The lines at the head and the foot of every page."""
        kind = tr("Site sheet") if number is None else tr("Site sheet {n}", n=number)
        y = self.text(_MARGIN, 28, _INSIDE, f"{tr('Landslide risk screening')} · {kind}", colour=GREY)
        if uses_sample_data(records.summary):
            self.text(_MARGIN, 28, _INSIDE, tr("Synthetic sample data: not a real place"), bold=True, to_right=True)
        self.box(_MARGIN, _FOOT, _INSIDE, 0.6, _RULE_COLOUR)
        caution = tr("This is screening, not a site assessment. Only a geotechnical engineer’s study can confirm it.")
        below = self.text(_MARGIN, _FOOT + 4, _INSIDE, caution, _TEXT_PT - 1, bold=True)
        small_print = sentences(
            tr("From the run of {date}.", date=records.summary["created"][:10]),
            tr("Coordinates are in {0}.").format(records.summary["crs"]) if records.summary.get("crs") else None,
            tr(
                "Made by hkqra_gis {0}, an independent implementation of published methods. It is not a product of "
                "the Geotechnical Engineering Office."
            ).format(__version__),
            tr("The Chinese is model-translated. Where the two differ, the English holds.")
            if current_language() == CHINESE
            else None,
        )
        self.text(_MARGIN, below, _INSIDE, small_print, _TEXT_PT - 1.6, colour=GREY)
        return y + 3

    def heading(self, y: float, heading: Heading) -> float:
        y = self.text(_MARGIN, y, _INSIDE, heading.title, 15, bold=True, most=2)
        if heading.place:
            y = self.text(_MARGIN, y, _INSIDE, heading.place, 11, most=2)
        y = self.text(_MARGIN, y + 1, _INSIDE, heading.about, colour=GREY, most=2) + 6
        width = self.lettering.width_pt(heading.verdict, 8.5 * self.lettering.scale, bold=True) + 20
        self.box(_MARGIN, y, _INSIDE, 24, "#f1f3f5")
        self.box(_WIDTH - _MARGIN - width, y, width, 24, heading.colour)
        # A long finding is set smaller, as cutting it short would cut its figure.
        room = _INSIDE - width - 12
        needed = self.lettering.width_pt(heading.finding, 10 * self.lettering.scale, bold=True)
        self.text(_MARGIN + 8, y + 5, room, heading.finding, min(10, 9.7 * room / needed), bold=True, most=1)
        ink = "white" if sum(to_rgb(heading.colour)) < 1.3 else INK
        self.text(_WIDTH - _MARGIN - width + 10, y + 6.5, width, heading.verdict, 8.5, bold=True, colour=ink)
        return y + 32


def sheet_page(records: Records, sheet: Sheet, lettering: Lettering, number: int | None) -> Figure:
    """The pictures take the height that the words leave. Words that would run off the page are set smaller."""
    page = _Page(lettering)
    y = page.heading(page.frame(records, number), sheet.heading)
    least, most = _PICTURE_HEIGHTS
    room = _FOOT - y - _BELOW_PICTURES - 15
    usual_scale = lettering.scale
    for shrunk in _SHRINKING:
        lettering.scale = usual_scale * shrunk
        words_height, left, right = _columns(sheet, lettering)
        if words_height <= room - least:
            break
    height = min(max(room - words_height, least), most)
    page.column(_MARGIN, y + 15 + height + _BELOW_PICTURES, left)
    page.column(_MARGIN + _COLUMN + _GUTTER, y + 15 + height + _BELOW_PICTURES, right)
    lettering.scale = usual_scale
    page.picture(_MARGIN, y, _PLAN_WIDTH, height, sheet.plan)
    page.picture(_MARGIN + _PLAN_WIDTH + _GUTTER, y, _INSIDE - _PLAN_WIDTH - _GUTTER, height, sheet.section)
    return page.figure


def _columns(sheet: Sheet, lettering: Lettering) -> tuple[float, Sequence[Block], Sequence[Block]]:
    """Measure the taller column. The right one's last block goes to the foot of the left if that evens them."""
    trial = _Page(lettering, is_drawn=False)
    left, right, last = (trial.column(0, 0, each) for each in (sheet.left, sheet.right[:-1], sheet.right[-1:]))
    if left < right:
        return max(left + last, right), [*sheet.left, *sheet.right[-1:]], sheet.right[:-1]
    return max(left, right + last), sheet.left, sheet.right


def contents_pages(records: Records, title: str, totals: str, table: Table, lettering: Lettering) -> Iterator[Figure]:
    for first in range(0, len(table.rows), _ROWS_A_PAGE):
        page = _Page(lettering)
        y = page.text(_MARGIN, page.frame(records, None), _INSIDE, title, 15, bold=True, most=1)
        y = page.text(_MARGIN, y + 2, _INSIDE, totals, 9)
        page.table(_MARGIN, y + 8, _INSIDE, replace(table, rows=table.rows[first : first + _ROWS_A_PAGE]))
        yield page.figure
