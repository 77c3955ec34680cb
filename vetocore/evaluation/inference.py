"""The mean of trials that come in clusters, with its standard error, interval and p-value.

Trials on one profile resemble each other, so the profile is the unit. Most winners have ε near 0 and a few far from
it, which makes Student's interval too short on one side. So each end is also worked out with Hall's correction for
skewness, and the farther of the two is taken. `python -m benchmarks coverage` measures the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LEVEL = 0.95
_ROUNDING = 1e-12


@dataclass(frozen=True)
class MeanEstimate:
    """A mean and its uncertainty, which is None for a single value.

    `p_value` is two-sided, against a mean of 0. Values that never vary have none.
    """

    mean: float
    standard_error: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None


def estimate_mean(clusters: Sequence[Sequence[float]]) -> MeanEstimate:
    """Estimate the mean over all values, by the jackknife over clusters. A lone cluster's values are the units."""
    from scipy.special import stdtr, stdtrit

    if len(clusters) == 1:
        clusters = [[value] for value in clusters[0]]
    sums = np.array([sum(cluster) for cluster in clusters], float)
    sizes = np.array([len(cluster) for cluster in clusters])
    count, mean = len(clusters), float(sums.sum() / sizes.sum())
    if count == 1:
        return MeanEstimate(mean)

    means_without = (sums.sum() - sums) / (sizes.sum() - sizes)
    influence = (count - 1) * (means_without.mean() - means_without)
    spread = float(influence.std(ddof=1))
    if spread < _ROUNDING:
        return MeanEstimate(mean, 0.0, (mean, mean))

    error = spread / count**0.5
    skewness = 0.0
    if count > 2:
        skewness = count * float((influence**3).sum()) / ((count - 1) * (count - 2) * spread**3)
    bend = skewness / (6 * count**0.5)
    quantile = float(stdtrit(count - 1, (1 + LEVEL) / 2))
    low = mean - error * max(quantile, _skewed(quantile, bend))
    high = mean - error * min(-quantile, _skewed(-quantile, bend))

    statistic = mean / error
    side = 1 if statistic > 0 else -1
    weaker = min(side * statistic, side * _unskewed(statistic, bend))
    return MeanEstimate(mean, error, (low, high), min(1.0, 2 * float(stdtr(count - 1, -weaker))))


def _unskewed(statistic: float, bend: float) -> float:
    """Hall's transformation of a t statistic, which takes out the skew of its distribution."""
    return statistic + 2 * bend * statistic**2 + 4 / 3 * bend**2 * statistic**3 + bend


def _skewed(quantile: float, bend: float) -> float:
    """The inverse of `_unskewed`."""
    if abs(bend) < 1e-9:
        return quantile
    return (float(np.cbrt(1 + 6 * bend * (quantile - bend))) - 1) / (2 * bend)
