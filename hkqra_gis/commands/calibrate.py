from pathlib import Path

import click


@click.command("calibrate")
@click.argument("pipeline", type=click.Path(path_type=Path))
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="The model file to write.")
@click.option("--years", type=float, help="The years that the recent landslides span, or runout.inventory_years.")
@click.option("--area", help='Polygons of the ground that was mapped, or "dem" for all; or the input `inventory_area`.')
def command(pipeline: Path, out: Path, years: float | None, area: str | None) -> None:
    """Fit the runout model to the crowns and trails of a PIPELINE file."""
    from hkqra_gis.style.plain_text import printable
    from hkqra_gis.tools.calibrate.files import require_room, summary_lines, write_calibration
    from hkqra_gis.tools.calibrate.fitting import calibrate, open_pipeline

    context = open_pipeline(pipeline, years, area)
    require_room(out, context.settings)
    calibration = calibrate(context)
    write_calibration(calibration, out)
    for line in summary_lines(calibration, context.problems, out):
        click.echo(printable(line))
