"""A run's result does not depend on how it is packed into lanes, threads and batches, nor on the processor."""

import platform

import llvmlite.binding as llvm
import numpy as np
import pytest
from reference import change, last, sir, vaccination

from brote.engine import kernel, machine

# Stops, events, a source that empties, a definition and library calls: all that differs between lanes.
BUSY = sir(
    compartments={"V": 0},
    parameters={"phase": 0, "power": 1.5},
    definitions={"force": "beta * I / N * (1 + 0.2 * sin(t / 5 + phase)) * exp(-(I / N)^power)"},
    flows={"infection": "S -> I : force * S", "waning": "R -> S : R / 100"},
    interventions={
        "campaign": vaccination(start=20, duration=40, coverage=1, efficacy=0.9),
        "lockdown": change({"beta": "0.2 * beta"}, when="I > 500", until="I < 300"),
    },
    scenarios={"all": {"interventions": ["campaign", "lockdown"]}},
)
RECORD = ["S", "I", "force", "cumulative(infection)", "doses(campaign)"]


def draws(runs):
    rng = np.random.default_rng(3)
    ranges = {"beta": (0.2, 1), "I": (0, 600), "campaign.start": (-10, 60), "phase": (0, 6)}
    return {
        key: rng.uniform(*ends, runs).round() if key == "campaign.start" else rng.uniform(*ends, runs)
        for key, ends in ranges.items()
    }


def numbers(result):
    """Every number of each run, as [run, number]."""
    summary = result.summary().drop(columns=["run", "scenario", *draws(1), "I(0)", "gamma"], errors="ignore")
    return np.hstack([summary.to_numpy(dtype=float), *(np.atleast_2d(result.series(label)) for label in RECORD)])


@pytest.mark.parametrize(
    "settings", [{}, {"method": "rk89"}, {"method": "rk4", "step": 0.5}, {"method": "taylor", "order": 3, "step": 0.25}]
)
@pytest.mark.filterwarnings("ignore:.*distorts the answer")
def test_a_run_is_the_same_whatever_its_neighbours(settings):
    model, values = BUSY.with_settings(**settings), draws(100)
    whole = numbers(model.ensemble(values, record=RECORD, threads=1))
    order = np.random.default_rng(4).permutation(100)
    for size, threads in ((1, 1), (7, 1), (9, 2), (100, 2), (100, 5)):
        part = model.ensemble({key: each[order[:size]] for key, each in values.items()}, record=RECORD, threads=threads)
        np.testing.assert_array_equal(numbers(part), whole[order[:size]])
    for run in (0, 42):
        alone = model.with_parameters({key: each[run] for key, each in values.items()}).run()
        np.testing.assert_array_equal(numbers(alone)[0], whole[run])


def test_an_ensemble_of_several_batches():
    values, picked = draws(8300), [0, 8191, 8192, 8299]
    model = BUSY.with_settings(every=20, rtol=1e-4, atol=1e-3)
    whole = model.ensemble({**values, "gamma": 0.25}, record=RECORD)
    part = model.with_parameters(gamma=0.25).ensemble(
        {key: each[picked] for key, each in values.items()}, record=RECORD
    )
    np.testing.assert_array_equal(numbers(whole)[picked], numbers(part))


def test_what_is_recorded_does_not_change_the_summary():
    assert last(BUSY.ensemble(draws(9), record=[])) == last(BUSY.ensemble(draws(9), record=RECORD))


def test_a_sweep_varies_its_last_name_fastest():
    swept = sir().sweep({"beta": [0.4, 0.6], "I": [1, 2, 3]})
    assert swept.series("I")[4].tolist() == sir().with_parameters(beta=0.6, I=2).run().series("I").tolist()


def busy_on(monkeypatch, target):
    monkeypatch.setattr(machine, "host_target", lambda: target)
    ensemble = BUSY.ensemble(draws(11), record=RECORD, rtol=1e-10)
    return numbers(ensemble), np.array([ensemble.series(label) for label in RECORD])


@pytest.mark.parametrize("lanes", [1, 2, 4, 8])
def test_the_number_of_lanes_changes_no_bit(monkeypatch, lanes):
    host = machine.host_target()
    expected, _ = busy_on(monkeypatch, host)
    np.testing.assert_array_equal(busy_on(monkeypatch, machine.Target(host.cpu, host.features, lanes))[0], expected)


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="needs an x86-64 processor")
@pytest.mark.parametrize(
    ("cpu", "features", "lanes"), [("x86-64", "", 4), ("x86-64", "+avx", 8), ("x86-64", "+avx2,+fma", 8)]
)
def test_older_processors_agree(monkeypatch, cpu, features, lanes):
    host = machine.host_target()
    if not set(filter(None, features.split(","))) <= set(host.features.split(",")):
        pytest.skip(f"needs {features}")
    _, expected = busy_on(monkeypatch, host)
    # Without fused multiply-add the rounding differs, and with it the steps.
    np.testing.assert_allclose(
        busy_on(monkeypatch, machine.Target(cpu, features, lanes))[1], expected, rtol=1e-7, atol=1e-6
    )


@pytest.mark.parametrize("triple", ["aarch64-unknown-linux-gnu", "arm64-apple-darwin", "x86_64-pc-windows-msvc"])
def test_the_kernel_compiles_for_other_platforms(monkeypatch, triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip(f"this LLVM cannot compile for {triple}")
    texts, host = [], machine.host_target()
    monkeypatch.setattr(machine, "host_target", lambda: machine.Target(host.cpu, host.features, 4))
    monkeypatch.setattr(kernel, "MachineCode", lambda ir, to: texts.append(str(ir)) or machine.MachineCode(ir, to))
    kernel.compiled.cache_clear()
    BUSY.run()
    module = llvm.parse_assembly(texts[0])
    module.triple = triple
    assert target.create_target_machine(opt=1).emit_object(module)


def test_numbers_and_scenarios_do_not_recompile():
    model = BUSY.with_tables(scenarios={"none": {}, "worse": {"set": {"beta": "1.5 * beta", "I": 50}}})
    model.run(scenarios=["all"])
    before = kernel.compiled.cache_info().misses
    model.run()
    model.with_parameters({"beta": 1, "gamma": 0, "S": 500, "campaign.start": -3, "campaign.efficacy": 1}).run()
    model.run(rtol=1e-5, atol=1e-3, until=70, every=7)
    model.ensemble(draws(20), record=["R"])
    assert kernel.compiled.cache_info().misses == before
