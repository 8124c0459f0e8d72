import atexit
import gc
from pathlib import Path

import click

out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The result folder. Earlier results in it are replaced.",
)


@click.command("run")
@click.argument("pipeline", type=click.Path(dir_okay=False, path_type=Path))
@out_option
@click.option(
    "--progress",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How progress is written to standard error. With json, each line has a `stage` and a `percent`.",
)
def command(pipeline: Path, out: Path, progress: str) -> None:
    """Run whatever a PIPELINE file has inputs for."""
    # A run makes millions of objects and few cycles, so searching for cycles, here and on exit, is mostly waste.
    gc.set_threshold(200_000, 20, 50)
    atexit.register(gc.freeze)
    from hkqra_gis.core.timing import watching_steps
    from hkqra_gis.pipeline import run_pipeline
    from hkqra_gis.publish.progress import JsonProgress
    from hkqra_gis.publish.terminal import print_summary, show_stage

    if progress == "json":
        reporter = JsonProgress()
        with watching_steps(reporter.end_step):
            results = run_pipeline(pipeline, out, reporter.show_stage)
        reporter.finish()
    else:
        results = run_pipeline(pipeline, out, show_stage)
    print_summary(results, out)
    # Freeing its shapes one by one would only delay the exit. In a frozen cycle, they go with the process.
    cycle: list[object] = [results]
    cycle.append(cycle)
