from pathlib import Path

import click


@click.command("site")
@click.argument("results", type=click.Path(file_okay=False, path_type=Path))
@click.argument("catchment_ids", metavar="CATCHMENT_ID...", nargs=-1, required=True)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True, help="The new study's folder.")
def command(results: Path, catchment_ids: tuple[str, ...], out: Path) -> None:
    """Start a site study of one or more catchments in a RESULTS folder."""
    from hkqra_gis.tools.site.draft import draft_site
    from hkqra_gis.tools.site.files import PIPELINE_NAME, require_room, to_supply, write_draft

    require_room(out)
    draft = draft_site(results, catchment_ids)
    write_draft(draft, out)
    click.echo(
        f"Drafted {out / PIPELINE_NAME}. Segments: {len(draft.segments):,}; facilities: {len(draft.facilities):,}; "
        f"past landslides: {len(draft.landslides):,}.\nIts results are provisional until you supply:"
    )
    for item in to_supply(draft):
        click.echo(f"  - {item}")
