"""The steps that debris takes in either model, as a guide to where a new barrier should stand."""

from typing import NamedTuple

import numpy as np


class Steps(NamedTuple):
    ends_m: np.ndarray
    """(steps, 4): the easting and northing of each start and end."""
    headings: np.ndarray
    """(steps, 2): the east and south of the flow's unit heading, which is smoother than the steps themselves."""
    harm: np.ndarray
    """(steps, classes): what holding all the debris there would prevent."""
