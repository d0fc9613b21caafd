import numpy as np
import pytest

import brote
from brote.simulation.runner import Request, simulate


@pytest.mark.parametrize("run", [{}, {"method": "stiff"}, {"method": "rk4", "step": 0.01}])
def test_failed_runs_are_nan_and_leave_the_others_alone(run):
    model = brote.Model(
        compartments={"A": 10, "B": 0}, parameters={"k": 1}, flows={"out": "A -> B : k"}, run={"until": 1, **run}
    )
    varied = {"k": np.array([1, 50, 2, 1, np.nan, 3.0]), "A": np.array([10, 10, 10, -1, 10, 10.0])}
    found = simulate(model._spec, Request(varied, keep_going=True))
    outcome, expected = found.outcomes["baseline"], [1, np.nan, 2, np.nan, np.nan, 3]
    assert found.failed.tolist() == [False, True, False, True, True, False]
    for values in (outcome.final["B"], outcome.peak_value["B"], outcome.totals["out"], outcome.series["B"][:, -1]):
        np.testing.assert_allclose(values, expected, rtol=1e-6)
    assert found.warnings == ()


def test_every_run_may_fail():
    varied = {"campaign.duration": np.array([0, 1e-15])}
    found = simulate(brote.load("spain")._spec, Request(varied, keep_going=True))
    assert found.failed.all()
    assert np.isnan(found.outcomes["intervention"].doses["campaign"]).all()
