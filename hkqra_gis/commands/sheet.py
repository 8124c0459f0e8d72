from pathlib import Path

import click

from hkqra_gis.style.language import ENGLISH, LANGUAGES


# An id may start with a minus sign.
@click.command("sheet", context_settings={"ignore_unknown_options": True})
@click.argument("results", type=click.Path(file_okay=False, path_type=Path))
@click.argument("site_id", metavar="[ID]...", nargs=-1)
@click.option("--year", type=int, help="Bind the sheets of this year of the programme.")
@click.option("--top", type=click.IntRange(min=1), help="Bind the sheets of this many of the worst sites.")
@click.option(
    "--language",
    type=click.Choice(LANGUAGES, case_sensitive=False),
    default=ENGLISH,
    show_default=True,
    help="English or Traditional Chinese.",
)
@click.option(
    "--out", type=click.Path(path_type=Path), default="sheet.pdf", show_default=True, help="The PDF file to write."
)
def command(
    results: Path, site_id: tuple[str, ...], year: int | None, top: int | None, language: str, out: Path
) -> None:
    """Write a one-page PDF about a site in a RESULTS folder, or a bound set of them.

    ID is a site's id, or a map label such as C1. Coordinates, or the name of a district, road or building, give a set
    of the sites that threaten it most, and a study area's id gives its catchments. Several IDs are bound in the order
    given. With no ID, --year gives a year of the programme, and --top gives the worst sites of the whole run.
    """
    from hkqra_gis.ingest.result_folder import ResultFolder
    from hkqra_gis.style.plain_text import print_lines
    from hkqra_gis.tools.sheet import write_sheets

    print_lines(write_sheets(ResultFolder(results), site_id, top, year, language, out))
