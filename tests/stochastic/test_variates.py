"""The kernels' random numbers, against NumPy's generator and SciPy's distributions."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from brote.engine.ir import POINTER, Module
from brote.engine.machine import MachineCode, host_target
from brote.engine.stochastic.streams import generator, states
from brote.engine.stochastic.variates import Stream

DRAWS = 200_000


@cache
def compiled():
    module = Module()
    kinds = {"uniform": 0, "exponential": 0, "binomial": 2, "poisson": 1}
    for kind, arguments in kinds.items():
        code = module.function(kind, [(POINTER, 0)] * 2)
        state, out = code.parameters
        given = [out.load(word) for word in range(arguments)]
        for index in code.range(0, DRAWS):
            out.store(index, getattr(Stream(state), kind)(*given))
    return MachineCode(module, host_target())


def drawn(kind, *arguments):
    state, out = states(7, 3, 4), np.zeros(DRAWS)
    out[: len(arguments)] = arguments
    compiled().function(kind)(state.ctypes.data, out.ctypes.data)
    return out


def test_a_stream_is_numpys_sfc64():
    assert np.array_equal(drawn("uniform"), generator(7, 3).random(DRAWS))


def test_exponentials_are_logarithms_to_rounding():
    bits = generator(7, 3).bit_generator.random_raw(DRAWS)
    assert drawn("exponential") == pytest.approx(-np.log(((bits >> 12) + 0.5) * 2.0**-52), rel=1e-15)


def test_a_replicates_stream_depends_only_on_the_seed_and_its_number():
    assert np.array_equal(states(5, 0, 100)[40:60], states(5, 40, 60))
    words = np.concatenate([states(seed, 0, 100) for seed in (5, 6)])
    assert np.unique(words).size == words.size


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        *(("binomial", each) for each in [(1, 0.3), (12, 0.9), (39, 0.5), (41, 0.5), (1000, 0.021), (500, 0.8)]),
        *(("binomial", each) for each in [(1e6, 0.3), (1e12, 3e-12), (1e12, 1e-10), (1e12, 0.4)]),
        *(("poisson", (mean,)) for mean in (0.02, 3, 19.9, 20.1, 400, 1e11)),
    ],
)
def test_counts_have_their_distribution(kind, arguments):
    counts = drawn(kind, *arguments)
    law = (stats.binom if kind == "binomial" else stats.poisson)(*arguments)
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-4, 4, 60)))
    edges = edges[(law.cdf(edges) > 2e-5) & (law.sf(edges) > 2e-5)]
    seen = np.bincount(np.searchsorted(edges, counts), minlength=edges.size + 1)
    assert np.array_equal(counts, np.floor(counts))
    # Sixteen cases at 1e-4 each: a sound sampler fails one seed in 600.
    assert stats.chisquare(seen, np.diff([0, *law.cdf(edges), 1]) * DRAWS).pvalue > 1e-4
