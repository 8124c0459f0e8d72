from pathlib import Path

import click


# An id may start with a minus sign.
@click.command("explain", context_settings={"ignore_unknown_options": True})
@click.argument("results", type=click.Path(file_okay=False, path_type=Path))
@click.argument("site_id", metavar="ID")
def command(results: Path, site_id: str) -> None:
    """Print the whole calculation for a catchment, facility or slope in a RESULTS folder.

    ID may also be a map label such as C1, coordinates, or the name of a building, road, district or proposed site.
    A name may have its district after it, as in "Kennedy Road, Wan Chai".
    """
    from hkqra_gis.ingest.result_folder import ResultFolder
    from hkqra_gis.style.plain_text import print_lines
    from hkqra_gis.tools.explain import explain

    print_lines(explain(ResultFolder(results), site_id))
