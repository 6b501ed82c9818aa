"""The spread of a population, the differences within matched pairs, and Pelgrom's law."""

import math

import numpy as np

from vtkit_core import Flag, Floats, Law, Quantity, Series, Trend
from vtkit_core.analysis import POOR_FIT, Sample, Scatter, TooFewPoints
from vtkit_methods.trends.estimates import deviation, measured

FEWEST_PAIRS = 20  # with these, the interval of a deviation runs from −23 % to +44 %
TOO_FEW_PAIRS = Flag(
    "too_few_pairs",
    f"There are too few pairs of known W and L for a Pelgrom coefficient; it takes {FEWEST_PAIRS}.",
    "Measure more pairs, and give W and L with --pattern or --manifest.",
    "invalid",
)
ASSUMED_PAIRS = Flag(
    "assumed_pairs",
    "Devices of one size on one die were compared, so variation over a distance may be included.",
    "Give both devices of a pair the same value of a label named pair (--manifest, --pattern).",
    "note",
)
NOT_NORMAL = Flag(
    "not_normal",
    "The values have outliers or several peaks, so the deviation and its interval mislead.",
    "Look at the probability plot (--plot), and label different kinds of device.",
)
NOISY_SPREAD = Flag(
    "noisy_spread",
    "The error of the single results is a sizeable part of their spread, and inflates it.",
    "Use a method with a smaller vt_sigma, or measure with less noise.",
)
PLACE = ("lot", "wafer", "x", "y")
_CHANCE = 0.001


def population(series: Series) -> Trend:
    """Mean, standard deviation, and the deviation relative to |mean|, for normal values.

    Every device counts equally, since the spread is theirs and not the measurement's. Over wafer or
    lot the values are the means of each, and `within_deviation` is the spread inside one.
    """
    level = np.unique(series.x, return_inverse=True)[1]
    values = np.bincount(level, series.vt) / np.bincount(level)
    count = len(values)
    if count < 2:
        raise TooFewPoints
    mean, spread = (
        float(values.mean()),
        deviation("deviation", float(values.std(ddof=1)), "V", count - 1),
    )
    parameters = [
        _mean("mean", values, float(np.sqrt(np.sum(series.sigma**2))) / len(series)),
        spread,
        _relative(spread, mean, count),
    ]
    if within := len(series) - count:
        pooled = math.sqrt(np.sum((series.vt - values[level]) ** 2) / within)
        parameters.append(deviation("within_deviation", pooled, "V", within))
    flags = _not_normal(values)
    if series.over == "device":
        flags += _noisy(series.sigma, spread.value)
    return Trend(parameters, flags, view=Sample("Vt", series.vt))


def pairs(series: Series) -> Trend:
    """Mean and standard deviation of ΔVt, the second device of a pair (by name) less the first."""
    found = [group for group in series.groups(*PLACE, "pair") if len(group) == 2]
    if not found:
        raise TooFewPoints
    differences = np.array([pair.vt[1] - pair.vt[0] for pair in found])
    column = np.full(len(series), np.nan)
    column[np.searchsorted(series.x, [pair.x[1] for pair in found])] = differences
    count = len(found)
    flags = _assumed_pairs(series)
    if count == 1:
        parameters = [Quantity("mean_difference", float(differences[0]), "V")]
    else:
        spread = float(differences.std(ddof=1))
        noise = math.sqrt(sum(np.sum(pair.sigma**2) for pair in found)) / count
        parameters = [
            _mean("mean_difference", differences, noise),
            deviation("difference_deviation", spread, "V", count - 1),
        ]
        flags += _not_normal(differences) + _noisy(series.sigma, spread / math.sqrt(2))
    return Trend(
        [*parameters, Quantity("pairs", count)],
        flags,
        columns={"pair_difference": column},
        view=Sample("ΔVt within a pair", differences),
    )


def pelgrom(series: Series) -> Trend:
    """σ(ΔVt) = a_vt/√(m·W·L) for the difference within a pair; one device varies √2 times less.

    The maximum-likelihood estimate over all sizes, which has an exact chi² interval. A matched
    group of k devices counts as k − 1 pairs. Sizes that disagree (Bartlett) are a `poor_fit`.
    """
    sizes = [row for size in series.groups("W", "L", "m") if (row := _size_variance(size))]
    area, variance, dofs, noise = np.array([row[0] for row in sizes]).reshape(-1, 4).T
    dof = int(dofs.sum())
    count = Quantity("pairs", dof)
    if dof < FEWEST_PAIRS:
        return Trend([Quantity("a_vt", math.nan, "V*m"), count], [TOO_FEW_PAIRS])
    coefficient = math.sqrt(np.average(2 * variance * area, weights=dofs))
    flags = _assumed_pairs(series) + _not_normal(np.concatenate([row[1] for row in sizes]))
    flags += _noisy(np.repeat(noise * np.sqrt(2 * area), dofs.astype(int)), coefficient)
    flags += [POOR_FIT] if _unequal(variance * area, dofs) else []
    x, y = 1e-6 / np.sqrt(area), 1e3 * np.sqrt(2 * variance)
    ends = np.array([0.0, x.max()])
    line = ends, ends * coefficient * 1e9
    view = Scatter("1/√(m·W·L) (1/µm)", "σ(ΔVt) (mV)", x, y, y / np.sqrt(2 * dofs), line)
    return Trend([deviation("a_vt", coefficient, "V*m", dof), count], flags, view=view)


