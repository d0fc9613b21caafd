"""Why a run failed: when, where in the model, and what to do about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from brote.engine.batch import Batch
from brote.engine.draft import Limit, enabled
from brote.engine.layout import WIDE
from brote.engine.lowering import written_expressions
from brote.engine.switches import snapped
from brote.engine.system import SPAN, Status
from brote.engine.taylor import Solution
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import in_group
from brote.model.evaluation import Array, evaluate, evaluate_all
from brote.model.expression import TIME, Expr, names_in, walk
from brote.model.spec import Flow, Vaccination
from brote.model.toml_text import KeyPath
from brote.model.units import HOURS
from brote.simulation.batches import part_of

# So many switches of the triggers account for a run's having too many steps.
_MANY_SWITCHES = 2_000


def failure(batch: Batch, run: int, works_with: Callable[[float], bool]) -> BroteError:
    """`works_with` tries the run again with another fixed step."""
    wreck = _Wreck(batch, run, works_with)
    explain = {
        Status.STALLED: wreck.not_finite,
        Status.NEGATIVE: wreck.overdrawn if batch.lowered.spec.run.step else wreck.negative,
        Status.TOO_MANY_STEPS: wreck.too_many_steps,
        Status.CHATTERING: wreck.chattering,
        Status.FAULT: wreck.out_of_range,
    }
    path, message = explain[wreck.status]()
    error = wreck.spec.source.error(path, _("at t = {t:.6g}, {fault}", t=wreck.t, fault=message))
    local = wreck.spec.axes and wreck.status in (Status.STALLED, Status.NEGATIVE, Status.FAULT)
    return error.adding(in_group(wreck.spec.axes, wreck.stratum)) if local else error


Finding = tuple[KeyPath, str]


class _Wreck:
    """A failed run, at the last moment at which it was sound. With groups, it is seen in the `stratum` at fault."""

    def __init__(self, batch: Batch, run: int, works_with: Callable[[float], bool]) -> None:
        self.works_with, self.switches = works_with, int(batch["log_count"][0, run])
        self.status = Status(int(batch["status"][0, run]))
        self.lowered, self.spec, system = batch.lowered, batch.lowered.spec, batch.lowered.system
        words = batch.layout.width * WIDE if system.sizes else 1
        state, place = divmod(int(batch["overdrawn"][0, run]), words)
        self.overdrawn_state = system.states[state]
        self.t, self.span = float(batch["t"][0, run]), float(batch["span"][0, run])
        self.until, self.slack = batch.until, float(batch["slack"][0, run])
        values = {key: np.asarray(value) for key, value in batch.constants.items()}
        values |= dict(zip(system.variables, batch["y"], strict=True))
        values |= {str(slot): value for slot, value in enumerate(batch["constants"])}
        self.everywhere: dict[str, Any] = {**part_of(values, slice(run, run + 1)), TIME.value: self.t}
        matrices = {str(slot): each.value for slot, each in enumerate(self.lowered.constants) if each.op == "matrix"}
        rates = evaluate_all(system.rates[: len(system.states)], self.everywhere | matrices)
        self._slopes = dict(zip(system.states, rates, strict=True))
        if system.sizes and not (self.status is Status.NEGATIVE and self.spec.run.step):
            with np.errstate(all="ignore"):
                place = int(np.broadcast_to(self._suspicion(), (*system.sizes, 1)).argmax())
        self.stratum = [int(at) for at in np.unravel_index(place, system.sizes)] if system.sizes else []
        self.now = {key: self._here(value) for key, value in self.everywhere.items()}
        self.slopes = {key: self._here(slope) for key, slope in self._slopes.items()}
        self.everywhere |= matrices

    def _here(self, values: Array) -> float:
        return float(np.broadcast_to(values, (*self.spec.sizes, 1))[(*self.stratum, 0)])

    def _suspicion(self) -> Array:
        """It is highest in the stratum at fault."""
        if self.status is Status.FAULT:
            excesses = (np.maximum(-values, values - limit.highest) for limit, values in self._limited())
            return np.asarray(reduce(np.maximum, (np.where(each <= 5e-13, 0, 1) for each in excesses)))
        growth = [slope / (np.abs(self.everywhere[key]) + self.slack) for key, slope in self._slopes.items()]
        if self.status is Status.NEGATIVE:
            return -np.asarray(reduce(np.minimum, growth[: self.lowered.system.nonnegative]))
        for ahead in self._leads() if self.status is Status.STALLED else ():
            for _path, expression in self._rates():
                if (faulty := ~np.isfinite(self._values(expression, ahead))).any():
                    return faulty * 1.0
        return np.asarray(reduce(np.maximum, map(np.abs, growth)))

    def _leads(self) -> tuple[float, ...]:
        return 0, self.span / 2, self.span, *(self.until * 10.0**power for power in range(-15, -6))

    def _limited(self) -> Iterator[tuple[Limit, Array]]:
        # A window that opens or closes at this moment is read on either side of it.
        for shift in (0, 1e-10, -1e-10):
            values = {**self.everywhere, TIME.value: self.t + shift * self.until}
            yield from ((limit, evaluate(self.lowered.resolve(limit.value), values)) for limit in self.lowered.limits)

    def value(self, expression: Expr, ahead: float = 0.0, **replaced: float) -> float:
        """A model's expression now, or after an Euler step of length `ahead`."""
        return self._here(self._values(expression, ahead, **replaced))

    def _values(self, expression: Expr, ahead: float, **replaced: float) -> Array:
        with np.errstate(all="ignore"):
            moved = {key: self.everywhere[key] + ahead * slope for key, slope in self._slopes.items()} if ahead else {}
        values = {**self.everywhere, **moved, **replaced, TIME.value: self.t + ahead}
        return evaluate(snapped(self.lowered.resolve(expression)), values)

    def _rates(self) -> Iterator[tuple[KeyPath, Expr]]:
        """The written expressions that feed the equations, causes before their consequences."""
        rates = [*(flow.rate for flow in self.spec.flows), *self.spec.derivatives.values()]
        feeding = set(walk(*map(self.lowered.resolve, rates)))
        found = []
        for path, expression in written_expressions(self.spec):
            resolved = self.lowered.resolve(expression)
            if resolved in feeding or path[0] == "interventions":
                found.append((sum(1 for _node in walk(resolved)), path, expression))
        return ((path, expression) for _size, path, expression in sorted(found, key=lambda each: each[0]))

    def not_finite(self) -> Finding:
        advice = ""
        if self.spec.run.step:
            advice = " " + _('Too long a step also does this: try a smaller one, or method = "auto".')
        largest = max(self.slopes, key=lambda key: abs(self.now[key]))
        huge = abs(self.now[largest]) > self.slack * 1e17
        with np.errstate(all="ignore"):
            for ahead in self._leads():
                for path, expression in self._rates():
                    if not huge and not math.isfinite(value := self.value(expression, ahead)):
                        return path, self._no_value(path[-1], value) + (advice if ahead else "")
            if not huge and self.spec.run.method == "taylor" and (finding := self._not_smooth()):
                return finding
            growth = {key: abs(slope) / (abs(self.now[key]) + self.slack) for key, slope in self.slopes.items()}
        key = largest if huge else max(growth, key=growth.__getitem__)
        message = _(
            'the solution blows up: "{name}" is {value:.6g} and changes without bound. '
            "Check the signs and the divisions in its rates.",
            name=key,
            value=self.now[key],
        )
        return self._strongest_cause(key), message + advice

    def _not_smooth(self) -> Finding | None:
        solution = Solution(self.lowered.system)
        rates = [(path, snapped(self.lowered.resolve(expression))) for path, expression in self._rates()]
        for k in range(1, self.spec.run.order):
            solution.next_terms()
            terms = [solution.expansion.coefficient(rate, k) for _path, rate in rates]
            for (path, _rate), term in zip(
                rates, evaluate_all(terms, {**self.everywhere, SPAN.value: self.span}), strict=True
            ):
                if not np.isfinite(term).all():
                    message = _(
                        '"{name}" has no finite derivative of order {k}, which Taylor\'s method needs. '
                        'Look for a root or a fractional power of zero, or use method = "rk4".',
                        name=path[-1],
                        k=k,
                    )
                    return path, message
        return None

    def _no_value(self, label: str, value: float) -> str:
        if math.isnan(value):
            return _(
                '"{name}" is not a number. Look for 0 / 0, or a root or logarithm of a negative value.', name=label
            )
        return _('"{name}" is infinite. Look for a division by zero, or a power that overflows.', name=label)

    def _strongest_cause(self, compartment: str) -> KeyPath:
        flows = [flow for flow in self.spec.flows if compartment in (flow.source, flow.target)]
        if flows:
            return max(flows, key=lambda flow: abs(self.value(flow.rate))).path
        return "derivatives" if compartment in self.spec.derivatives else "compartments", compartment

    def _drains(self, compartment: str, **replaced: float) -> dict[Flow, float]:
        """How fast each flow takes from a compartment; one that runs backwards takes from its target."""
        signs = {flow: (flow.source == compartment) or -(flow.target == compartment) for flow in self.spec.flows}
        return {flow: sign * self.value(flow.rate, 0.0, **replaced) for flow, sign in signs.items() if sign}

    def _falling(self) -> str:
        """The compartment that would be emptied soonest."""
        people = self.lowered.system.states[: self.lowered.system.nonnegative]
        return min(people, key=lambda key: self.slopes[key] / (max(self.now[key], 0) + self.slack))

    def negative(self) -> Finding:
        key = self.overdrawn_state if self.spec.run.step else self._falling()
        drains = self._drains(key, **{key: 0.0})
        flow = max(drains, key=drains.__getitem__, default=None)
        if flow is None or not drains[flow] > 0:
            if self.spec.run.atol is None:
                message = _(
                    '"{name}" goes below zero by an error of the solver, probably after a trough too deep to follow. '
                    "Give it a small steady inflow, or use a fixed step.",
                    name=key,
                )
                return ("compartments", key), message
            message = _('"{name}" goes below zero by an error of the solver. Lower "atol", or remove it.', name=key)
            return ("run", "atol"), message
        if flow.source != key:
            message = _(
                '"{name}" goes below zero, because the rate of "{flow}" is negative. Check the signs in it.',
                name=key,
                flow=flow.name,
            )
        else:
            message = _(
                '"{name}" goes below zero: the flow "{flow}" keeps taking from it when it is empty. '
                'Make its rate proportional to "{name}", or for doses use a vaccination in [interventions].',
                name=key,
                flow=flow.name,
            )
        return flow.path, message

    def overdrawn(self) -> Finding:
        key = self.overdrawn_state
        step = self._step_that_works()
        if step is None and any(rate > 0 for rate in self._drains(key, **{key: 0.0}).values()):
            return self.negative()
        moves: list[tuple[Flow | Vaccination, Expr]] = [(flow, flow.rate) for flow in self.spec.flows]
        moves += [(each, self.lowered.moved[each.name]) for each in self.spec.campaigns if each.pace != "pulse"]
        takers = {
            each: rate if each.source == key else -rate for each, rate in moves if key in (each.source, each.target)
        }
        moments = (0.0,) if self.spec.run.method in ("euler", "discrete") else (0.0, self.span / 2)
        taken = {each: max(self.value(rate, ahead) for ahead in moments) for each, rate in takers.items()}
        # An idle campaign takes nothing; with no taker in sight, a flow ran backwards at a later stage.
        taker = max(taken, key=lambda each: (taken[each] > 0, abs(taken[each])))
        path = taker.path if isinstance(taker, Flow) else ("interventions", taker.name)
        message = _(
            'a step of {step:.6g} overdraws "{name}": the flow "{flow}" takes more than it holds.',
            step=self.spec.run.step,
            name=key,
            flow=taker.name,
        )
        if step is None:
            return path, message + " " + _('Use a much smaller step, or method = "auto".')
        return path, message + " " + _('Use step = {step} (--step {step}), which works, or method = "auto".', step=step)

    def _step_that_works(self) -> str | None:
        """The longest of some round steps with which this run gets to its end."""
        assert self.spec.run.step is not None
        steps = {f"{digit * 10.0**power:g}": digit * 10.0**power for power in range(-9, 7) for digit in (1, 2, 5)}
        steps = {f'"1 {unit}"': hours / HOURS[self.spec.time_unit] for unit, hours in HOURS.items()} | steps
        shorter = {step: text for text, step in steps.items() if self.until / 1e6 < step < self.spec.run.step}
        return next((shorter[step] for step in sorted(shorter, reverse=True) if self.works_with(step)), None)

    def too_many_steps(self) -> Finding:
        return self.chattering() if self.switches > _MANY_SWITCHES else self._slow_rates()

    def _slow_rates(self) -> Finding:
        for path, expression in self._rates():
            tests = [node for node in walk(self.lowered.resolve(expression)) if node.op in ("<", "<=", ">", ">=")]
            if path[0] != "interventions" and set(names_in(*tests)) & set(self.spec.compartments):
                message = _(
                    'the solver gives up, probably because a condition in "{name}" flips back and forth without end. '
                    'Use an intervention for it (a vaccination, or a change with "when" and "until"), or a fixed step.',
                    name=path[-1],
                )
                return path, message
        message = _(
            "the solver gives up after too many steps. Look for a rate that is far too fast, or shorten the run."
        )
        if self.spec.run.method not in ("auto", "stiff"):
            message += " " + _('If the model is stiff, use method = "auto".')
        return ("run", "method"), message

    def chattering(self) -> Finding:
        def closeness(condition: Expr | None) -> float:
            tests = [node for node in walk(self.lowered.resolve(condition)) if len(node.args) == 2] if condition else []
            sides = [[self.value(arg) for arg in node.args] for node in tests if node.op[0] in "<>"]
            return min((abs(left - right) / (abs(left) + abs(right) + 1e-300) for left, right in sides), default=2.0)

        changes = [
            each for each in self.spec.changes if each.when is not None and np.any(self.everywhere[enabled(each).value])
        ]
        change = min(changes, key=lambda each: closeness(each.until), default=None)
        events = [each for each in self.spec.events if each.when and np.any(self.everywhere[enabled(each).value])]
        event = min(events, key=lambda each: closeness(each.when), default=None)
        if event and (change is None or closeness(event.when) < closeness(change.until)):
            message = _(
                '"{name}" happens again and again without end. Make what it sets take its condition well away '
                "from turning true.",
                name=event.name,
            )
            return ("interventions", event.name, "when"), message
        if change is None:
            return self._slow_rates()
        if change.until is None:
            message = _('"{name}" begins again too many times. Make its "duration" longer.', name=change.name)
            return ("interventions", change.name, "duration"), message
        message = _(
            '"{name}" switches on and off without end. Leave a gap between its conditions, '
            'such as when = "I > 800" and until = "I < 700".',
            name=change.name,
        )
        return ("interventions", change.name, "until"), message

    def out_of_range(self) -> Finding:
        found = [(limit, self._here(values)) for limit, values in self._limited()]
        limit, value = next((each for each in found if not -5e-13 <= each[1] <= each[0].highest + 5e-13), found[0])
        if not math.isfinite(value):
            return limit.path, self._no_value(limit.label, value)
        if limit.path[2:3] == ("set",):
            message = _(
                'this would leave {value:.6g} people in "{name}". Keep it in range with max(0, …).',
                value=value,
                name=limit.label,
            )
            return limit.path, message
        if abs(value) < 1e-6:
            return limit.path, _('"{name}" falls below 0. Keep it in range with max(0, …).', name=limit.label)
        if abs(value - limit.highest) < 1e-6:
            message = _(
                '"{name}" rises above 1, but it is a fraction. Keep it in range with min(1, …).', name=limit.label
            )
            return limit.path, message
        fields = {"name": limit.label, "value": f"{value:.10g}"}
        if limit.highest == 1:
            return limit.path, _('"{name}" is {value}, but it is a fraction, from 0 to 1.', **fields)
        return limit.path, _('"{name}" is {value}, but it must be 0 or more.', **fields)
