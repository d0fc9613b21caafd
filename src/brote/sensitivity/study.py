"""A sensitivity analysis from start to end, with all that it should warn of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from brote.errors import BroteError, suggestion
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.sensitivity.inputs import Input, drawn, loosened, overridden
from brote.sensitivity.prcc import LINE_LEVELS, LINES, Estimates, is_monotone, partial_rank_correlations
from brote.sensitivity.response import Response
from brote.sensitivity.slices import LEVELS, MAP_LEVELS, Map, Slice, one_way, two_way
from brote.sensitivity.sobol import sobol_indices, sobol_runs
from brote.simulation.ensembles import check_runs

ANALYSES = ("tornado", "map", "prcc", "sobol")
_WIDE = 0.2  # an interval of a Sobol index


@dataclass(frozen=True)
class Plan:
    inputs: Sequence[Input]
    analyses: Sequence[str]
    pair: Sequence[str] | None  # of the map; by default, the two with the widest swings
    samples: int
    seed: int

    @property
    def runs(self) -> int:
        count = len(self.inputs)
        each = {
            "tornado": 0,  # always run, since it chooses the map's inputs
            "map": MAP_LEVELS**2,
            "prcc": self.samples + count * LINES * LINE_LEVELS,
            "sobol": self.samples * (count + 2),
        }
        return count * LEVELS + sum(each[key] for key in self.analyses)


def make_plan(
    inputs: Sequence[Input], only: Sequence[str] | None, pair: Sequence[str] | None, samples: int, seed: int
) -> Plan:
    names = [each.name for each in inputs]
    for key in only or ():
        if key not in ANALYSES:
            raise BroteError(_('there is no analysis "{name}".', name=key) + " " + suggestion(key, ANALYSES))
    wanted = {*(only or ANALYSES), *["map"] * (pair is not None)}
    if len(inputs) < 2 and not only and pair is None:
        wanted.remove("map")
    if "map" in wanted and (len(inputs) < 2 or (pair is not None and not len(pair) == len(set(pair)) == 2)):
        raise BroteError(_("a map needs two different values that vary."))
    spelt = {"".join(each.partition(" (")[0].split()): each for each in names}  # q for its factor; any spacing
    pair = pair and [spelt.get("".join(name.split()), name) for name in pair]
    for name in pair or ():
        if name not in names:
            raise BroteError(
                _('"{name}" is not among the values that vary.', name=name) + " " + suggestion(name, names)
            )
    if samples < 4 * len(inputs) and wanted & {"prcc", "sobol"}:
        raise BroteError(_("so many values need at least {count} samples.", count=4 * len(inputs)))
    # Sobol's sequence is balanced only at powers of two.
    plan = Plan(inputs, [key for key in ANALYSES if key in wanted], pair, 1 << (samples - 1).bit_length(), seed)
    check_runs(plan.runs)
    return plan


class Study:
    """What was not asked for, or cannot be told, is None."""

    def __init__(self, response: Response, plan: Plan, progress: Callable[[int], None]) -> None:
        self.response, self.plan, self.inputs = response, plan, plan.inputs
        self.spec, self.scenario, self.outcome = response.spec, response.scenario, response.measures[0]
        centre = np.array([each.base for each in self.inputs])
        self._warnings = [*response.cautions(centre), *self.outcome.warnings]
        self._warnings += [message for each in self.inputs for message in each.warnings]
        self._warnings += [*overridden(self.spec, self.scenario, self.inputs), *loosened(self.spec, self.inputs)]
        self.base = float(response(centre[None])[0, 0])
        if response.failed:
            raise response.failure()
        self.tornado: list[Slice] | None = None
        self.map: Map | None = None
        self.prcc: Estimates | None = None
        self.monotone: NDArray[np.bool_] | None = None
        self.sample: tuple[Array, Array] | None = None  # the sets of the PRCC, and their outcomes
        self.sobol: tuple[Estimates, Estimates] | None = None
        slices = one_way(response, self.inputs)
        progress(len(self.inputs) * LEVELS)
        if "tornado" in plan.analyses:
            self._keep_tornado(slices)
        if "map" in plan.analyses:
            by_name = {each.input.name: each.input for each in slices}
            self.map = two_way(response, self.inputs, *(by_name[name] for name in plan.pair or list(by_name)[:2]))
            progress(MAP_LEVELS**2)
        # A stream each, so that leaving one analysis out does not change the other.
        streams = np.random.default_rng(plan.seed).spawn(2)
        if "prcc" in plan.analyses:
            self._correlate(streams[0])
            progress(plan.samples + len(self.inputs) * LINES * LINE_LEVELS)
        if "sobol" in plan.analyses:
            self._decompose(sobol_runs(response, self.inputs, plan.samples, streams[1], progress), streams[1])
        if response.failed:
            self._warnings.append(response.failure_warning())
        self.warnings = tuple(dict.fromkeys(self._warnings))

    def require(self, analysis: str) -> None:
        if analysis not in self.plan.analyses:
            raise BroteError(_('the analysis "{name}" was not made. Add it to those that you ask for.', name=analysis))

    def _is_flat(self, values: Array) -> bool:
        return bool(np.ptp(values) <= self.response.noise * np.abs(values).max())

    def _keep_tornado(self, slices: list[Slice]) -> None:
        self.tornado = slices
        moving = [each for each in slices if each.swing > self.response.noise * abs(self.base)]
        if names := [each.input.name for each in moving if each.turns]:
            message = _(
                "the outcome turns within the range of {names}, so its values at the ends understate the swing.",
                names=listing(names),
            )
            self._warnings.append(message)
        if names := [each.name for each in self.inputs if not each.low <= each.base <= each.high]:
            message = _(
                "the model's own value of {names} lies outside its range, and is held there while the others move. "
                "Set it inside the range.",
                names=listing(names),
            )
            self._warnings.append(message)

    def _usable(self, label: str, values: Array) -> NDArray[np.bool_] | None:
        """The samples in which no run failed, if they can bear an estimate."""
        kept = np.asarray(np.isfinite(values).all(axis=1))
        fields = {"name": label, "lost": int((~kept).sum()), "count": kept.size}
        if kept.mean() < 0.5:
            message = _("{name} is not given: runs failed in {lost} of {count} samples. Narrow the ranges.", **fields)
            self._warnings.append(message)
            return None
        if not kept.all():
            message = _(
                "{name} leaves out {lost} of {count} samples, in which a run failed, and so may be biased. "
                "Narrow the ranges.",
                **fields,
            )
            self._warnings.append(message)
        if self._is_flat(values[kept, :2]):
            message = _(
                '"{name}" does not change with these values, beyond the solver\'s tolerance, so it has no indices. '
                "Check the scenario and the outcome.",
                name=self.outcome.text,
            )
            self._warnings.append(message)
            return None
        return kept

    def _correlate(self, random: np.random.Generator) -> None:
        sets = drawn(self.inputs, qmc.LatinHypercube(len(self.inputs), seed=random).random(self.plan.samples))
        values = self.response(sets)
        self.sample = sets, values[:, 0]
        if (kept := self._usable("PRCC", values)) is None:
            return
        self.prcc = partial_rank_correlations(sets[kept], values[kept, 0])
        self.monotone = is_monotone(self.response, self.inputs, float(values[kept].std()), random)
        if names := [each.name for each, one_way in zip(self.inputs, self.monotone, strict=True) if not one_way]:
            message = _(
                "the outcome both rises and falls with {names}, so PRCC can understate the effect. "
                "Rely on the Sobol indices.",
                names=listing(names),
            )
            self._warnings.append(message)

    def _decompose(self, values: Array, random: np.random.Generator) -> None:
        if (kept := self._usable("Sobol", values)) is None:
            return
        self.sobol = sobol_indices(values[kept], random)
        if any((each.high - each.low > _WIDE).any() for each in self.sobol):
            message = _(
                "some Sobol indices have wide intervals. Ask for more samples, such as {count}.",
                count=4 * self.plan.samples,
            )
            self._warnings.append(message)
