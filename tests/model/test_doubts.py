"""Models that can be run, but probably do not say what was meant."""

import pytest

import brote

RECOVERY, INFECTION = '"I -> R : gamma * I"', '"S -> I : beta * S * I / N"'
SCENARIOS = '[scenarios.a]\nset = { campaign.start = 1 } #!\n[scenarios.b]\ninterventions = ["campaign"]\n[run]'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("S = 990", "S = 10.000", "write 10000; if not, write 10."),
        ("S = 990", "S = 99.986", "write 99986; if not, write 99.9860."),
        ("S = 990", 'S = "10.000 - I"', "write 10000"),
        ("beta = 0.3", 'N0 = 250.000\nbeta = "75 / N0"', "write 250000"),
        ("beta = 0.3", 'beta = "1/2 weeks"', "read as 1 / (2 weeks)"),
        ("beta = 0.3", 'beta = "1/2e1 weeks"', "read as 1 / (2e1 weeks)"),
        ("beta = 0.3", "sigma = 1\nbeta = 0.3", 'nothing uses the parameter "sigma"'),
        ("beta = 0.3", "N = 100\nbeta = 0.3", "N is 100, but the compartments hold 1000"),
        ("R = 0", "R = 0\nN = 1000 #!", '"N" never changes'),
        ("[parameters]\nbeta = 0.3", "beta = 0.3\n[parameters]", '"beta" never changes'),
        ("R = 0", 'R = 0\nW = 0\n[derivatives]\nW = "I - W" #!', '"W" counts in N'),
        (INFECTION, '"S -> I : -beta * S * I / N"', "negative at the start"),
        (INFECTION, '"S -> I : beta * I / N"', 'multiply it by "S"'),
        (RECOVERY, '"I -> R : gamma"', 'multiply it by "I"'),
        (RECOVERY, f"{RECOVERY}\nagain = {RECOVERY} #!", 'repeats "recovery"'),
        ("[run]", SCENARIOS, "does not include it"),
        ("[interventions.campaign]", "[scenarios.a]\n[interventions.campaign] #!", "no scenario includes"),
        ("until = 100", "step = 0.1\nuntil = 100", "no effect without a fixed-step method"),
    ],
)
def test_a_likely_slip_is_warned_of_at_its_line(slip, old, new, words):
    line = slip(old, new)
    [warning] = brote.load("flu.toml")._spec.warnings
    assert warning.startswith(f"flu.toml:{line}: ")
    assert words in warning


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("S = 990", "S = 99.9860"),
        ("S = 990", "S = 0.999"),
        ("S = 990", "S = 10.0"),
        ("S = 990", "S = 990 # of 1.000"),
        ("beta = 0.3", "beta = 1.125"),
        ("beta = 0.3", 'beta = "1/2 days"'),
        ("beta = 0.3", "beta = 0.3\nN = 990"),
        ("R = 0", "R = 0\nimmune = 500"),
        (RECOVERY, f'{RECOVERY}\nimported = "S -> I : 0.1"'),
    ],
)
def test_ordinary_models_raise_no_doubt(slip, old, new):
    slip(old, new)
    assert brote.load("flu.toml")._spec.warnings == ()
