from pathlib import Path

import click


@click.command("plugin")
@click.option(
    "--out", type=click.Path(path_type=Path), default="hkqra.zip", show_default=True, help="The zip to write."
)
def command(out: Path) -> None:
    """Write the QGIS plugin, as a zip to install in QGIS."""
    from hkqra_gis.tools.plugin.archive import write_plugin

    path = write_plugin(out)
    click.echo(f"Wrote {path}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
