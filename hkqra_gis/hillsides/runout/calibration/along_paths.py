"""The chance that debris is still moving along a given path, whatever class it began in or has grown to."""

import math

import numpy as np

from hkqra_gis.terrain.kernels import kernel


@kernel
def still_moving(
    is_last: np.ndarray,
    effective_m: np.ndarray,
    scouring_m: np.ndarray,
    hill_m: np.ndarray,
    mix: np.ndarray,
    lengths_m: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Take the sweep's step along single paths, in logarithms, as a fit may try lengths that no flow would survive.

    The first four are (steps,), in order along each path; `scouring_m` is the metres of steep channel times `growth`.
    `mix` is `mix_by_hill`'s, and `lengths_m` is (classes,). Returns the logarithm of the chance of leaving each step,
    and the mean of 1 / length over the debris that does, each as (steps,).
    """
    log_leaving, per_m = np.empty(len(is_last)), np.empty(len(is_last))
    classes = len(lengths_m)
    shares = np.empty(classes)
    log_moving = 0.0
    for step in range(len(is_last)):
        if step == 0 or is_last[step - 1]:
            shares[:] = mix[hill_m[step]]
            shares /= shares.sum()
            log_moving = 0.0
        total = grown = 0.0
        for size in range(classes):
            leaving = shares[size] * math.exp(-min(effective_m[step] / lengths_m[size], 500.0))
            same = leaving * math.exp(-scouring_m[step] / lengths_m[size]) if size < classes - 1 else leaving
            shares[size], grown = same + grown, leaving - same
            total += leaving
        log_moving += math.log(total)
        log_leaving[step], per_m[step] = log_moving, 0.0
        for size in range(classes):
            shares[size] /= total
            per_m[step] += shares[size] / lengths_m[size]
    return log_leaving, per_m
