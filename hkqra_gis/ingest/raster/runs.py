"""Runs of marked cells along the rows or the columns of a raster. Their lengths measure a gap's width."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Runs:
    """Each has an unmarked cell, its bank, at both ends. Cells are flat indices."""

    before: np.ndarray
    after: np.ndarray
    step: int
    """From one cell of a run to the next."""

    @property
    def lengths(self) -> np.ndarray:
        return (self.after - self.before) // self.step - 1

    def only(self, wanted: np.ndarray) -> "Runs":
        return Runs(self.before[wanted], self.after[wanted], self.step)

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Every cell of the runs, and the number of the run that holds it."""
        lengths = self.lengths
        run = np.repeat(np.arange(len(lengths)), lengths)
        along = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run] + 1
        return self.before[run] + along * self.step, run


def edges(marked: np.ndarray, axis: int) -> tuple[np.ndarray, int]:
    """The cells that differ from the next along `axis`, line by line, and the step to that next cell."""
    columns = marked.shape[1]
    step = 1 if axis else columns
    flat = marked.ravel()
    cells = np.flatnonzero(flat[:-step] != flat[step:])
    if axis:
        return cells[cells % columns != columns - 1], step
    return cells[np.argsort(cells % columns, kind="stable")], step


def runs_of(marked: np.ndarray, axis: int) -> Runs:
    cells, step = edges(marked, axis)
    line = np.divmod(cells, marked.shape[1])[1 - axis]
    starts = (line[:-1] == line[1:]) & ~marked.ravel()[cells[:-1]]
    return Runs(cells[:-1][starts], cells[1:][starts] + step, step)
