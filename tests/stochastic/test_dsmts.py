"""The 39 cases of the discrete stochastic models test suite, at its fewest runs. benchmarks/dsmts.py does 10,000."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from sampled import assert_distribution, small
from scipy import stats
from simulated import DATA

SUITE = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "dsmts.py"))


@pytest.mark.skipif(not (DATA / "dsmts").is_dir(), reason="the public data is not here")
@pytest.mark.parametrize("case", SUITE["CASES"])
def test_case(case):
    means, deviations = SUITE["misses"](DATA / "dsmts", case, 1000)
    # The suite expects a sound simulator to miss at a time or two.
    assert means <= 2
    assert deviations <= 2 or case == "00003"


def test_the_case_whose_deviation_the_suite_cannot_judge():
    """Nearly all runs of 00003 die out, so the score that must be within ±5 has itself a deviation of 6.9."""
    growth, counts = np.exp(-0.1 * 50), np.arange(600)
    lost, ratio = np.array([1.1, 1]) * (growth - 1) / (growth - 1.1)
    # Each of the first 100 leaves no descendant, or a geometric number of them.
    lines = stats.binom(100, 1 - lost)
    exact = sum(lines.pmf(k) * stats.nbinom(k, 1 - ratio).pmf(counts - k) for k in range(1, 15))
    exact[0] = lines.pmf(0)
    gaps = counts - exact @ counts
    assert np.sqrt((exact @ gaps**4 / (exact @ gaps**2) ** 2 - 1) / 2) == pytest.approx(6.9, abs=0.05)
    model = small({"X": 100}, {"birth": "-> X : X", "death": "X -> : 1.1 * X"}, 50)
    assert_distribution(model.run(runs=10_000).values("final(X)"), exact)
