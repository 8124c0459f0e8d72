"""Time whole runs, and other programs beside them, and print the tables of docs/performance.md.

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

from benchmarks import cases, peers

CASES = (*peers.PEERS, "territory", "official", "tenth", "tenfold", "small", "tiles")
HKQRA = [sys.executable, "-m", "hkqra_gis"]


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
        if name in peers.PEERS:
            printed = self.measure(name, [self.python_with(name), peers.__file__, name, cases.dem_path()])
            for figure, value in json.loads(printed.splitlines()[-1]).items():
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

    def python_with(self, package: str) -> Path:
        """An environment of its own, so that a peer's dependencies never change ours."""
        folder = self.work / package
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        subprocess.run(
            [sys.executable, "-m", "pip", "--python", python, "install", "-q", package, "rasterio"], check=True
        )
        return python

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


def ratios(medians: pd.DataFrame) -> Iterator[str]:
    """A line for each pair of cases that were both run. Ratios are steadier than seconds."""
    seconds = medians.loc["seconds"].copy()
    if "routing_s" in medians.index:
        seconds.update(medians.loc["routing_s"].filter(list(peers.PEERS)))
    pairs = [("territory", "pyflwdir"), ("territory", "topotoolbox")]
    pairs += [(name, "territory") for name in ("official", "rerun", "tenfold")]
    for one, other in pairs:
        if one in seconds and other in seconds:
            yield f"{one} / {other}: {seconds[one] / seconds[other]:.2f}"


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
    print(*ratios(bench.medians()), sep="\n")


if __name__ == "__main__":
    main()
