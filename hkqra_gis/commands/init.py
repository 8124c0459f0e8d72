import os
from pathlib import Path

import click

from hkqra_gis.core.disk import adding_files
from hkqra_gis.core.errors import InputError

_FILE_NAME = "pipeline.toml"


@click.command("init")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help=f"The pipeline file to write. By default {_FILE_NAME} in FOLDER, or here if FOLDER is read-only.",
)
def command(folder: Path, out: Path | None) -> None:
    """Write a pipeline file for the data in a FOLDER."""
    from hkqra_gis.ingest.confirm_marks import confirm_marks_in
    from hkqra_gis.ingest.messages import about
    from hkqra_gis.tools.init.draft import draft_pipeline

    writable = os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222
    out = out or (folder if writable else Path())
    out = out / _FILE_NAME if out.is_dir() else out
    if os.path.lexists(out):
        raise InputError(f"{out} is already there, and is never overwritten. Name another file with --out.")
    with about(str(folder)):
        text, chosen = draft_pipeline(folder.resolve(), out.parent.resolve())
        if not chosen:
            unused = text.partition("# Not used:\n")[2].replace("# ", "  ").rstrip()
            raise InputError(f"no input was recognised. Give the folder that holds the GIS files.\n{unused}".rstrip())
    with adding_files(out.parent) as staging:
        (staging / out.name).write_text(text, encoding="utf-8", errors="replace")
    for role, source in chosen.items():
        click.echo(f"{role:<16} {source}")
    click.echo(f"\nWrote {out}.")
    for line, question in confirm_marks_in(text):
        click.echo(f"Confirm at line {line}: {question}")
    click.echo(f'Next: hkqra check "{out}"')
