"""Models for the tests, and solutions of them written from the documentation with SciPy and NumPy alone."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import brote

ADAPTIVE = ["auto", "rk23", "rk45", "rk78", "rk89", "stiff"]


def sir(until=100, **tables):
    """R0 = 2.5 in 10,000 people; I peaks at about 2,340 on day 24."""
    return brote.Model(
        compartments={"S": 9990, "I": 10, "R": 0},
        parameters={"beta": 0.5, "gamma": 0.2},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
        run={"until": until},
    ).with_tables(**tables)


def sir_rates(beta=0.5, gamma=0.2):
    return lambda t, y: [-beta * y[0] * y[1] / 1e4, beta * y[0] * y[1] / 1e4 - gamma * y[1], gamma * y[1]]


def sir_peak(beta=0.5, gamma=0.2):
    threshold = 1e4 * gamma / beta
    return 1e4 - threshold * (1 + np.log(9990 / threshold))


def ode(rate, start=0, until=10, **tables):
    return brote.Model(compartments={"y": start}, derivatives={"y": rate}, run={"until": until}, **tables)


def change(values, **keys):
    return {"kind": "change", "set": values, **keys}


def vaccination(source="S", to="V", **keys):
    return {"kind": "vaccination", **({"from": source} if source else {}), "to": to, **keys}


def distorted():
    """A block in which a fixed step must be warned of."""
    return pytest.warns(brote.BroteWarning, match="distorts the answer")


def last(result):
    """The summary of the last scenario."""
    return result.to_dict()["scenarios"][result.scenarios[-1]]


def integrate(rates, start, end, y, **options):
    """Ten thousand times as tight as Brote's default."""
    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "dense_output": True, **options}
    solution = solve_ivp(rates, (start, end), np.array(y, dtype=float), **options)
    assert solution.success
    return solution


def crossing(level, direction):
    def event(t, y):
        return level(t, y)

    event.terminal, event.direction = True, direction
    return event


class Vaccinated:
    """A model with campaigns. `flows` has (source, target, function of t and the state) by name.

    Campaigns are the tables of a model file, those that fill a source before those that draw on it.
    """

    def __init__(self, start, flows, campaigns, dead=()):
        self.names = [*start, *(f"doses({key})" for key in campaigns)]
        self.start = np.array([*start.values(), *[0] * len(campaigns)], dtype=float)
        self.flows, self.living = flows, [key for key in start if key not in dead]
        self.campaigns = {
            f"doses({key})": {"pace": "steady", "start": 0, "duration": np.inf, "efficacy": 1, **table}
            for key, table in campaigns.items()
        }
        self.first_living = self.state(self.start)["N"]
        self.rationed = {key: c for key, c in self.campaigns.items() if c["pace"] == "steady" and "reach" not in c}

    def state(self, y):
        x = dict(zip(self.names, y, strict=True))
        return x | {"N": sum(x[key] for key in self.living)}

    def planned(self, c, x):
        """Doses per time unit, or in one pulse; and the share of them that lands in the source."""
        everyone = c.get("reach") == "everyone"
        reached = x["N"] if everyone else x[c["from"]]
        if c["pace"] == "pulse":
            doses = c["coverage"] * reached
        elif "doses" in c:
            doses = c["doses"]
        else:
            doses = c["coverage"] / c["duration"] * (self.first_living if c["pace"] == "steady" else reached)
        return doses, x[c["from"]] / x["N"] if everyone else 1

    def rates(self, t, y, moment, supply):
        """`moment` decides which windows are open. `supply` is how fast a source may be drawn on, beyond its inflow."""
        x, d = self.state(y), dict.fromkeys([*self.names, None], 0.0)

        def move(source, target, rate):
            d[source] -= rate
            d[target] += rate

        for source, target, rate in self.flows.values():
            move(source, target, rate(t, x))
        active = {key: c for key, c in self.campaigns.items() if c["start"] <= moment < c["start"] + c["duration"]}
        for key, c in active.items():
            if c["pace"] == "newborns":
                _, born_into, births = self.flows[c["flow"]]
                d[key] = c["coverage"] * births(t, x)
                move(born_into, c["to"], c["efficacy"] * d[key])
            elif c["pace"] != "pulse" and key not in self.rationed:
                d[key], landing = self.planned(c, x)
                move(c["from"], c["to"], c["efficacy"] * d[key] * landing)
        for source in self.sources:
            rivals = {key: c for key, c in active.items() if key in self.rationed and c["from"] == source}
            demand = sum(c["efficacy"] * self.planned(c, x)[0] for c in rivals.values())
            share = np.clip((supply[source] + d[source]) / demand, 0, 1) if demand else 1
            for key, c in rivals.items():
                d[key] = share * self.planned(c, x)[0]
                move(source, c["to"], c["efficacy"] * d[key])
        return np.array([d[key] for key in self.names])

    @property
    def sources(self):
        return list(dict.fromkeys(c["from"] for c in self.rationed.values()))

    def pulse_times(self, c, until):
        times = np.arange(c["start"], min(c["start"] + c["duration"], until), c.get("every", 1e9))
        return np.maximum(times, 0) if c["pace"] == "pulse" else []

    def give_at_once(self, t, y, until):
        for key, c in self.campaigns.items():
            shares = [1 for time in self.pulse_times(c, until) if time == t]
            if t == 0 and c["start"] < 0 and c["pace"] in ("steady", "proportional"):
                shares = [min(-c["start"], c["duration"])]
            for share in shares:
                doses, landing = self.planned(c, self.state(y))
                source, target, tally = map(self.names.index, (c["from"], c["to"], key))
                protects = landing * c["efficacy"]
                doses = min(doses * share, y[source] / protects) if protects else doses * share
                y[[source, target, tally]] += -doses * protects, doses * protects, doses

    def continuous(self, times):
        until, y = times[-1], self.start.copy()
        edges = {0, until}
        for c in self.campaigns.values():
            edges |= {c["start"], c["start"] + c["duration"], *self.pulse_times(c, until)}
        values = np.empty((len(y), len(times)))
        rows = [self.names.index(source) for source in self.sources]
        for t, end in pairwise(sorted(edge for edge in edges if 0 <= edge <= until)):
            self.give_at_once(t, y, until)
            moment = (t + end) / 2
            while t < end:
                # A source counts as refilled at a hair above zero, by when the full pace has already resumed.
                empty = [y[row] < 1e-8 for row in rows]
                supply = {key: 0 if dry else np.inf for key, dry in zip(self.sources, empty, strict=True)}
                events = [
                    crossing(lambda t, y, row=row, dry=dry: y[row] - 2e-8 * dry, 1 if dry else -1)
                    for row, dry in zip(rows, empty, strict=True)
                ]
                piece = integrate(
                    lambda t, y, m=moment, s=supply: self.rates(t, y, m, s), t, end, y, events=events, max_step=1
                )
                if (covered := (times >= t) & (times <= piece.t[-1])).any():
                    values[:, covered] = piece.sol(times[covered])
                t, y = piece.t[-1], piece.y[:, -1].copy()
        return dict(zip(self.names, values, strict=True))

    def discrete(self, until, step):
        y, values = self.start.copy(), []
        for t in np.arange(0, until, step):
            self.give_at_once(t, y, until)
            values.append(y.copy())
            y = y + step * self.rates(t, y, t, {key: self.state(y)[key] / step for key in self.sources})
        return dict(zip(self.names, np.transpose([*values, y]), strict=True))
