"""Flows that change several compartments at once."""

import numpy as np
import pytest

import brote
from brote.model.stoichiometry import firings

COUNTED = {
    "compartments": {"S": 990, "I": 10, "R": 0, "cases": 0},
    "dead": ["cases"],
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "flows": {"infection": "S + I -> 2 I + cases : beta * S * I / N", "recovery": "I -> R : gamma * I"},
    "run": {"until": 150},
}


def with_flow(flow, **tables):
    return brote.Model(compartments={"A": 100, "B": 0, "C": 0}, flows={"f": flow}, run={"until": 10}, **tables)


@pytest.mark.parametrize("settings", [{}, {"method": "stiff"}, {"method": "taylor", "order": 6, "step": 0.1}])
def test_pairing_follows_its_closed_form(settings):
    result, t = with_flow("2 A -> B + 3C : 0.001 * A^2").run(**settings), np.arange(11.0)
    left = 100 / (1 + 0.2 * t)
    fired, every = (100 - left) / 2, slice(None, None, 10 if "step" in settings else 1)
    for label, expected in {"A": left, "B": fired, "C": 3 * fired, "cumulative(f)": fired}.items():
        assert result.series(label)[every] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("ends", "changes"),
    [
        ("2 A -> B", {"A": -2, "B": 1}),
        ("A + A + B -> 5 * C", {"A": -2, "B": -1, "C": 5}),
        ("3 A -> 3 B", {"A": -3, "B": 3}),
        ("A -> 2 A", {"A": 1}),
        ("-> 5 A + B", {"A": 5, "B": 1}),
        ("A + 2 B ->", {"A": -1, "B": -2}),
    ],
)
def test_it_fires_as_a_unit(ends, changes):
    model = with_flow(f"{ends} : 0.1 * A")
    (firing,) = firings(model._spec.flows)
    assert (firing.name, firing.changes, firing.rate) == ("f", changes, with_flow("A -> : 0.1 * A")._spec.flows[0].rate)
    assert not model.warnings


def test_infections_r0_and_final_size():
    model = brote.Model(**COUNTED)
    found = model.run().to_dict()["scenarios"]["baseline"]
    assert found["infections"] == pytest.approx(found["final"]["cases"]) == pytest.approx(990 - found["final"]["S"])
    analysis = model.analyze(budget=0).to_dict()["scenarios"]["baseline"]
    assert analysis["r0"]["value"] == pytest.approx(2)
    assert analysis["final_size"]["cases"] == pytest.approx(found["infections"], rel=1e-6)


def test_the_static_evaluation_fires_the_parts_together():
    campaign = {"kind": "vaccination", "pace": "pulse", "from": "S", "to": "R", "coverage": 0.3}
    flows = {**COUNTED["flows"], "paid": "cases -> : 50 * cases"}
    prices = {"per_event": {"infection": {"qaly_loss": 1}, "paid": {"cost": 1}, "campaign": {"cost": 0}}, "discount": 0}
    model = brote.Model(**COUNTED | {"flows": flows}, interventions={"campaign": campaign}, economics=prices)
    static = model.economics().to_dict()["scenarios"]["intervention"]["static"]
    assert static["cost"] == pytest.approx(static["qaly_loss"], rel=1e-6)


def test_renaming_and_rescaling_keep_it():
    model = brote.Model(**COUNTED)
    edited = model.renamed("I", "ill").renamed("cases", "tally").with_time_unit("week")
    assert edited.to_dict()["flows"]["infection"].startswith("S + ill -> 2 ill + tally :")
    assert edited.run().series("tally")[-1] == pytest.approx(model.run().series("cases")[-1], rel=1e-6)


def test_a_step_that_overdraws_counts_all_that_it_takes():
    with pytest.raises(brote.BroteError, match='overdraws "A"'):
        with_flow("2 A -> B : 0.6 * A").run(method="discrete")


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        ("0.5 A -> B", "whole number"),
        ("0 A -> B", "whole number"),
        ("A + -> B", "whole number"),
        ("A + D -> B", '"D", which is not a compartment'),
        ("A + B -> B + A", "nothing changes"),
        ("A[old] + B -> C", "takes no labels"),
    ],
)
def test_bad_sides(ends, cause):
    with pytest.raises(brote.BroteError, match=cause):
        with_flow(f"{ends} : 1")


def test_newborns_are_not_vaccinated_in_batches():
    campaign = {"kind": "vaccination", "pace": "newborns", "flow": "f", "to": "B", "coverage": 0.5}
    with pytest.raises(brote.BroteError, match='"f" is not possible for "flow"'):
        with_flow("-> 5 A : 1", interventions={"campaign": campaign})
