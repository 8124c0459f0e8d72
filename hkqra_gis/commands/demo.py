from pathlib import Path

import click

from hkqra_gis.commands import run


@click.command("demo")
@run.out_option
@click.pass_context
def command(context: click.Context, out: Path) -> None:
    """Run the synthetic sample valley."""
    package = Path(__file__).resolve().parent.parent
    # A wheel carries the sample inside the package; a checkout has it alongside.
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent
    context.invoke(run.command, pipeline=root / "pipelines" / "sample.toml", out=out)
