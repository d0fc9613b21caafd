"""A model with groups is exported with a species for each compartment in each stratum."""

import numpy as np
import pytest
from simulated import assert_agree, by_brote, by_roadrunner, faults, imported, quietly, times_to

import brote

STRATA = [f"{age}_{region}" for age in ("young", "old") for region in ("north", "south")]
MODEL = {
    "groups": {"age": ["young", "old"], "region": ["north", "south"]},
    "compartments": {"S": "people", "I": {"default": 0, "at": {"young, north": 5}}, "R": 0, "cases": 0},
    "dead": ["cases"],
    "parameters": {
        "people": {"by": ["age", "region"], "values": [[900, 500], [300, 0]]},
        "contacts": {"by": ["age", "age"], "values": [[9, 2], [4, 3]]},
        "travel": {"by": ["region", "region"], "values": [[0, 0.1], [0.02, 0]]},
        "q": 0.05,
    },
    "flows": {
        "infection": "S -> I + cases : q * S * mix(contacts, commute(travel, I, N))",
        "recovery": "I -> R : 0.15 * I",
        "ageing": {"along": "age", "rate": 0.002},
    },
    "run": {"until": 80},
}
CAMPAIGN = {"kind": "vaccination", "from": "S", "to": "R", "start": 5, "efficacy": 0.9}
INTERVENTIONS = {
    "by stratum": {
        "campaign": {**CAMPAIGN, "duration": 20, "coverage": {"by": "age", "values": [0.2, 0.9]}},
        "closure": {"kind": "change", "set": {"contacts": "0.3 * contacts"}, "when": "sum(I, age) > 60", "duration": 9},
        "cases": {"kind": "event", "start": 3, "every": 20, "set": {"I": "I + 4"}, "where": {"region": ["south"]}},
        "isolation": {"kind": "event", "when": "I > 70", "set": {"I": "I / 2", "R": "R + I / 2"}},
    },
    "a shared supply": {
        "supply": {**CAMPAIGN, "doses": 35, "priority": {"age": ["old"]}},
        "second": {**CAMPAIGN, "doses": {"by": "region", "values": [4, 9]}, "coverage": 0.1, "start": 0},
    },
    "doses for everyone": {
        "supply": {**CAMPAIGN, "doses": 30, "coverage": 0.5, "priority": {"region": ["south"]}, "reach": "everyone"},
        "second": {**CAMPAIGN, "coverage": 0.3, "duration": 30, "reach": "everyone", "where": {"age": ["young"]}},
    },
}


@pytest.mark.parametrize("case", INTERVENTIONS)
def test_every_stratum_agrees_with_libroadrunner(case):
    model, times = brote.Model(**MODEL, interventions=INTERVENTIONS[case]), times_to(80)
    text, names = brote.to_sbml(model), [f"{key}_{each}" for key in model.compartments for each in STRATA]
    assert not faults(text)
    found = quietly(model.run, times=times, rtol=1e-10).to_xarray().sel(scenario="intervention")
    strata = np.concatenate([found[key].transpose("age", "region", ...).values for key in model.compartments])
    ours = dict(zip(names, strata.reshape(len(names), -1), strict=True))
    assert_agree(ours, by_roadrunner(text, names, times))


@pytest.mark.parametrize("name", [name for name in brote.examples() if brote.load(name).groups])
def test_an_example(name, tmp_path):
    model = brote.load(name)
    text, times = quietly(brote.to_sbml, model), times_to(model.times[-1])
    assert not faults(text)
    back = imported(text, tmp_path)
    parts = {key: [each for each in back.compartments if each.startswith(f"{key}_")] for key in model.compartments}
    names, ours = list(back.compartments), by_brote(model, parts, times)
    for found in (by_roadrunner(text, names, times), by_brote(back, names, times)):
        assert_agree(ours, {key: sum(found[each] for each in own) for key, own in parts.items()})


def test_too_many_strata():
    model = brote.Model(groups={"town": [f"t{n}" for n in range(101)]}, compartments={"S": 1}, run={"until": 1})
    with pytest.raises(brote.BroteError, match="up to 100 groups"):
        brote.to_sbml(model)
