"""What a fit should warn of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtrc

from brote.inference.bayes import HIGHEST_R_HAT, LOWEST_ESS, Posterior
from brote.inference.likelihood import Likelihood
from brote.inference.profiles import Interval, correlations, drop_95
from brote.inference.search import Optimum, without_slope
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.expression import names_in

_ON_BOUND = 1e-6
_MOST_BY_GROUP = 4
_TANGLED = 0.98
_LONG_WAIT = 10  # times the span of the data


def data_warnings(likelihood: Likelihood, best: Optimum) -> Iterator[str]:
    first, last = likelihood.data.periods.start[0], likelihood.data.periods.end[-1]
    if first > _LONG_WAIT * (last - first):
        yield _(
            "the model starts at t = 0, long before the data do, at t = {time}. If that is not meant, "
            'correct "start_date", or count the time of the data from the start of the model.',
            time=f"{likelihood.data.periods.at[0]:.6g}",
        )
    for index, each in enumerate(likelihood.plan.observed):
        place = likelihood.spread_places.get(index)
        alike = [other.header == each.header for other in likelihood.plan.observed]
        if not np.nan_to_num(likelihood.data.values[alike]).any():  # one group may well have no case
            yield _('every value of "{column}" is 0. Check the column and the filters.', column=each.header)
        elif place is not None and not each.noise.counts and best.point[place] <= _ON_BOUND:
            yield _(
                'the model matches "{column}" exactly, so there is no noise to measure and the intervals mean nothing. '
                'If you know the error of the data, give it as "sd".',
                column=each.header,
            )


def estimate_warnings(likelihood: Likelihood, best: Optimum, intervals: Sequence[Interval]) -> Iterator[str]:
    count = likelihood.in_model
    names = [each.name for each in likelihood.unknowns]
    correlation = correlations(best.information, count)
    is_open = np.array([each.low_is_open or each.high_is_open for each in intervals[:count]])
    idle = without_slope(likelihood, best.point) | (best.information.diagonal()[:count] == 0)
    tangled = _tangled(best.information[:count, :count], correlation, is_open, idle)
    for group in tangled:
        yield _(
            "the data cannot separate {names}: a change in one is made up for by the others. "
            "Fix one of them from other knowledge, or observe another series.",
            names=listing(names[place] for place in group),
        )
    for place, unknown in enumerate(likelihood.plan.unknowns):
        end = "min" if best.point[place] <= _ON_BOUND else "max" if best.point[place] >= 1 - _ON_BOUND else None
        if any(place in group for group in tangled):
            continue
        inside = unknown.low < intervals[place].low and intervals[place].high < unknown.high
        if idle[place] and inside:
            yield _(
                'the fit changes with "{name}" only in jumps, as it does with a time under a fixed step, '
                "so the intervals are rough. Use an adaptive method if the model allows it.",
                name=unknown.name,
            )
        elif idle[place] and is_open[place]:
            yield _(
                '"{name}" makes no difference to the fitted values, so its estimate means nothing.', name=unknown.name
            )
        elif end:
            yield _(
                'the estimate of "{name}" is at its bound, "{end}". Widen the range, or doubt the model.',
                name=unknown.name,
                end=end,
            )
        elif is_open[place]:
            yield _(
                'the interval of "{name}" reaches the end of its range, or of the values with which the model runs. '
                "The data would allow more, and the other intervals might then widen too.",
                name=unknown.name,
            )
    if not best.converged:
        yield _("the search had not settled when it stopped. Narrow the ranges, or estimate fewer values.")
    elif best.reached == 1 and best.starts > 1:
        yield _("only one start reached this fit, so a better one may exist. Raise --starts, or narrow the ranges.")
    apart = best.rivals[best.rival_losses < best.loss + drop_95(likelihood)] - best.point
    distances = np.einsum("ri,ij,rj->r", apart, best.information, apart)
    if not tangled and not is_open.any() and (distances > 100).any():
        yield _("quite different values fit almost as well. The intervals span them all.")


def _tangled(information: Array, correlation: Array, is_open: np.ndarray, idle: np.ndarray) -> list[list[int]]:
    """Unknowns along whose combination the fit does not change at all, or too little to bound them."""
    sizes = np.sqrt(np.where(idle, 1, information.diagonal()))
    strengths, directions = np.linalg.eigh(information / np.outer(sizes, sizes) + np.diag(idle * 1.0))
    flat = directions[:, strengths < 1e-8]
    links = (np.abs(flat @ flat.T) > 1e-3) | ((np.abs(correlation) > _TANGLED) & np.outer(is_open, is_open))
    _count, labels = connected_components(links, directed=False)
    return [group for label in set(labels) if len(group := np.flatnonzero(labels == label).tolist()) > 1]


def residual_warnings(likelihood: Likelihood, residuals: Array) -> Iterator[str]:
    """`residuals` is [series, row], each in units of its own standard deviation."""
    columns = [each.column for each in likelihood.plan.observed]
    found = list(_residual_warnings(likelihood, residuals))
    if likelihood.plan.grouping is None or len(found) <= _MOST_BY_GROUP:
        yield from found
        return
    rest = [column for column in columns if any(f'"{column}"' in each for each in found[_MOST_BY_GROUP - 1 :])]
    yield from found[: _MOST_BY_GROUP - 1]
    yield _("there are doubts like these about: {names}. Look at the plot of residuals.", names=listing(rest))


def _residual_warnings(likelihood: Likelihood, residuals: Array) -> Iterator[str]:
    for _index, each, seen, (errors,) in likelihood.series(residuals):
        freedom = seen.size - likelihood.in_model * seen.size / likelihood.present.sum()
        squares, names = float(errors @ errors), names_in(each.value)
        if each.noise.name == "poisson" and squares > 1.3 * freedom > 0 and chdtrc(freedom, squares) < 0.01:
            yield _(
                '"{column}" scatters {ratio} times as much as Poisson noise can (overdispersion), so the intervals '
                'are too narrow. Use noise = "negative_binomial".',
                column=each.column,
                ratio=f"{squares / freedom:.2g}" if squares < 99 * freedom else f"{squares / freedom:.0f}",
            )
        if any(key.startswith("cumulative(") for key in names):
            yield _(
                'each value of "{column}" carries the errors of those before it, so the intervals are too narrow. '
                "If the rows are evenly spaced, fit new(…) with cumulative = true instead.",
                column=each.column,
            )
        elif seen.size >= 12 and _has_pattern(errors):
            yield _(
                'the model stays above or below "{column}" for long stretches. It misses something, '
                "and the intervals are too narrow. Look at the plot of residuals.",
                column=each.column,
            )
        if (
            seen.size >= 8
            and any(key.startswith("new(") for key in names)
            and (np.diff(seen) >= 0).all()
            and _levels_off(seen)
        ):
            yield _(
                '"{column}" never falls. If it is a running total, add cumulative = true to [fit].', column=each.column
            )


def _has_pattern(errors: Array) -> bool:
    """Each residual resembles the one before, or they lean to one side, more than chance allows at about 1 %."""
    squares, chance = errors @ errors, 2.6 / np.sqrt(errors.size)
    if squares < 1e-3 * errors.size:  # too small to matter, whatever their pattern
        return False
    return bool(errors[1:] @ errors[:-1] > max(0.5, chance) * squares or errors.sum() ** 2 > 2.6**2 * squares)


def _levels_off(seen: Array) -> bool:
    """It rises and then levels off, which new cases that only ever grow do not."""
    gains = np.diff(seen)
    return bool(gains[-1] < gains.max() / 2 and seen[-1] > 50)


def sampling_warnings(likelihood: Likelihood, posterior: Posterior) -> Iterator[str]:
    poor = ~((posterior.r_hat <= HIGHEST_R_HAT) & (posterior.ess >= LOWEST_ESS))
    if poor.any():
        yield _(
            "the sampler has not converged for {names} (R-hat above {r_hat}, or under {ess} effective draws), "
            "so do not trust the posterior yet. Raise --steps, or give tighter priors.",
            names=listing(each.name for each, bad in zip(likelihood.unknowns, poor, strict=True) if bad),
            r_hat=HIGHEST_R_HAT,
            ess=LOWEST_ESS,
        )
