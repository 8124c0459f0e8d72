from pathlib import Path

import click

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command("diff")
@click.argument("old", type=_FOLDER)
@click.argument("new", type=_FOLDER)
@click.option("--top", type=click.IntRange(0), default=10, show_default=True, help="Rows in each list; 0 for all.")
def command(old: Path, new: Path, top: int) -> None:
    """Show what changed between two result folders, and why: inputs, settings, the programme and the sites."""
    from hkqra_gis.ingest.result_folder import ResultFolder
    from hkqra_gis.style.plain_text import print_lines
    from hkqra_gis.tools.diff import differences

    print_lines(differences(ResultFolder(old), ResultFolder(new), top or None))
