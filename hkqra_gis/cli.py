"""The `hkqra` command. Each module of `hkqra_gis.commands` holds one subcommand, named `command`."""

import codecs
import importlib
import io
import pkgutil
import sys
import unicodedata
from typing import Any

import click

from hkqra_gis import __version__, commands
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal

BAD_INPUT_STATUS = 2


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """m2 for m², and an escape for a character that has no likeness."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    likeness = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return likeness.strip() or ascii(character)[1:-1], error.start + 1


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows, redirected output is in the system's code page, which lacks many characters.
        codecs.register_error("nearest_ascii", _nearest_ascii)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="nearest_ascii")
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for message in error.messages:
                click.echo(f"Error: {message}", err=True)
            ctx.exit(BAD_INPUT_STATUS)
        except MemoryError:
            click.echo(
                "Error: the machine ran out of memory. Close other programs, or ask for less: set `extent`, a larger "
                "inputs.dem.cell_size, or a smaller compute.tile_m.",
                err=True,
            )
            ctx.exit(BAD_INPUT_STATUS)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hkqra")
def main() -> None:
    """Screen a territory for landslide risk to life."""


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    _command.callback = own_gdal(owns_process=True)(_command.callback)
    main.add_command(_command)
