"""A binary heap of cells, to take them in order of height."""

import numpy as np

from hkqra_gis.terrain.kernels import inlined

CELL_BITS = 0xFFFFFFFF


@inlined
def push(heap: np.ndarray, count: int, key: np.int64) -> None:
    place = count
    while place > 0 and heap[(place - 1) >> 1] > key:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = key


@inlined
def pop(heap: np.ndarray, count: int) -> int:
    """The least of `count` + 1 keys."""
    least, key = heap[0], heap[count]
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = key
    return least


@inlined
def by_height(bits: np.ndarray, cell: int) -> np.int64:
    """A key that sorts as the float32 of these bits does, and ends in the cell."""
    height = np.int64(bits[cell])
    return (height ^ (height >> 31 & 0x7FFFFFFF)) << 32 | cell
