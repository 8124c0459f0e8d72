"""The look that all charts share, and the F-N chart. Matplotlib is imported only when something is drawn."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hkqra_gis.spec.decisions import CriteriaSettings

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
INK = "#222222"
GREY = "#666666"
BANDS = ("#e3f1e6", "#fdf6dc", "#fde8d4", "#f8dcdc")
"""Backgrounds, from the most tolerable to the least."""
CHINESE_FONTS = (
    "Microsoft JhengHei",
    "PingFang HK",
    "Heiti TC",
    "Noto Sans CJK HK",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "Noto Sans CJK TC",
    "Noto Sans HK",
    "Noto Sans TC",
    "MingLiU_HKSCS",
    "Microsoft YaHei",
    "WenQuanYi Micro Hei",
)
_DASHES = ("-", "--", ":")
_LOWEST_FREQUENCY = 1e-9
_LEFT_N = 0.8
"""The axis starts short of 1, so that F(1) shows."""


def plain(text: object) -> str:
    """Text that came from a user, which matplotlib must not take for mathematics, or leave out of a legend."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def verdict_words(verdict: str) -> str:
    """A societal verdict, to follow "the risk is"."""
    return {"alarp": "in the ALARP region", "intense_scrutiny": "for intense scrutiny"}.get(
        verdict, verdict.replace("_", " ")
    )


def counts_in_words(by_class: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in by_class.items() if count)


def new_chart(title: str, note: str = "", panels: int = 1, height_in: float = 4.6) -> tuple[Figure, list[Axes]]:
    """A figure with `panels` side by side, a title that should state the finding, and small print below."""
    from matplotlib.figure import Figure

    width_in = 8.0 if panels == 1 else 11.0
    figure = Figure(figsize=(width_in, height_in), dpi=130, layout="constrained")
    heading = textwrap.fill(plain(title), int(width_in * 10))
    figure.suptitle(heading, x=0.01, ha="left", fontsize=12, fontweight="bold", color=INK)
    if note:
        figure.supxlabel(textwrap.fill(plain(note), int(width_in * 15)), x=0.01, ha="left", fontsize=8, color=GREY)
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9, color=GREY)
        each.grid(color=GREY, alpha=0.15, linewidth=0.6)
        each.set_axisbelow(True)
        each.set_prop_cycle(color=COLOURS)
    return figure, axes


def with_chinese_fonts(figure: Figure) -> Figure:
    """Matplotlib's own font has no Chinese, so a finished chart falls back on whichever of these the machine has."""
    from matplotlib.font_manager import get_font_names
    from matplotlib.text import Text

    installed = set(get_font_names())
    for text in figure.findobj(Text):
        text.set_fontfamily(["DejaVu Sans", *(name for name in CHINESE_FONTS if name in installed)])
    return figure


def legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8.5)


def draw_fn_chart(
    axes: Axes,
    curves: Mapping[str, np.ndarray],
    criteria: CriteriaSettings | None,
    toe_scale: float = 1.0,
    counted: str = "Deaths",
) -> None:
    """Draw named curves F(1), F(2), ..., the first in black. Without `criteria`, as for a territory, no regions."""
    for index, (name, frequency) in enumerate(curves.items()):
        dash, colour = divmod(index - 1, len(COLOURS))
        style = {"color": COLOURS[colour], "linestyle": _DASHES[dash % len(_DASHES)], "linewidth": 1.4}
        first = {"color": INK, "linewidth": 2.2, "zorder": 3}
        # F(N) holds from just above N - 1 up to N; the closing step drops off the chart.
        steps = np.concatenate([frequency[:1], frequency, [_LOWEST_FREQUENCY / 1e3]])
        n = np.clip(np.arange(len(steps)), _LEFT_N, max(len(frequency), 1))
        axes.plot(n, steps, drawstyle="steps-pre", label=textwrap.fill(plain(name), 30), **(style if index else first))  # type: ignore[arg-type]
    highest = max((frequency[0] for frequency in curves.values() if len(frequency)), default=0)
    longest = max((int((frequency >= _LOWEST_FREQUENCY).sum()) for frequency in curves.values()), default=0)
    top = 10.0 ** math.ceil(
        math.log10(max(highest * 2, criteria.unacceptable_frequency * toe_scale * 5 if criteria else 1e-6))
    )
    right = 10.0 ** math.ceil(math.log10(max(longest * 1.2, 100)))
    axes.set(xscale="log", yscale="log", xlim=(_LEFT_N, right), ylim=(_LOWEST_FREQUENCY, top))
    axes.set(xlabel=f"{counted} in one landslide, N", ylabel="Landslides a year with N or more")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    if criteria:
        _draw_regions(axes, criteria, toe_scale, right, top)
    if len(curves) > 1:
        legend_beside(axes)


def _draw_regions(axes: Axes, criteria: CriteriaSettings, toe_scale: float, right: float, top: float) -> None:
    acceptable, unacceptable = criteria.acceptable_frequency * toe_scale, criteria.unacceptable_frequency * toe_scale
    scrutiny = criteria.scrutiny_deaths
    most = criteria.max_deaths
    axes.set_facecolor(BANDS[3])
    for line, first_n, last_n, colour in (
        (unacceptable, _LEFT_N, scrutiny, BANDS[1]),
        (acceptable, _LEFT_N, scrutiny, BANDS[0]),
        (unacceptable, scrutiny, most, BANDS[2]),
    ):
        n = np.array([first_n, last_n])
        axes.fill_between(
            n, _LOWEST_FREQUENCY / 1e3, line / n, facecolor=colour, edgecolor=GREY, linewidth=0.7, zorder=0
        )
    far_n = min(right, scrutiny) / 1.1
    for text, n_at, frequency, align in (
        ("Unacceptable", right / 1.1, top / 2.5, "right"),
        ("ALARP", far_n, math.sqrt(acceptable * unacceptable) / far_n * 1.5, "right"),
        ("Broadly acceptable", 0.9, _LOWEST_FREQUENCY * 2, "left"),
    ):
        axes.text(n_at, frequency, text, ha=align, va="center", fontsize=9, color=GREY, clip_on=True)
    if right > scrutiny:
        middle = math.sqrt(scrutiny * most)
        axes.text(middle, _LOWEST_FREQUENCY * 2, "Intense\nscrutiny", ha="center", fontsize=7, color=GREY, clip_on=True)
