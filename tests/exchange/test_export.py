"""An exported model is valid, runs to the same result in libRoadRunner, and imports back."""

import pytest
from simulated import assert_agree, by_brote, by_roadrunner, faults, imported, libsbml, quietly, times_to

import brote

SIRS = {
    "compartments": {"S": "1000 - I", "I": 10, "R": 0, "V": 0, "D": 0},
    "dead": ["D"],
    "parameters": {"r0": 3, "gamma": 0.2, "beta": "r0 * gamma", "mu": 0.01},
    "flows": {
        "infection": "S -> I : beta * S * I / N",
        "recovery": "I -> R : gamma * I",
        "waning": "R -> S : 0.03 * R",
        "births": "-> S : mu * N",
        "death": "I -> D : 0.02 * I",
    },
    "run": {"until": 100},
}


def vaccination(**keys):
    return {"kind": "vaccination", "from": "S", "to": "V", "efficacy": 0.8, **keys}


def change(values, **keys):
    return {"kind": "change", "set": values, **keys}


def event(values, **keys):
    return {"kind": "event", "set": values, **keys}


INTERVENTIONS = {
    "a source that empties and refills": [
        vaccination(doses=60, start=2, duration=50),
        vaccination(doses="if(t < 40, 30, 2)", start=-3),
        event({"S": "S + 200"}, start=30),
    ],
    "every other pace": [
        vaccination(pace="proportional", coverage=0.5, start=-5, duration=30),
        vaccination(pace="pulse", coverage=0.1, start=-25, every=10, duration=65),
        vaccination(pace="pulse", coverage=0.3, start=70, reach="everyone"),
        vaccination(coverage=0.4, start=-2, duration=40, reach="everyone"),
        {"kind": "vaccination", "pace": "newborns", "flow": "births", "to": "V", "coverage": 0.7, "start": 20},
    ],
    "changes": [
        change({"r0": "0.2 * r0"}, when="I > 100", until="I < 40"),
        change({"beta": "0.7 * beta", "mu": 0}, start=-1, duration=20),
        change({"gamma": "1.5 * gamma"}, when="I > 60", duration=4),
        change({"mu": "2 * mu"}, when="R > 300", start=50),
    ],
    "events": [
        event({"I": "I + 5"}, start=0, every=14, duration=70),
        event({"r0": "0.8 * r0"}, when="I > 150", start=5),
        event({"beta": 0.9}, start=60),
        event({"D": 50}, when="S > 500", at_start=False),
    ],
}


def assert_carried_over(model, folder, scenario=None):
    spec = model._spec
    text, times = quietly(brote.to_sbml, model, scenario), times_to(spec.run.until)
    assert not faults(text)
    # The `error` of an example is that of whichever solver runs it.
    names = [key for key in (*spec.compartments, *spec.definitions) if key != "error"]
    document = libsbml.readSBMLFromString(text)
    elements = (*document.getModel().getListOfSpecies(), *document.getModel().getListOfParameters())
    ids = {each.getName() or each.getId(): each.getId() for each in elements}
    ours = by_brote(model, names, times, scenario)
    assert_agree(ours, by_roadrunner(text, [ids[key] for key in names], times))
    back = imported(text, folder)
    assert (back.name or None, back.time_unit, back._spec.run.until) == (
        spec.name or "model",
        spec.time_unit,
        spec.run.until,
    )
    reported = [key for key in names if ids[key] not in back.parameters]
    assert_agree({key: ours[key] for key in reported}, by_brote(back, [ids[key] for key in reported], times))
    return back


@pytest.mark.parametrize("name", [name for name in brote.examples() if not brote.load(name).groups])
def test_an_example(name, tmp_path):
    assert_carried_over(brote.load(name), tmp_path)


@pytest.mark.parametrize("case", INTERVENTIONS)
def test_interventions(case, tmp_path):
    interventions = {f"number {index}": each for index, each in enumerate(INTERVENTIONS[case])}
    assert assert_carried_over(brote.Model(**SIRS, interventions=interventions), tmp_path)._spec.dead == ("D",)


def test_names_conditions_as_numbers_and_stoichiometry(tmp_path):
    model = brote.Model(
        name="Año <1> & co",
        compartments={"población": 100, "β": 1, "beta": 2, "x": -1},
        dead=["x"],
        parameters={"time": 0.002},
        definitions={"high": "β > 5", "mix": "high * 2 + sign(x) + log2(β) + sqrt(beta) + if(high, mod(t, 3), pi)"},
        flows={"pairing": "2 población -> β + 3 beta : time * población^2"},
        derivatives={"x": "0.4 * (high or t > 8)"},
        run={"until": 10},
    )
    flows = assert_carried_over(model, tmp_path).to_dict()["flows"]
    assert flows == {"pairing": "2 poblacion -> beta_2 + 3 beta : time_2 * poblacion^2"}


def test_a_scenario_is_chosen_by_name(tmp_path):
    back = assert_carried_over(brote.load("pulses"), tmp_path, "nothing")
    assert back.to_dict()["parameters"]["beta"] == 0.3
    assert "interventions" not in back.to_dict()
    with pytest.raises(brote.BroteError, match='Did you mean "yearly"'):
        brote.to_sbml(brote.load("pulses"), "yaerly")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            lambda: brote.load("sir").with_settings(method="discrete"),
            '"discrete" and its settings are not part of SBML',
        ),
        (lambda: brote.load("spain-economics"), r"left out: \[economics\]"),
    ],
)
def test_what_is_left_out_is_said_and_written_in_the_file(model, words):
    with pytest.warns(brote.BroteWarning, match=words) as caught:
        text = brote.to_sbml(model())
    assert str(caught[-1].message)[-40:] in text
