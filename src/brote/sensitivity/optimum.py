"""The best choice under limits, what holds it there, and its trade-off with one limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec, Scenario
from brote.sensitivity.inputs import Input, check_count, check_inputs, drawn, loosened, overridden, ranged
from brote.sensitivity.limits import Limit, Sweep, read_limits, read_sweep
from brote.sensitivity.measures import Measure, read_outcome
from brote.sensitivity.response import Experts, Response
from brote.sensitivity.search import Search
from brote.sensitivity.sharing import Sharing
from brote.sensitivity.slices import LEVELS, Slice, crosses

MAX_CHOICES = 30
DEFAULT_LEVELS = 9
_PROFILE_LEVELS = 101
_AT_END = 1e-6  # of a range
_ELSEWHERE = 0.1  # of a range


@dataclass(frozen=True)
class Question:
    spec: ModelSpec
    scenario: Scenario
    choices: Sequence[Input]
    goal: Measure
    sign: float  # 1 to minimise, -1 to maximise
    limits: Sequence[Limit]
    sweep: Sweep | None
    staying: Sequence[Limit]  # the limits that hold along the sweep
    sharing: Sharing | None = None  # whose coverages are the first choices, and whose stock is the first limit

    @property
    def work(self) -> int:
        levels = DEFAULT_LEVELS if self.sweep and self.sweep.levels is None else 0
        levels += self.sweep.levels.size if self.sweep and self.sweep.levels is not None else 0
        return 2 * (1 + len(self.limits) + bool(self.sweep) + levels)


def read_question(
    spec: ModelSpec,
    scenario: Scenario,
    choose: Mapping[str, object],
    goal: tuple[object, float],
    limit_texts: Sequence[str],
    trade_off: tuple[object, object] | None,
    sharing: Sharing | None = None,
) -> Question:
    check_count(len(choose), MAX_CHOICES)
    choices = [*(sharing.choices if sharing else ()), *(ranged(spec, name, ends) for name, ends in choose.items())]
    check_inputs(spec, choices)
    for message in overridden(spec, scenario, choices):
        raise BroteError(message)
    limits = [*([sharing.stock] if sharing else []), *read_limits(spec, scenario, limit_texts)]
    staying, sweep = read_sweep(spec, scenario, limits, *trade_off) if trade_off else (limits, None)
    return Question(
        spec, scenario, choices, read_outcome(spec, scenario, goal[0]), goal[1], limits, sweep, staying, sharing
    )


@dataclass(frozen=True)
class Choice:
    """If it is not `feasible`, it is the nearest to the limits."""

    values: Array
    outcome: float
    limited: Array  # the outcome under each limit, and last the sweep's
    feasible: bool


@dataclass(frozen=True)
class Allocation:
    """The best sharing of a stock. `even` is the outcome if every group had the same coverage."""

    sharing: Sharing
    coverage: Array
    doses: Array
    even: float


class Optimum:
    def __init__(self, question: Question, experts: Experts, seed: int, progress: Callable[[int], None]) -> None:
        self.question, self.seed, self.spec = question, seed, question.spec
        choices, sweep, count = question.choices, question.sweep, len(question.limits)
        limits = [*question.limits, *([sweep.limit] if sweep else [])]
        measures = [question.goal, *(each.measure for each in limits)]
        self.response = Response(self.spec, question.scenario, [each.name for each in choices], measures, experts)
        self._signs = np.array([question.sign, *(each.sign for each in limits)])
        self._search = search = Search(
            lambda points: self.response(drawn(choices, points)) * self._signs,
            len(choices),
            self.response.noise,
            seed,
            self._survey(),
        )
        if self.response.failed == self.response.runs:
            raise self.response.failure().adding(_("Every run that was tried failed."))
        self._ceilings = ceilings = np.array([each.sign * each.bound for each in limits])
        # Whether a limit binds is found by doing without it, which also holds where outcomes jump.
        relaxed = [np.where(np.arange(len(limits)) == index, np.inf, ceilings) for index in range(count)]
        free = np.where([each in question.staying for each in limits], ceilings, np.inf)
        search.solve(np.array([ceilings, *relaxed, *[free] * bool(sweep)]), progress)
        self.levels = self._levels(sweep, free) if sweep else np.empty(0)
        steps = [np.append(free[:-1], self._signs[-1] * level) for level in self.levels]
        if steps:
            search.solve(np.array(steps), progress)
        self._point, self.profiles, self.allowed = self._profiles()
        self.best = self._choice(ceilings)
        self.without = [self._choice(each) for each in relaxed]
        self.curve = [self._choice(each) for each in steps]
        self.arbitrary = np.array([self._arbitrary(each) for each in steps])  # [level, choice]
        self.binds = [self._binds(index) for index in range(count)]
        self._idle = [self._is_idle(index) for index in range(len(choices))]
        self.ends = [None if idle else _end(share) for idle, share in zip(self._idle, self._point, strict=True)]
        notes = [*self.response.cautions(self.best.values), *loosened(self.spec, choices)]
        read: list[Measure | Limit | Input] = [*measures, *limits, *choices]
        notes += [message for each in read for message in each.warnings]
        notes += self._doubts()
        written = self.response(np.array([[each.base for each in choices]]))[0]
        within = search.excess(written * self._signs, ceilings) == 0
        self.written = Choice(np.array([each.base for each in choices]), written[0], written[1:], bool(within))
        self.allocation = self._allocation(question.sharing, experts) if question.sharing else None
        notes += self._unused_stock()
        if self.response.failed:
            notes.append(self.response.failure_warning() + " " + _("Such choices count as impossible."))
        self.warnings = tuple(dict.fromkeys(notes))

    def _survey(self) -> Array | None:
        sharing, random = self.question.sharing, np.random.default_rng(self.seed)
        if sharing is None:
            return None
        others = len(self.question.choices) - len(sharing.choices)
        shares = np.tile(sharing.survey(random), (1 + 3 * others, 1))
        return np.hstack([shares, random.random((len(shares), others))])

    def _allocation(self, sharing: Sharing, experts: Experts) -> Allocation:
        question, best = self.question, self.best.values
        names, measures = [each.name for each in question.choices], [question.goal, *sharing.doses]
        even = np.concatenate([sharing.even(), best[len(sharing.choices) :]])
        found = Response(self.spec, question.scenario, names, measures, experts)(np.array([best, even]))
        return Allocation(sharing, best[: len(sharing.choices)], found[0, 1:], float(found[1, 0]))

    def _unused_stock(self) -> Iterator[str]:
        shared = self.allocation
        if shared and self.best.feasible and shared.doses.sum() < 0.999 * shared.sharing.stock.bound:
            yield _(
                "the best choice gives only {used:.0f} of the {stock:.0f} doses. More would not help, or the "
                "campaign cannot give them: check its pace, its duration and its coverage.",
                used=shared.doses.sum(),
                stock=shared.sharing.stock.bound,
            )

    def require_sharing(self) -> Allocation:
        if self.allocation is None:
            example = "--share campaign --stock 20000"
            raise BroteError(_("no stock was shared. Ask for that, as in {example}.", example=example))
        self.answer()
        return self.allocation

    def require_sweep(self) -> None:
        if not self.question.sweep:
            example = '--trade-off "doses(campaign)"'
            raise BroteError(_("there is no trade-off. Ask for one, as in {example}.", example=example))

    def answer(self) -> dict[str, float]:
        if not self.best.feasible:
            raise BroteError(_("no choice meets the limits, so none is best. Relax them, or widen the ranges."))
        names = (each.name for each in self.question.choices)
        return dict(zip(names, self.best.values.tolist(), strict=True))

    def _choice(self, ceilings: Array) -> Choice:
        point, values, feasible = self._search.best(ceilings)
        values = values * self._signs
        return Choice(drawn(self.question.choices, point[None])[0], float(values[0]), values[1:], feasible)

    def _levels(self, sweep: Sweep, free: Array) -> Array:
        """From the tightest that any run met, to the one beyond which nothing more is gained."""
        if sweep.levels is not None:
            return sweep.levels
        search = self._search
        _point, best, feasible = search.best(free)
        values = search.tried[1]
        values = values[search.excess(values, free) == 0] if feasible else best[None]
        as_good = values[values[:, 0] <= best[0] + self._margin(best[0])]
        return np.unique(self._signs[-1] * np.linspace(values[:, -1].min(), as_good[:, -1].min(), DEFAULT_LEVELS))

    def _profiles(self) -> tuple[Array, list[Slice], Array]:
        """The goal along each choice through the best point, and where the limits allow it. One may find a better."""
        search, choices = self._search, self.question.choices
        shares = np.tile(np.linspace(0, 1, LEVELS if self.question.sharing else _PROFILE_LEVELS), (len(choices), 1))
        for _round in range(4):
            point = search.best(self._ceilings)[0]
            values = search.run(crosses(point, shares).reshape(-1, len(choices))).reshape(*shares.shape, -1)
            if np.array_equal(better := search.best(self._ceilings)[0], point):
                break
            search.polish(better, self._ceilings)
        goals = values[..., 0] * self._signs[0]
        slices = [Slice(each, each.between(shares[0]), y) for each, y in zip(choices, goals, strict=True)]
        return search.best(self._ceilings)[0], slices, search.excess(values, self._ceilings) == 0

    def _arbitrary(self, ceilings: Array) -> list[bool]:
        """Which choices make no difference at the best point, as a campaign's start when it has no doses."""
        (point, best, feasible), choices = self._search.best(ceilings), self.question.choices
        points = crosses(point, np.tile(np.linspace(0, 1, LEVELS), (point.size, 1))).reshape(-1, point.size)
        values = self.response(drawn(choices, points)) * self._signs
        same = (np.abs(values[:, 0] - best[0]) <= self._margin(best[0])) & (self._search.excess(values, ceilings) == 0)
        return [feasible and bool(row.all()) for row in same.reshape(point.size, LEVELS)]

    def _margin(self, outcome: float) -> float:
        """A difference in the goal that means nothing."""
        return float(max(self.response.noise * abs(outcome), 1e-8 * self._search.scale[0]))

    def _binds(self, index: int) -> bool:
        gain = self.question.sign * (self.best.outcome - self.without[index].outcome)
        bound, scale = self.question.limits[index].bound, self._search.scale[1 + index]
        reached = abs(self.best.limited[index] - bound) <= 1e-6 * min(scale, abs(bound) or scale)
        matters = gain > max(self._margin(self.best.outcome), 1e-5 * self._search.scale[0])
        return self.best.feasible and bool(matters or reached)

    def _is_idle(self, index: int) -> bool:
        return bool(self.profiles[index].swing <= self._margin(self.best.outcome) and self.allowed[index].all())

    def _doubts(self) -> Iterator[str]:
        search, names = self._search, [each.name for each in self.question.choices]
        if not self.best.feasible:
            yield _("no choice that was tried meets the limits. Relax them, or widen the ranges.")
            return
        if idle := [name for name, is_idle in zip(names, self._idle, strict=True) if is_idle]:
            yield _("at the best choice, {names} makes no difference, so its value is arbitrary.", names=listing(idle))
        points, values = search.tried
        margin = self._margin(self.best.outcome)
        ties = (search.excess(values, self._ceilings) == 0) & (
            values[:, 0] <= self._signs[0] * self.best.outcome + margin
        )
        apart = np.abs(points[ties] - self._point).max(axis=0) > _ELSEWHERE
        if loose := [name for name, far in zip(names, apart, strict=True) if far and name not in idle]:
            yield _(
                "the best choice is not unique: quite different values of {names} do as well.", names=listing(loose)
            )
        if search.unsettled:
            yield _("the search was still gaining when it stopped. Compare another seed, or choose fewer values.")


def _end(share: float) -> str | None:
    return "low" if share < _AT_END else "high" if share > 1 - _AT_END else None
