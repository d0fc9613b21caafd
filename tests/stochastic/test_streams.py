"""What a seed promises, and the summaries of many runs."""

import pickle
import tracemalloc

import numpy as np
import pytest
from sampled import METHODS, SIR, sir

import brote
from brote.engine.stochastic.sampler import _compiled
from brote.simulation.stochastic import replicates
from brote.simulation.stochastic.distribution import Distribution, chance_of
from brote.simulation.stochastic.replicates import Plan, decided, merged

both_methods = pytest.mark.parametrize("settings", METHODS.values(), ids=METHODS)
CAMPAIGN = {"kind": "vaccination", "from": "S", "to": "R", "start": 20, "duration": 20, "coverage": 0.5}
MODEL = sir(200, 3, until=100, interventions={"c": {**CAMPAIGN, "efficacy": 0.8}})


@both_methods
def test_threads_change_nothing(settings):
    one, many = (MODEL.run(runs=300, threads=threads, **settings) for threads in (1, 3))
    assert one.to_dict() == many.to_dict()
    assert one.bands("I").equals(many.bands("I"))


@both_methods
def test_more_runs_keep_the_first_and_any_can_be_run_alone(settings):
    few, many = (MODEL.run(runs=runs, **settings) for runs in (30, 2100))
    times = many.values("peak_time(I)", "intervention")
    assert np.array_equal(few.values("peak_time(I)", "intervention"), times[:30])
    assert np.array_equal(few.paths("I"), many.paths("I"))
    assert np.array_equal(MODEL.run(replicate=7, **settings).series("I"), many.paths("I")[7])
    alone = MODEL.run(replicate=2050, **settings).to_dict()
    assert alone["scenarios"]["intervention"]["peak"]["I"]["time"] == times[2050]
    assert alone["run"]["first_replicate"] == 2050


def test_a_run_without_a_seed_says_which_it_used():
    first, second = (MODEL.run(seed=None, runs=20) for _ in range(2))
    assert first.seed != second.seed
    assert str(first.seed) in str(first)
    assert MODEL.run(seed=first.to_dict()["run"]["seed"], runs=20).to_dict() == first.to_dict()


@both_methods
def test_scenarios_are_the_same_until_they_differ(settings):
    result = MODEL.run(runs=20, **settings)
    without, vaccinated = (result.paths("I", name) for name in result.scenarios)
    assert np.array_equal(without[:, :3], vaccinated[:, :3])
    assert not np.array_equal(without, vaccinated)
    useless = MODEL.with_parameters({"c.efficacy": 0}).run(runs=50, **settings)
    assert not useless.values("infections_averted", "intervention").any()


@both_methods
def test_neither_the_order_of_the_file_nor_the_output_times_matter(settings):
    flows = {**SIR, "death": "I -> : 0.02 * I", "birth": "-> S : 0.001 * N"}
    tables = {**sir(200, 3, until=100).to_dict(), "flows": flows}
    turned = {key: dict(reversed(tables[key].items())) for key in ("flows", "compartments")}
    first = brote.Model(**tables).run(runs=50, **settings)
    second = brote.Model(**tables | turned).run(runs=50, every=0.37, **settings)
    for key in ("final(S)", "peak_time(I)", "total(death)"):
        assert np.array_equal(first.values(key), second.values(key))


def test_numbers_never_recompile():
    MODEL.run(runs=2)
    compiled = _compiled.cache_info().misses
    changed = MODEL.with_parameters({"beta": 0.5, "S": 900, "c.start": 3, "c.efficacy": 1})
    changed.run(runs=7, seed=99, until=31, thresholds=["I > 4"])
    assert _compiled.cache_info().misses == compiled


def test_blocks_can_be_worked_out_elsewhere(monkeypatch):
    monkeypatch.setattr(replicates, "_KEPT", 100_000)
    model = MODEL.with_settings(runs=4500, thresholds=["I > 30"])
    plan = Plan(decided(model._spec), model.scenarios, model.times)
    assert len(plan.blocks) == 3
    parts = {block: pickle.dumps(pickle.loads(pickle.dumps(plan.summary))(*block)) for block in reversed(plan.blocks)}
    ours = merged(pickle.loads(parts[block]) for block in plan.blocks)["intervention"]
    local = model.run()._simulation.summaries[0]["intervention"]
    assert ours.occurrences == local.occurrences
    assert ours.measures["peak_time(I)"].sd == local.measures["peak_time(I)"].sd
    assert np.array_equal(ours.series["I"].histogram.counts, local.series["I"].histogram.counts)


def test_memory_does_not_grow_with_the_runs(monkeypatch):
    monkeypatch.setattr(replicates, "_KEPT", 100_000)
    model, peaks = sir(5), []
    for runs in (2, 10_000, 80_000):
        tracemalloc.start()
        result = model.run(runs=runs)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
    with pytest.raises(brote.BroteError, match="kept for up to"):
        result.values("infections")


@pytest.mark.parametrize("limit", [0, 700, 10_000])
def test_merged_distributions_have_the_moments_and_quantiles_of_the_whole(limit):
    random = np.random.default_rng(3)
    growing = random.normal(size=3000) * np.arange(3000)
    values = np.column_stack([random.poisson(30, 3000) + 1e9, growing, np.full(3000, 0.1), np.full(3000, np.nan)])
    parts = [Distribution.of(each, limit, 256) for each in np.split(values, [1, 400, 900, 2000])]
    whole = parts[0].merged(parts[1]).merged(parts[2]).merged(parts[3].merged(parts[4]))
    np.testing.assert_allclose(whole.mean, values.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(whole.sd, values.std(axis=0, ddof=1), rtol=1e-7, atol=1e-13)
    shares = [0, 0.025, 0.5, 0.975, 1]
    ours, exact = whole.quantiles(shares), np.quantile(values, shares, axis=0, method="inverted_cdf")
    np.testing.assert_array_equal(ours[:, [0, 2, 3]], exact[:, [0, 2, 3]])
    assert np.abs(ours - exact)[:, 1].max() <= np.ptp(growing) / 127 * (limit < 3000)


def test_the_errors_are_those_of_theory():
    from scipy import stats

    sample = Distribution.of(np.random.default_rng(1).normal(size=100_000), 100_000, 64)
    # The interval spans 600 order statistics, so its length is known to 4 %.
    assert sample.quantiles_with_errors([0.5])[1] == pytest.approx(np.sqrt(np.pi / 2 / 100_000), rel=0.16)
    for count in (0, 7, 50):
        interval, found = stats.binomtest(count, 50).proportion_ci(method="wilson"), chance_of(count, 50)
        assert (found["low"], found["high"]) == pytest.approx(interval, abs=1e-7)
