"""The phase plane of two variables, or of one against time: trajectories, directions, nullclines, equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from brote.analysis.cycles import drifts
from brote.analysis.dynamics import Dynamics
from brote.analysis.findings import Findings
from brote.analysis.numerics import solved
from brote.analysis.populations import Populations, conservation_laws, pivots
from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.evaluation import Array
from brote.model.expression import names_in
from brote.simulation.times import run_length

TIME_AXIS = "#t"
_ARROWS, _CONTOUR_POINTS, _CURVE_POINTS = 19, 91, 1500

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Portrait:
    """Curves are [point, (x, y)]. `approximated` names the variables that the plane had to guess."""

    axes: tuple[str, str]
    box: Box
    trajectory: Array
    neighbours: list[Array]
    arrows: Array  # [arrow, (x, y, dx, dy)]
    nullclines: dict[str, list[Array]]
    equilibria: list[tuple[float, float, bool | None]]
    approximated: tuple[str, ...]
    frozen: bool  # whether the directions are those of t = 0 only


def phase_axes(dynamics: Dynamics, chosen: tuple[str, ...] | None) -> tuple[str, str]:
    """By default the susceptible against the most infectious; with one variable, that against time."""
    names = dynamics.names
    if chosen is None:
        drivers = [key for f in dynamics.infections for key in names_in(f.rate) if key in dynamics.infected]
        sources = [flow.source for flow in dynamics.infections if flow.source]
        return (
            (sources[0], drivers[0])
            if sources and drivers
            else (names[0], names[1])
            if names[1:]
            else (TIME_AXIS, names[0])
        )
    axes = [TIME_AXIS if key == "t" and key not in names else key for key in chosen]
    for key in axes:
        if key not in (*names, TIME_AXIS):
            message = _('"{name}" is not a compartment.', name=key) + " " + suggestion(key, [*names, "t"])
            raise BroteError(message, Location(dynamics.spec.source.file))
    axes = sorted([TIME_AXIS, *axes] if len(axes) == 1 else axes, key=lambda key: key != TIME_AXIS)
    if len(axes) != 2 or axes[0] == axes[1]:
        raise BroteError(_("a phase plane takes two different compartments, such as S,I, or one against time: t,I."))
    return axes[0], axes[1]


def portraits(findings: list[Findings], axes: tuple[str, str]) -> list[Portrait]:
    """One for each scenario, all of the same region."""
    planes = [_Plane(found.dynamics, axes) for found in findings]
    points = [plane.equilibria(found) for plane, found in zip(planes, findings, strict=True)]
    places = np.reshape([point[:2] for each in points for point in each], (-1, 2))
    everything = np.vstack([places, *(plane.trajectory for plane in planes)])
    signed = [key in findings[0].dynamics.spec.derivatives and not findings[0].dynamics.infected for key in axes]
    box = _box(everything, axes, signed)
    return [plane.portrait(box, each) for plane, each in zip(planes, points, strict=True)]


def _box(points: Array, axes: tuple[str, str], signed: list[bool]) -> Box:
    limits: list[float] = []
    for key, free, low, high in zip(axes, signed, points.min(axis=0), points.max(axis=0), strict=True):
        low = 0 if not free and low < high / 2 else low
        margin = 0 if key == TIME_AXIS else (0.3 if free else 0.06) * (high - low or abs(high) or 1)
        limits += [low - margin, high + margin]
    return limits[0], limits[1], limits[2], limits[3]


class _Plane:
    def __init__(self, dynamics: Dynamics, axes: tuple[str, str]) -> None:
        self._dynamics, self._axes, self._constants = dynamics, axes, dynamics.constants()
        until, step = run_length(dynamics.spec), dynamics.spec.run.step
        self._times = np.linspace(0, until, min(_CURVE_POINTS, round(until / step)) + 1 if step else _CURVE_POINTS)
        self._states = dynamics.simulate(self._times)[0]
        self.trajectory = self.projected(self._states, self._times)
        self._shown = [dynamics.names.index(key) for key in axes if key != TIME_AXIS]
        active, infected = dynamics.mask(dynamics.active), dynamics.mask(dynamics.infected)
        hidden, self._typical = active & ~dynamics.mask(axes), self._states.mean(axis=0)
        populations, laws = Populations(dynamics), np.zeros((0, active.size))
        if active.any():
            found = conservation_laws(dynamics, self._constants, populations.sizes(self._states[0]))
            laws = np.zeros((len(found), active.size))
            laws[:, active] = found
        # A total is made up by its largest uninfected class, which is usually the recovered.
        largeness = 1 + np.abs(self._typical) / populations.sizes(self._typical)
        self._laws, self._pivots = pivots(laws, hidden * np.where(infected, 1e-3, 1) * largeness)
        needed = set(names_in(*(dynamics.explicit(dynamics.rates[key]) for key in axes if key != TIME_AXIS)))
        hidden_names = tuple(key for key, each in zip(dynamics.names, hidden, strict=True) if each)
        exact = not needed & set(hidden_names) or hidden.sum() == len(self._pivots)
        self._guessed = () if exact else hidden_names
        if not exact:
            totals = [np.isin(np.arange(active.size), group) * 1.0 for group in populations.groups if len(group) > 1]
            spare = ~dynamics.mask(axes) & ~infected & (TIME_AXIS not in axes)
            self._laws, self._pivots = pivots(np.reshape(totals, (-1, active.size)), spare * largeness)
        self._totals = self._laws @ self._typical
        self._settling = hidden & infected & (not exact) & (TIME_AXIS not in axes)

    def projected(self, states: Array, times: Array) -> Array:
        return np.column_stack(
            [times if k == TIME_AXIS else states[:, self._dynamics.names.index(k)] for k in self._axes]
        )

    def equilibria(self, found: Findings) -> list[tuple[float, float, bool | None]]:
        every = [*filter(None, [found.disease_free]), *found.equilibria]
        places = [self.projected(each.state[None], np.zeros(1))[0] for each in every]
        return [(x, y, each.stable) for (x, y), each in zip(places, every, strict=True) if np.isfinite(x + y)]

    def portrait(self, box: Box, equilibria: list[tuple[float, float, bool | None]]) -> Portrait:
        import contourpy

        x, y = (np.linspace(*limits, _CONTOUR_POINTS) for limits in (box[:2], box[2:]))
        field = self._field(*np.meshgrid(x, y))
        nullclines = {
            key: [np.asarray(line) for line in contourpy.contour_generator(x, y, np.ma.masked_invalid(rate)).lines(0)]
            for key, rate in zip(self._axes, field, strict=True)
            if key != TIME_AXIS
        }
        spots = np.meshgrid(*(np.linspace(*limits, _ARROWS + 2)[1:-1] for limits in (box[:2], box[2:])))
        arrows = np.column_stack([each.ravel() for each in (*spots, *self._field(*spots))])
        arrows = arrows[np.isfinite(arrows).all(axis=1) & arrows[:, 2:].any(axis=1)]
        neighbours = [] if self._guessed else list(self._neighbours(box))
        frozen = TIME_AXIS not in self._axes and drifts(self._dynamics, self._constants)
        return Portrait(
            self._axes, box, self.trajectory, neighbours, arrows, nullclines, equilibria, self._guessed, frozen
        )

    def _field(self, x: Array, y: Array) -> list[Array]:
        t = x if self._axes[0] == TIME_AXIS else np.zeros(x.shape)
        states = self._completed(x, y, t)
        rates = self._dynamics.rates_at(self._constants, states, t)
        along = [rates[..., index] for index in self._shown]
        return [np.ones(x.shape), *along][-2:]

    def _completed(self, x: Array, y: Array, t: Array) -> Array:
        """Whole states for points of the plane; NaN where a total would leave fewer than no people elsewhere.

        Where conserved totals do not fix the other variables, they are guessed. Against time they are those of the
        trajectory. Otherwise each population keeps its mean size, the other infected, who are usually quick, are
        in balance, and the rest have their mean values.
        """
        dynamics, settling = self._dynamics, self._settling
        if TIME_AXIS in self._axes:
            states = np.stack([np.interp(t, self._times, column) for column in self._states.T], axis=-1)
        else:
            states = np.tile(self._typical, (*x.shape, 1))
        states[..., self._shown] = np.stack([x, y], axis=-1)[..., -len(self._shown) :]
        states[..., self._pivots] -= states @ self._laws.T - self._totals
        for _round in range(4 * bool(settling.any())):
            rates, slopes = dynamics.jacobian(self._constants, states)
            states[..., settling] -= solved(slopes[..., settling, :][..., settling], rates[..., settling, None])[..., 0]
            states[..., self._pivots] -= states @ self._laws.T - self._totals
        people = [index for index in self._pivots if dynamics.names[index] not in dynamics.spec.derivatives]
        crowded = (states[..., people] < -0.12 * np.abs(self._states).max()).any(axis=-1, keepdims=True)
        return np.where(crowded, np.nan, states)

    def _neighbours(self, box: Box) -> Iterator[Array]:
        """Runs from other starts, with the interventions that the arrows include."""
        dynamics = self._dynamics
        steps = np.linspace(0, 1, 6)
        if self._axes[0] == TIME_AXIS:
            across, up = 0 * steps, 0.12 + 0.78 * steps
        elif dynamics.infections:  # an outbreak begins with many susceptible and few infected
            across, up = 0.88 - 0.4 * steps, 0.12 + 0.12 * steps
        else:
            across, up = 0.5 + 0.42 * np.cos(5.2 * steps), 0.5 + 0.42 * np.sin(5.2 * steps)
        x, y = box[0] + (box[1] - box[0]) * across, box[2] + (box[3] - box[2]) * up
        lasting = replace(dynamics.scenario, interventions=tuple(each.name for each in dynamics.lasting))
        for start in self._completed(x, y, np.zeros(x.shape)):
            for attempt in range(12 * np.isfinite(start).all()):
                times = self._times * 0.7**attempt  # a solution that blows up is drawn for as long as it lasts
                try:
                    states = dynamics.simulate(
                        times, dynamics.starting_from(start), exactly=True, scenarios=(lasting,)
                    )[0]
                except BroteError:
                    continue
                yield self.projected(states, times)
                break
