"""Time whole runs, and pyflwdir's routing beside them, and print the tables of docs/performance.md.

Usage: HKQRA_DATA=folder python -m benchmarks.speed [--repeats 3] [--work FOLDER] [--cases territory official ...]
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median

import pandas as pd
import psutil

from benchmarks import cases

CASES = ("pyflwdir", "territory", "official", "tenth", "tenfold", "small", "tiles")
HKQRA = [sys.executable, "-m", "hkqra_gis"]


def pyflwdir_routing() -> None:
    """Print the seconds for filling and directions, accumulation, and basins; first on a corner, to compile them."""
    import pyflwdir
    import rasterio

    with rasterio.open(cases.dem_path()) as source:
        heights_m, transform = source.read(1), source.transform
    heights_m[heights_m <= 0] = -9999
    seconds = []
    for grid in (heights_m[7000:7100, 2400:2500].copy(), heights_m):
        start = time.perf_counter()
        flow = pyflwdir.from_dem(grid, nodata=-9999, transform=transform)
        flow.upstream_area()
        flow.basins()
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"compile_s": seconds[0], "routing_s": seconds[1]}))


class Bench:
    def __init__(self, work: Path) -> None:
        self.work, self.samples = work, defaultdict(lambda: defaultdict(list))
        self.environment = os.environ | {"HKQRA_CACHE": str(work / "cache")}
        # An installed package has its bytecode.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def measure(self, name: str, command: list[object], **environment: str) -> str:
        """Record a command's wall time, and the peak memory of its largest process."""
        if hasattr(os, "sync"):  # Else this case would wait for the last one's files to reach the disk.
            os.sync()
        with tempfile.TemporaryFile("w+") as output:
            start, peak_bytes = time.perf_counter(), 0
            process = psutil.Popen(list(map(str, command)), stdout=output, env=self.environment | environment)
            while process.poll() is None:
                time.sleep(0.02)
                if (time.perf_counter() - start) % 0.2 < 0.03:
                    with suppress(psutil.Error):
                        peak_bytes = max(peak_bytes, *map(_peak_bytes, [process, *process.children(recursive=True)]))
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            self.samples[name]["seconds"].append(time.perf_counter() - start)
            self.samples[name]["peak_gb"].append(peak_bytes / 1e9)
            output.seek(0)
            return output.read()

    def run(self, name: str, pipeline: Path, cached: bool = False) -> pd.Series:
        if not cached:
            shutil.rmtree(self.work / "cache", ignore_errors=True)
            shutil.rmtree(self.work / "out", ignore_errors=True)
        self.measure(name, [*HKQRA, "run", pipeline, "--out", self.work / "out"])
        timings = json.loads((self.work / "out" / "summary.json").read_text(encoding="utf-8"))["timings"]
        for stage, seconds in timings.items():
            self.samples[name][f"{stage}_s"].append(seconds)
        return pd.read_csv(self.work / "out" / "ranked_catchments.csv", index_col="catchment_id")["pll"]

    def case(self, name: str) -> None:
        work, demo = self.work, [*HKQRA, "demo", "--out", self.work / "demo"]
        if name == "pyflwdir":
            command = [sys.executable, "-c", "from benchmarks.speed import pyflwdir_routing; pyflwdir_routing()"]
            for figure, value in json.loads(self.measure(name, command)).items():
                self.samples[name][figure].append(value)
        elif name == "territory":
            self.run(name, cases.PIPELINE)
            high = cases.changed_pipeline(work / "high.toml", ('^model = "best"', 'model = "high"'))
            self.run("rerun", high, cached=True)
        elif name == "official":
            self.run(name, pipeline := cases.official_size(work))
            high = pipeline.with_stem("official_high")
            high.write_text(pipeline.read_text(encoding="utf-8").replace('"best"', '"high"'), encoding="utf-8")
            self.run("official rerun", high, cached=True)
        elif name in ("tenth", "tenfold"):
            self.run(name, cases.scaled(work, 0.1 if name == "tenth" else 10))
        elif name == "small":
            shutil.rmtree(work / "cache", ignore_errors=True)
            self.measure("demo", demo)
            self.measure("demo again", demo)
            self.measure("help", [*HKQRA, "--help"])
        else:
            self.tiles()

    def tiles(self) -> None:
        lantau = "^(crs = .*)", rf"\1\nextent = {cases.LANTAU}"
        whole = self.run("lantau whole", cases.changed_pipeline(self.work / "whole.toml", lantau))
        in_tiles = r"^\[hillsides\]", "[compute]\ntile_m = 5000\n[hillsides]"
        tiled = self.run("lantau tiled", cases.changed_pipeline(self.work / "tiled.toml", lantau, in_tiles))
        whole, tiled = whole.align(tiled)
        is_same = (whole - tiled).abs() <= 1e-6 * whole
        self.samples["lantau tiled"]["catchments"].append(len(whole))
        self.samples["lantau tiled"]["differing"].append((~is_same).sum())

    def medians(self) -> pd.DataFrame:
        return pd.DataFrame({name: {k: median(v) for k, v in row.items()} for name, row in self.samples.items()})


def aims(medians: pd.DataFrame) -> Iterator[str]:
    """A line for each aim whose cases were run."""
    seconds, peak_gb = medians.loc["seconds"], medians.loc["peak_gb"]
    routing_s = medians.reindex(["routing_s"]).iloc[0]
    figures = (
        ("our routing / pyflwdir's", lambda: routing_s["territory"] / routing_s["pyflwdir"], 0.1),
        ("territory / pyflwdir's routing", lambda: seconds["territory"] / routing_s["pyflwdir"], 1),
        ("the same, if we can", lambda: seconds["territory"] / routing_s["pyflwdir"], 0.5),
        ("territory, GB", lambda: peak_gb["territory"], 3),
        ("official / territory", lambda: seconds["official"] / seconds["territory"], 2),
        ("rerun / territory", lambda: seconds["rerun"] / seconds["territory"], 1 / 3),
        ("demo with an empty cache, s", lambda: seconds["demo"], 5),
        ("demo again, s", lambda: seconds["demo again"], 5),
        ("help, s", lambda: seconds["help"], 0.3),
        ("tenfold / territory", lambda: seconds["tenfold"] / seconds["territory"], 12),
        ("tenfold, GB", lambda: peak_gb["tenfold"], 3),
    )
    for name, figure, limit in figures:
        with suppress(KeyError):
            yield f"{name:<32}{figure():7.3f}  at most {limit:<6.3g}{'met' if figure() <= limit else 'MISSED'}"


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a process's high-water mark; elsewhere the polling has to catch it."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return process.memory_info().rss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--work", type=Path, help="keeps the made inputs, about 2 GB, for next time")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.work or Path(scratch))
        bench.work.mkdir(exist_ok=True)
        # One run into an empty store of kernels times their compilation, and the rest then use that store.
        bench.environment["NUMBA_CACHE_DIR"] = str(Path(scratch) / "kernels")
        bench.measure("first demo", [*HKQRA, "demo", "--out", bench.work / "demo"], HKQRA_CACHE=scratch)
        for _ in range(arguments.repeats):
            for name in arguments.cases:
                bench.case(name)
    memory_gb = psutil.virtual_memory().total / 1e9
    print(f"{platform.platform()}, {os.cpu_count()} cores, {memory_gb:.0f} GB; medians of {arguments.repeats}")
    print(bench.medians().to_string(na_rep="", float_format="{:.2f}".format))
    print(*aims(bench.medians()), sep="\n")


if __name__ == "__main__":
    main()
