"""The warning for a long binomial step."""

import re

import pytest
from grouped import by
from sampled import sir

import brote
from brote.simulation.runner import Request, simulate
from brote.simulation.stochastic.step_bias import large_population


def test_near_the_threshold_a_short_step_is_too_long_and_the_step_named_will_do():
    # The stay is only 2.5 % longer, which R0 = 3 can bear and R0 = 1.1 cannot.
    assert not sir(1e9, 1e6, beta=0.3).run(method="binomial", step=0.5, runs=2).warnings
    model = sir(1e9, 1e6, until=2000, beta=0.11).with_settings(method="binomial", step=0.5, runs=2)
    with pytest.warns(brote.BroteWarning, match='The total of "infection" is .* too high') as caught:
        rough = model.run().values("infections").mean()
    message = str(caught[0].message)
    exact = model.run(method="auto").to_dict()["scenarios"]["baseline"]["infections"]
    assert float(re.search(r"about (\d+) %", message)[1]) == pytest.approx(100 * (rough / exact - 1), abs=1.5)
    better = model.run(step=float(re.search(r"step = ([\d.]+),", message)[1]))
    assert better.values("infections").mean() == pytest.approx(exact, rel=0.05)


def test_a_sweep_is_warned_once_of_its_worst_set():
    model = sir(1e6, 1e3, until=2000).with_settings(method="binomial", step=0.5, runs=2)
    with pytest.warns(brote.BroteWarning, match="beta = 0.11") as caught:
        model.sweep({"beta": [0.3, 0.11, 0.13]})
    assert len(caught) == 1


def test_the_limit_is_that_of_the_runs_with_competing_exits_and_moves():
    model = brote.Model(
        groups={"age": ["young", "old"]},
        compartments={"S": 1e11, "I": by("age", [1e9, 0]), "R": 0},
        flows={
            "infection": "S -> I : 0.6 * S * I / N",
            "recovery": "I -> R : 0.3 * I",
            "referral": "I[old] -> R[young] : 0.2 * I",
            "ageing": {"along": "age", "rate": 0.05},
        },
        run={"until": 20, "method": "binomial", "step": 2, "runs": 2, "seed": 1},
    )
    request = Request({}, check_step=False)
    (runs,) = simulate(model._spec, request).outcomes.values()
    (limit,) = simulate(large_population(model._spec), request).outcomes.values()
    # Chance moves counts of a thousand million by a few parts in 100,000.
    for label, part in runs.along("age").items():
        for key, value in part.final.items():
            assert limit.along("age")[label].final[key] == pytest.approx(value, rel=3e-4)
