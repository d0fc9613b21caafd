import pytest

import brote


def test_negative_infections_in_a_sweep_are_warned_of():
    with pytest.warns(brote.BroteWarning, match='total of "infection" is negative'):
        brote.load("sir").sweep({"beta": [-0.3, 0.3]})


def test_an_idle_campaign_is_not_blamed_for_an_overdraft():
    with pytest.raises(brote.BroteError, match='the flow "recovery"'):
        brote.load("spain").run(method="rk4", step=1000)


def test_pulses_too_close_together_are_refused():
    with pytest.raises(brote.BroteError, match="too close together"):
        brote.load("pulses").with_parameters({"rounds.every": 5e-324}).run(method="rk4", step=1)
