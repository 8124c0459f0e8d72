from pathlib import Path

import click


@click.command("calibrate")
@click.argument("pipeline", type=click.Path(path_type=Path))
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="The model file to write.")
@click.option("--years", type=float, help="The years that the recent landslides span, or runout.inventory_years.")
@click.option("--area", help='Polygons of the ground that was mapped, or "dem" for all; or the input `inventory_area`.')
@click.option("--record", is_flag=True, help="Fit the factors by the record instead, to the input `incidents`.")
def command(pipeline: Path, out: Path, years: float | None, area: str | None, record: bool) -> None:
    """Fit the runout model to the crowns and trails of a PIPELINE file, or the factors by the record to its incidents.

    The factors can also be fitted to the result folder of such a run, given in place of the file.
    """
    from hkqra_gis.style.plain_text import printable
    from hkqra_gis.tools.calibrate.files import require_room, summary_lines, write_calibration
    from hkqra_gis.tools.calibrate.fitting import calibrate, open_pipeline
    from hkqra_gis.tools.calibrate.record import has_only_a_record

    if record or has_only_a_record(pipeline):
        if area:
            raise click.UsageError("--area is for the runout model. For the incidents, set `extent` or `district`.")
        _calibrate_record(pipeline, out, years)
        return
    context = open_pipeline(pipeline, years, area)
    require_room(out, context.settings)
    calibration = calibrate(context)
    write_calibration(calibration, out)
    for line in summary_lines(calibration, context.problems, out):
        click.echo(printable(line))
    if context.settings.inputs.incidents:
        click.echo("Then run this again with --record and another --out, to refit the factors by the record.")


def _calibrate_record(pipeline: Path, out: Path, years: float | None) -> None:
    import hkqra_gis
    from hkqra_gis.style.plain_text import printable
    from hkqra_gis.tools.calibrate.record import fit_record, record_lines, require_room, write_factors

    require_room(out)
    if not pipeline.is_dir():
        own_years = {} if years is None else {"years": years}
        # An earlier file of factors has no bearing on the fit, and may be the one that is about to be written.
        results = hkqra_gis.run(pipeline, uncertainty={"draws": 0}, record={"factors": None} | own_years)
    elif years is None:
        results = hkqra_gis.read_results(pipeline)
    else:
        raise click.UsageError("--years cannot change a finished run. Set `years` under [record], and run it again.")
    factors = fit_record(results)
    write_factors(factors, out)
    for line in record_lines(results, factors, out):
        click.echo(printable(line))
