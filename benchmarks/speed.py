"""Time whole runs, and other programs beside them, and print the tables of docs/performance.md.

Usage: HKQRA_DATA=folder python -m benchmarks.speed [--repeats 3] [--work FOLDER] [--cases territory official ...]
    [--beside COMMIT]
"""

import argparse
import compileall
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

CASES = (*peers.PEERS, "plain", "territory", "district", "lists", "official", "tenth", "tenfold", "small", "tiles")
OF_ANY_RELEASE = ("plain", "district", "small")
CHECKOUT = Path(__file__).parent.parent
HKQRA = [sys.executable, "-P", "-m", "hkqra_gis"]


class Bench:
    def __init__(self, work: Path, code: Path) -> None:
        """`code` is a checkout. Its kernels have a store of their own, which the first demo fills."""
        work.mkdir(parents=True, exist_ok=True)
        self.work, self.samples = work, defaultdict(lambda: defaultdict(list))
        folders = {"HKQRA_CACHE": work / "cache", "NUMBA_CACHE_DIR": work / "kernels", "PYTHONPATH": code}
        self.environment = os.environ | {name: str(folder) for name, folder in folders.items()}
        # An installed package has its bytecode.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        compileall.compile_dir(code / "hkqra_gis", quiet=1)

    def measure(self, name: str, command: list[object]) -> str:
        """Record a command's wall time, and the peak memory of its largest process."""
        if hasattr(os, "sync"):  # Else this case would wait for the last one's files to reach the disk.
            os.sync()
        with tempfile.TemporaryFile("w+") as output:
            start, peak_bytes = time.perf_counter(), 0
            process = psutil.Popen(list(map(str, command)), stdout=output, env=self.environment)
            while process.poll() is None:
                time.sleep(0.02)
                if (time.perf_counter() - start) % 0.2 < 0.03:
                    with suppress(psutil.Error):
                        peak_bytes = max(peak_bytes, *map(_peak_bytes, [process, *process.children(recursive=True)]))
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            self.samples[name]["seconds"].append(time.perf_counter() - start)
            self.samples[name]["peak_gb"].append(peak_bytes / 1e9)
            print(f"{self.work.name}: {name}, {self.samples[name]['seconds'][-1]:.1f} s", file=sys.stderr)
            output.seek(0)
            return output.read()

    def run(self, name: str, pipeline: Path, *flags: str, cached: bool = False) -> pd.Series:
        if not cached:
            shutil.rmtree(self.work / "cache", ignore_errors=True)
            shutil.rmtree(self.work / "out", ignore_errors=True)
        self.measure(name, [*HKQRA, "run", pipeline, "--out", self.work / "out", *flags])
        timings = json.loads((self.work / "out" / "summary.json").read_text(encoding="utf-8"))["timings"]
        for stage, seconds in timings.items():
            self.samples[name][f"{stage}_s"].append(seconds)
        ranked = pd.read_csv(self.work / "out" / "ranked_catchments.csv", usecols=["catchment_id", "pll"])
        return ranked.set_index("catchment_id")["pll"]

    def case(self, name: str) -> None:
        work, demo = self.work, [*HKQRA, "demo", "--out", self.work / "demo"]
        if name in peers.PEERS:
            printed = self.measure(name, [self.python_with(name), peers.__file__, name, cases.dem_path()])
            for figure, value in json.loads(printed.splitlines()[-1]).items():
                self.samples[name][figure].append(value)
        elif name == "plain":
            self.run(name, cases.plain_pipeline(work / "plain.toml"))
        elif name == "district":
            self.district()
        elif name == "lists":
            flags = "--district", cases.DISTRICT
            self.run(name, cases.plain_pipeline(work / "lists.toml", cases.LISTS_ONLY), *flags)
            high = cases.plain_pipeline(work / "lists.toml", cases.LISTS_ONLY, cases.HIGH)
            self.run("lists, setting", high, *flags, cached=True)
        elif name == "territory":
            self.run(name, cases.PIPELINE)
            high = cases.changed_pipeline(work / "high.toml", cases.HIGH)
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

    def first_demo(self) -> None:
        for folder in ("kernels", "cache"):
            shutil.rmtree(self.work / folder, ignore_errors=True)
        self.measure("first demo", [*HKQRA, "demo", "--out", self.work / "demo"])

    def district(self) -> None:
        """Rerun one district after each of two changes, and count the files that an empty cache would change."""
        work, flags = self.work, ("--district", cases.DISTRICT)
        changed = {
            "setting": cases.plain_pipeline(work / "high.toml", cases.HIGH),
            "barrier": cases.with_new_barrier(work),
        }
        self.run("district", cases.plain_pipeline(work / "plain.toml"), *flags)
        written = {}
        for name, pipeline in changed.items():
            self.run(f"district, {name}", pipeline, *flags, cached=True)
            written[name] = _figures_in(work / "out")
        for name, pipeline in changed.items():
            if not (differing := self.samples[f"district, {name}"]["differing"]):
                self.run("district", pipeline, *flags)
                differing.append(len(_figures_in(work / "out").items() ^ written[name].items()) // 2)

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
    pairs = [("plain", "pyflwdir"), ("territory", "pyflwdir"), ("territory", "topotoolbox")]
    pairs += [(name, "territory") for name in ("official", "rerun", "tenfold")]
    for one, other in pairs:
        if one in seconds and other in seconds:
            yield f"{one} / {other}: {seconds[one] / seconds[other]:.2f}"


def _figures_in(folder: Path) -> dict[str, bytes]:
    """Read the tables and rasters. The other files hold the time of the run."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in (".csv", ".tif")}


def _checked_out(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "-q", CHECKOUT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "-q", commit], check=True)
    return folder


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
    parser.add_argument("--beside", metavar="COMMIT", help=f"time it too, in turn, on {', '.join(OF_ANY_RELEASE)}")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = (arguments.work or Path(scratch)).resolve()
        bench = Bench(work, CHECKOUT)
        bench.first_demo()
        if other := arguments.beside and Bench(work / "beside", _checked_out(arguments.beside, Path(scratch) / "code")):
            other.first_demo()
        for _ in range(arguments.repeats):
            for name in arguments.cases:
                bench.case(name)
                if other and name in OF_ANY_RELEASE:
                    other.case(name)
    memory_gb = psutil.virtual_memory().total / 1e9
    print(f"{platform.platform()}, {os.cpu_count()} cores, {memory_gb:.0f} GB; medians of {arguments.repeats}")
    print(bench.medians().to_string(na_rep="", float_format="{:.2f}".format))
    print(*ratios(bench.medians()), sep="\n")
    if other:
        seconds = pd.DataFrame({"now": bench.medians().loc["seconds"], "then": other.medians().loc["seconds"]}).dropna()
        print(seconds.assign(ratio=seconds["now"] / seconds["then"]).to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
