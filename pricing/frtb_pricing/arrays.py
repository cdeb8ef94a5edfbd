"""The arrays that pricing passes around. Dates in them are whole days."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

YEAR = 365.0  # the time of every curve and every option is actual/365