def _size_variance(size: Series) -> tuple[tuple[float, ...], Floats] | None:
    """Area, variance of one device, its dof and the rms sigma; and the deviations times √area."""
    count = np.nan_to_num(size.columns["m"][0], nan=1.0) if "m" in size.columns else 1.0
    area = float(size.columns["W"][0] * size.columns["L"][0] * count)
    groups = [group.vt for group in size.groups(*PLACE, "pair") if len(group) > 1]
    if not area > 0 or not groups:
        return None
    # Helmert's contrasts: k − 1 independent values for a group of k, each as variable as a device.
    steps = []
    for vt in groups:
        before = np.arange(1, len(vt))
        steps.append((vt[1:] - np.cumsum(vt)[:-1] / before) * np.sqrt(before / (before + 1)))
    values = np.concatenate(steps)
    summary = area, float(np.mean(values**2)), len(values), float(np.median(size.sigma))
    return summary, values * math.sqrt(area)


def _mean(name: str, values: Floats, noise: float) -> Quantity:
    """A few values may agree by chance; the mean is still no better than its `noise` allows."""
    seen = float(values.std(ddof=1)) / math.sqrt(len(values))
    return measured(name, values.mean(), "V", float(np.fmax(seen, noise)), len(values) - 1)


def _relative(spread: Quantity, mean: float, count: int) -> Quantity:
    """The coefficient of variation: the deviation's interval, widened by the error of the mean."""
    if not mean or not spread.value:
        return Quantity("relative_deviation", 0.0 if mean else math.nan)
    value = spread.value / abs(mean)
    widening = math.sqrt(1 + 2 * value**2 * (count - 1) / count)
    low, high = (
        value * np.power(end / spread.value, widening) for end in (spread.low, spread.high)
    )
    return Quantity("relative_deviation", value, "", spread.sigma / abs(mean) * widening, low, high)


def _unequal(variances: Floats, dofs: Floats) -> bool:
    """Bartlett's test."""
    from scipy.special import chdtrc

    if len(dofs) < 2:
        return False
    statistic = np.sum(dofs * np.log(np.average(variances, weights=dofs) / variances))
    correction = 1 + (np.sum(1 / dofs) - 1 / dofs.sum()) / (3 * (len(dofs) - 1))
    return bool(chdtrc(len(dofs) - 1, statistic / correction) < _CHANCE)


def _not_normal(values: Floats) -> list[Flag]:
    if len(values) < 8 or not np.ptp(values):
        return []
    from scipy.stats import shapiro

    # The test holds up to 5000 values; evenly spaced ranks keep the extremes.
    ranks = np.linspace(0, len(values) - 1, min(len(values), 5000)).astype(int)
    statistic, chance = shapiro(np.sort(values)[ranks] / np.ptp(values))
    # Among thousands of devices, even a harmless skew is beyond chance.
    return [NOT_NORMAL] if chance < _CHANCE and statistic < 0.98 else []


def _noisy(sigma: Floats, spread: float) -> list[Flag]:
    """Noise of a third of the spread adds 6 % to it."""
    return [NOISY_SPREAD] if np.median(sigma) > spread / 3 else []


def _assumed_pairs(series: Series) -> list[Flag]:
    return [] if "pair" in series.columns else [ASSUMED_PAIRS]


def _several_sizes(series: Series) -> bool:
    return len(series.groups("W", "L", "m")) > 1


POPULATION = Law(
    "population",
    "Mean, deviation and relative deviation",
    population,
    default=lambda series: series.over in ("device", "wafer", "lot", "repeat"),
)
PAIRS = Law(
    "pairs",
    "Mean and deviation of the differences within matched pairs",
    pairs,
    over=("device",),
    pools=PLACE,
    default=lambda series: "pair" in series.columns,
    only_vt=True,
)
PELGROM = Law(
    "pelgrom",
    "The Pelgrom coefficient, from matched devices of known size",
    pelgrom,
    over=("device",),
    pools=("W", "L", "m", *PLACE),
    default=lambda series: "pair" in series.columns or _several_sizes(series),
    only_vt=True,
)
