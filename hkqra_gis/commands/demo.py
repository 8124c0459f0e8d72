from pathlib import Path

import click

from hkqra_gis.commands import run
from hkqra_gis.core.bundled import bundled_root


@click.command("demo")
@run.out_option
@click.pass_context
def command(context: click.Context, out: Path) -> None:
    """Run the synthetic sample valley."""
    context.invoke(run.command, pipeline=bundled_root() / "pipelines" / "sample.toml", out=out)
