"""Site sheets: a PDF page for each site, from a result folder alone."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib import style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from hkqra_gis import __version__
from hkqra_gis.core.disk import write_together
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.style.language import written_in
from hkqra_gis.tools.sheet.catchment import catchment_sheet
from hkqra_gis.tools.sheet.choosing import Choice, choose, contents, totals
from hkqra_gis.tools.sheet.lettering import Lettering
from hkqra_gis.tools.sheet.page import contents_pages, sheet_page
from hkqra_gis.tools.sheet.proposed import proposed_sheet
from hkqra_gis.tools.sheet.records import Records
from hkqra_gis.tools.sheet.slope import slope_sheet

_MAKER = "hkqra_gis"
_SHEETS = {"catchments": catchment_sheet, "slopes": slope_sheet, "proposed_sites": proposed_sheet}


def write_sheets(
    folder: ResultFolder, typed: Sequence[str], top: int | None, year: int | None, language: str, out: Path
) -> list[str]:
    """Write the chosen sites' sheets to `out`, and return what to tell the user."""
    if out.suffix.lower() != ".pdf" or out.is_dir():
        raise InputError(f"{out}: a sheet is a PDF file. Give --out a file name that ends in .pdf.")
    lettering = Lettering(language)
    records = Records(folder)
    with written_in(language):
        choice = choose(records, typed, top, year)
        try:
            content = _document(records, choice, lettering)
        except KeyError as error:
            raise InputError(
                f"{folder.geopackage}: {error} is missing. The results were changed after the run. "
                "Run the pipeline again."
            ) from None
        lines = totals(choice) if choice.found else []
    write_together({out: content}, _is_untouched_sheet)
    lines.append(f"Wrote {out}, with {len(choice.sites):,} {'sheet' if len(choice.sites) == 1 else 'sheets'}.")
    if choice.left_out:
        which = "of lower risk" if choice.is_by_risk else "further down the list"
        lines.append(f"{choice.left_out:,} sites {which} are left out. A larger --top takes in more.")
    if lettering.lacking:
        lines.append(
            f"Warning: no font here can show {first_few(sorted(lettering.lacking))}, so each is written as its "
            "Unicode number. For Chinese names, install a font such as Noto Sans CJK."
        )
    return lines


def _document(records: Records, choice: Choice, lettering: Lettering) -> bytes:
    """Chinese goes in Type 3 fonts, as Matplotlib labels an OpenType font as TrueType, which a viewer may refuse."""
    had_chinese = lettering.has_chinese
    buffer = io.BytesIO()
    about = {"Title": choice.title, "Creator": f"{_MAKER} {__version__}", "CreationDate": None}
    with (
        style.context(["default", {"pdf.fonttype": 3 if had_chinese else 42}]),
        PdfPages(buffer, metadata=about) as pdf,
    ):
        for page in _pages(records, choice, lettering):
            if lettering.has_chinese != had_chinese:
                break
            pdf.savefig(page, dpi=150)
    return buffer.getvalue() if lettering.has_chinese == had_chinese else _document(records, choice, lettering)


def _pages(records: Records, choice: Choice, lettering: Lettering) -> Iterator[Figure]:
    if choice.is_set:
        yield from contents_pages(records, choice.title, *contents(choice), lettering)
    for number, (layer, site_id) in enumerate(choice.sites, 1):
        sheet = _SHEETS[layer](records, records.site(layer, site_id))
        yield sheet_page(records, sheet, lettering, number if choice.is_set else None)


def _is_untouched_sheet(path: Path) -> bool:
    """Whether it is a sheet with no one's notes on it. A viewer adds those after the end, or writes the file anew."""
    content = path.read_bytes()
    is_as_written = content.count(b"%%EOF") == 1 and b"/Producer (Matplotlib" in content and b"/Annot " not in content
    return is_as_written and f"/Creator ({_MAKER} ".encode() in content
