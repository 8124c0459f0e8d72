"""What a calibration writes and prints."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hkqra_gis.core.disk import write_together
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.mapped.reading import OUTLINES
from hkqra_gis.hillsides.runout.calibration.model_file import model_text
from hkqra_gis.ingest import input_paths
from hkqra_gis.ingest.runout_model import read_runout_model
from hkqra_gis.style.charts import COLOURS, GREY, new_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hkqra_gis.spec.pipeline_file import PipelineFile
    from hkqra_gis.tools.calibrate.fitting import Calibration

_BAND_DEG = 5
_MAKER = "hkqra calibrate"
_HEADER_BYTES = 512


def chart_path(out: Path) -> Path:
    return out.with_suffix(".png")


def require_room(out: Path, settings: PipelineFile) -> None:
    """Refuse a name under which anything but an earlier calibration would be replaced."""
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out ({out}): a model file's name ends in .toml. Change it.")
    if chart_path(out).resolve() in {path.resolve() for path in input_paths(settings)}:
        raise InputError(f"--out ({out}): its chart would replace an input. Choose another name.")
    _require_own(out)


def _require_own(out: Path) -> None:
    if os.path.lexists(out):
        try:
            command = read_runout_model(out).provenance.get("command", "")
        except (InputError, OSError):
            command = ""
        if not str(command).startswith(_MAKER):
            raise InputError(f"--out ({out}): it exists, and is not a model file from `{_MAKER}`. Choose another name.")
    if os.path.lexists(chart := chart_path(out)):
        header = b""
        with suppress(OSError), chart.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        # The charts of earlier releases bear only Matplotlib's name.
        makers = (_MAKER, "Matplotlib") if out.exists() else (_MAKER,)
        if not any(f"Software\0{maker}".encode() in header for maker in makers):
            raise InputError(
                f"--out ({out}): its chart would replace {chart.name}, which `{_MAKER}` did not draw. "
                "Choose another name."
            )


def write_calibration(calibration: Calibration, out: Path) -> None:
    """Write the model and its chart, or leave both as they were."""
    picture = io.BytesIO()
    _chart(calibration).savefig(picture, format="png", metadata={"Software": _MAKER})
    _require_own(out)
    contents = {chart_path(out): picture.getvalue(), out: model_text(calibration.model).encode()}
    write_together(contents, is_own=contents.__contains__)


def summary_lines(calibration: Calibration, problems: Problems, out: Path) -> Iterator[str]:
    found = calibration.model.provenance
    yield f"Fitted to {found['landslides']:,} landslides on {found['area_km2']:,.1f} km² in {found['years']:g} years."
    yield (
        f"Left out in squares of {found['block_m']:,.0f} m, {found['left_out_crowns_in_top_fifth']:.0%} lay in the "
        f"most susceptible fifth of the ground. Gradient alone gives {found['by_gradient_alone']:.0%}, and chance 20%."
    )
    if (lengths_m := calibration.lengths_m) is not None:
        observed, predicted = (" and ".join(f"{m:.0f}" for m in lengths_m[name][[0.5, 0.9]]) for name in lengths_m)
        yield f"Median and 90% lengths of {found['trails_fitted']:,} trails: {observed} m; simulated, {predicted} m."
    for row in problems.rows:
        if row.problem.endswith(OUTLINES):
            yield f"In {row.input}, {row.problem}: {row.action}."
    yield from (f"Warning: {warning}." for warning in problems.warnings)
    yield f"Wrote {out} and {chart_path(out)}. To use the model, name it as `model` under [runout]."


def _chart(calibration: Calibration) -> Figure:
    validation = calibration.validation
    lengths_m = calibration.lengths_m
    title = f"On ground left out of the fit, {validation.share_in_top(0.2):.0%} of landslides lie in the top fifth"
    note = "Each predicted count is from a fit that left out its square."
    if lengths_m is not None:
        note += " Trail lengths are compared with the full fit."
    figure, axes = new_chart(title, note, panels=2 if lengths_m is None else 3, height_in=4.2)
    by_block = validation.by("block")
    _against(axes[0], by_block["predicted"].to_numpy(), by_block["observed"].to_numpy())
    axes[0].set(title=f"Squares of {validation.block_m:,.0f} m", xlabel="Predicted landslides", ylabel="Observed")

    bands = {"gradient_deg": lambda frame: frame["gradient_deg"] // _BAND_DEG * _BAND_DEG + _BAND_DEG / 2}
    banded = replace(validation, crowns=validation.crowns.assign(**bands), ground=validation.ground.assign(**bands))
    by_gradient = banded.by("gradient_deg")
    axes[1].bar(by_gradient.index, by_gradient["observed"], 0.9 * _BAND_DEG, color=COLOURS[5], label="Observed")
    axes[1].plot(by_gradient.index, by_gradient["predicted"], "o-", color=COLOURS[1], label="Predicted")
    axes[1].set(title="By gradient", xlabel="Gradient, °", ylabel="Landslides")
    axes[1].legend(frameon=False)
    if lengths_m is not None:
        _against(axes[2], lengths_m["predicted"].to_numpy(), lengths_m["observed"].to_numpy())
        axes[2].set(title="Trails, from 5% to 95%", xlabel="Simulated length, m", ylabel="Observed, m")
    return figure


def _against(axes: Axes, predicted: np.ndarray, observed: np.ndarray) -> None:
    most = 1.05 * max(predicted.max(), observed.max())
    axes.plot([0, most], [0, most], color=GREY, linewidth=0.8)
    axes.plot(predicted, observed, "o", markersize=4, alpha=0.7, color=COLOURS[0])
