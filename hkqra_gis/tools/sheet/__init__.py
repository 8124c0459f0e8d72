"""Site sheets: a PDF page for each site, from a result folder alone."""

import io
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from matplotlib import style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from hkqra_gis import __version__
from hkqra_gis.core.disk import created, patiently
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.style.language import written_in
from hkqra_gis.tools.sheet.catchment import catchment_sheet
from hkqra_gis.tools.sheet.choosing import Choice, choose, contents
from hkqra_gis.tools.sheet.lettering import Lettering
from hkqra_gis.tools.sheet.page import contents_pages, sheet_page
from hkqra_gis.tools.sheet.proposed import proposed_sheet
from hkqra_gis.tools.sheet.records import Records
from hkqra_gis.tools.sheet.slope import slope_sheet

_SHEETS = {"catchments": catchment_sheet, "slopes": slope_sheet, "proposed_sites": proposed_sheet}


def write_sheets(folder: ResultFolder, typed: str | None, top: int | None, language: str, out: Path) -> list[str]:
    """Returns what to tell the user."""
    if out.suffix.lower() != ".pdf" or out.is_dir():
        raise InputError(f"{out}: a sheet is a PDF file. Give --out a file name that ends in .pdf.")
    lettering = Lettering(language)
    records = Records(folder)
    with written_in(language):
        choice = choose(records, typed, top)
        try:
            content = _document(records, choice, lettering)
        except KeyError as error:
            raise InputError(
                f"{folder.geopackage}: {error} is missing. The results were changed after the run. "
                "Run the pipeline again."
            ) from None
    _save(content, out)
    lines = [f"Wrote {out}, with {len(choice.sites):,} {'sheet' if len(choice.sites) == 1 else 'sheets'}."]
    if choice.left_out:
        lines.append(f"{choice.left_out:,} sites of lower risk are left out. A larger --top takes in more.")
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
    about = {"Title": choice.title, "Creator": f"hkqra_gis {__version__}", "CreationDate": None}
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


def _save(content: bytes, out: Path) -> None:
    """The whole file or none of it."""
    draft = out.with_name(f".hkqra-draft-{uuid.uuid4().hex[:8]}")
    try:
        with created(out.parent):
            try:
                draft.write_bytes(content)
                patiently(partial(draft.replace, out))
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error.strerror}). Close it if it is open, or name another file with --out."
        ) from None
