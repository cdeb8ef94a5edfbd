"""Option formulas. Each gives the undiscounted value; `sign` is 1 for a call and -1 for a put."""

from math import pi, sqrt

import numpy as np

from frtb_pricing.arrays import Floats

# Hart's rational approximation of the normal tail, highest power first. It is good to 1e-15,
# and spares the install and the import of scipy.
_ABOVE = (
    0.0352624965998911, 0.700383064443688, 6.37396220353165, 33.912866078383,
    112.079291497871, 221.213596169931, 220.206867912376,
)  # fmt: skip
_BELOW = (
    0.0883883476483184, 1.75566716318264, 16.064177579207, 86.7807322029461,
    296.564248779674, 637.333633378831, 793.826512519948, 440.413735824752,
)  # fmt: skip
_CERTAIN = 40.0  # deviations beyond which the tail is below the smallest float


def normal_cdf(x: Floats) -> Floats:
    size = np.minimum(np.abs(x), _CERTAIN)
    tail = np.exp(-0.5 * size * size) * _polynomial(_ABOVE, size) / _polynomial(_BELOW, size)
    return np.where(x > 0, 1 - tail, tail)


def black(sign: Floats, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """For a lognormal forward. `deviation` is the volatility times the root of the time."""
    d1 = np.log(forward / strike) / deviation + deviation / 2
    d2 = d1 - deviation
    value: Floats = sign * (forward * normal_cdf(sign * d1) - strike * normal_cdf(sign * d2))
    return np.where(deviation == 0, np.maximum(sign * (forward - strike), 0.0), value)


def bachelier(sign: Floats, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """For a normal forward, which may be negative. One that is already fixed has no deviation."""
    gain = sign * (forward - strike)
    d = gain / deviation
    value = gain * normal_cdf(d) + deviation * np.exp(-0.5 * d * d) / sqrt(2 * pi)
    return np.where(deviation == 0, np.maximum(gain, 0.0), value)


def _polynomial(coefficients: tuple[float, ...], x: Floats) -> Floats:
    result = np.full_like(x, coefficients[0])
    for coefficient in coefficients[1:]:
        result *= x
        result += coefficient
    return result
