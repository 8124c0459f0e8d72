import atexit
import gc
import math
import re
from pathlib import Path

import click

out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The result folder. Earlier results in it are replaced.",
)


class _Extent(click.ParamType):
    name = "extent"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        try:
            west, south, east, north = map(float, re.split(r"[,;\s]+", value.strip("[]() ")))
        except ValueError:
            self.fail(f'"{value}" is not four numbers. Write it as in 832000,814000,835000,817000.', param, ctx)
        if not (-math.inf < west < east < math.inf and -math.inf < south < north < math.inf):
            self.fail("give west, south, east and north in that order, with west < east and south < north.", param, ctx)
        return west, south, east, north


class _Run(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """The extent may also be written as four arguments, as GDAL's tools take it."""
        if "--extent" in args:
            start = args.index("--extent") + 1
            if len(sides := args[start : start + 4]) == 4 and all(re.fullmatch(r"-?[\d.]+,?", each) for each in sides):
                args[start : start + 4] = [" ".join(sides)]
        return super().parse_args(ctx, args)


@click.command("run", cls=_Run)
@click.argument("pipeline", type=click.Path(dir_okay=False, path_type=Path))
@out_option
@click.option(
    "--progress",
    type=click.Choice(["text", "json"]),
    default="text",
    help="How progress is written to standard error. With json, each line has a `stage` and a `percent`.",
)
@click.option(
    "--extent",
    type=_Extent(),
    metavar="WEST,SOUTH,EAST,NORTH",
    help="Report only this box, in the run's CRS. It takes the place of the file's `extent`.",
)
@click.option("--district", metavar="NAME", help="Report only this district, named in English or Chinese.")
def command(pipeline: Path, out: Path, progress: str, extent: tuple[float, ...] | None, district: str | None) -> None:
    """Run whatever a PIPELINE file has inputs for."""
    # A run makes millions of objects and few cycles, so searching for cycles, here and on exit, is mostly waste.
    gc.set_threshold(200_000, 20, 50)
    atexit.register(gc.freeze)
    from hkqra_gis.core.timing import watching_steps
    from hkqra_gis.pipeline import run_pipeline
    from hkqra_gis.publish.progress import JsonProgress
    from hkqra_gis.publish.terminal import print_summary, show_notice, show_stage

    # Either flag takes the place of both of the file's keys.
    area = {} if extent is None and district is None else {"extent": extent, "district": district}
    if progress == "json":
        reporter = JsonProgress()
        with watching_steps(reporter.end_step):
            results = run_pipeline(pipeline, out, reporter.show_stage, area, reporter.tell)
        reporter.finish()
    else:
        results = run_pipeline(pipeline, out, show_stage, area, show_notice)
    print_summary(results, out)
    # Freeing its shapes one by one would only delay the exit. In a frozen cycle, they go with the process.
    cycle: list[object] = [results]
    cycle.append(cycle)
