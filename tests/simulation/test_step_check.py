"""A fixed step that distorts the answer is warned of, and one that does not is left alone."""

import re

import numpy as np
import pytest
from reference import distorted, last, ode, sir

import brote
from brote.simulation import step_check
from brote.simulation.runner import Request, simulate


def warning_of(run, **settings):
    with distorted():
        (message,) = run(**settings).warnings
    return message


def test_the_spanish_slip_is_caught_and_the_step_that_is_offered_is_good():
    model = brote.load("spain-rk4")
    message = warning_of(model.run)
    assert 'The total of "infection" is 2114.8, about 2.1 % too high.' in message
    step = float(re.search(r"step = ([\d.]+),", message)[1])
    assert last(model.run(step=step))["infections"] == pytest.approx(2071.104, rel=0.01)


def test_the_island_is_distorted_by_steps_of_five_days():
    model, only = brote.load("island"), ["baseline"]
    message = warning_of(model.run, method="rk4", step=5, scenarios=only)
    key, value, percent = re.search(r'peak of "(\w)" is ([\d.]+), about ([\d.]+) % too low', message).groups()
    accurate = last(model.run(scenarios=only))["peak"][key]["value"]
    assert float(percent) == pytest.approx(100 * (1 - float(value) / accurate), abs=0.1)


@pytest.mark.parametrize("name", ["bell", "sir-fractions", "mexico-small"])
def test_sound_steps_and_difference_equations_are_left_alone(name):
    assert brote.load(name).run().warnings == ()


@pytest.mark.parametrize("method", ["euler", "rk2", "rk4", "taylor"])
def test_an_error_of_first_order_is_not_underestimated(method):
    """The step that begins at the switch misses this share of itself; halving it would show half of the error."""
    missed = {"euler": 1, "rk2": 1 / 2, "rk4": 1 / 6, "taylor": 1}[method]
    for error, warns in ((0.008, False), (0.0125, True)):
        model = ode("if(t > 0, 1, 0)", until=missed / error).with_settings(method=method, step=1)
        if warns:
            assert re.search(r"about 1\.[23] % too low", warning_of(model.run))
        else:
            assert model.run().warnings == ()


def test_values_near_zero_are_not_held_to_a_share_of_themselves():
    decay = ode("-y", start=1, until=30).run(method="rk2", step=0.1)
    assert last(decay)["final"]["y"] > 1.05 * np.exp(-30)
    wave = ode("-cos(t)", until=2 * np.pi).run(method="rk2", step=0.1)
    assert decay.warnings == wave.warnings == ode("0").run(method="euler", step=1).warnings == ()


def test_a_curve_that_is_wrong_on_the_way_to_the_right_end():
    message = warning_of(ode("y * (1 - y)", start=0.001, until=40).run, method="euler", step=0.25)
    assert re.search(r'At t = [\d.]+, "y" is [\d.]+, about \d+ % too low', message)


def test_an_ensemble_checks_a_sample_that_has_its_extremes():
    betas = np.full(1000, 0.21)
    betas[334] = 1.5
    message = warning_of(sir().ensemble, values={"beta": betas}, method="rk2", step=1)
    assert "with beta = 1.5. Of the 1000 runs, 17 were checked, and it distorts 1 of" in message


def test_a_finer_run_that_fails_is_a_warning():
    with pytest.warns(brote.BroteWarning, match="could not be checked.*blows up"):
        result = ode("y^2", start=1, until=2).run(method="euler", step=0.5)
    assert last(result)["final"]["y"] == 6.0703125 + 6.0703125**2 / 2  # after 1.5 and 2.625


def test_a_long_run_is_refined_less_and_still_caught(monkeypatch):
    monkeypatch.setattr(step_check, "_MOST_WORK", 1)
    assert "a step of 0.5." in warning_of(ode("if(t > 0, 1, 0)", until=80).run, method="euler", step=1)


def test_internal_callers_can_skip_it_and_it_reports_no_progress():
    spec, ended = brote.load("spain-rk4")._spec, []
    assert simulate(spec, Request({}, check_step=False)).warnings == ()
    assert simulate(spec, Request({}, progress=ended.append)).warnings
    assert sum(ended) == 1
