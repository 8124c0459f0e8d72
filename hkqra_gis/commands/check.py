from pathlib import Path

import click

from hkqra_gis.core.errors import InputError

_MOST_NOTES = 25


@click.command("check")
@click.argument("pipeline", type=click.Path(dir_okay=False, path_type=Path))
def command(pipeline: Path) -> None:
    """Report every problem with a PIPELINE file and its inputs, without running it."""
    from hkqra_gis.tools.check import check_pipeline

    findings = check_pipeline(pipeline)
    for name, description in findings.inputs.items():
        click.echo(f"{name:<20} {description}")
    for note in findings.notes[:_MOST_NOTES]:
        click.echo(f"Note: {note}")
    if len(findings.notes) > _MOST_NOTES:
        click.echo(f"Note: {len(findings.notes) - _MOST_NOTES:,} more kinds, which a run lists in problems.csv")
    for warning in findings.warnings:
        click.echo(f"Warning: {warning}")
    if findings.expectation:
        click.echo(findings.expectation)
    if findings.errors:
        raise InputError(*findings.errors)
    click.echo("Ready to run.")
