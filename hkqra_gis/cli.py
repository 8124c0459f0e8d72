"""The `hkqra` command. Each module of `hkqra_gis.commands` holds one subcommand, named `command`."""

import importlib
import pkgutil
from typing import Any

import click

from hkqra_gis import __version__, commands
from hkqra_gis.core.errors import InputError

BAD_INPUT_STATUS = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for message in error.messages:
                click.echo(f"Error: {message}", err=True)
            ctx.exit(BAD_INPUT_STATUS)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hkqra")
def main() -> None:
    """Screen a territory for landslide risk to life."""


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(importlib.import_module(f"{commands.__name__}.{_module.name}").command)
