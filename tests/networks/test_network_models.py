"""Which models have a reading on a network, and what is said of those that have none."""

import numpy as np
import pytest
from networked import sir

import brote

RANDOM = {"kind": "random", "contacts": 4}


@pytest.mark.parametrize(
    "rate",
    [
        "beta * S * I^0.9 / N",
        "S * (1 - exp(-beta * I / N))",
        "S * (1 - 1 / (1 + beta * I))",
        "beta * S * I * I / N",
        "beta * (N - I) * I / N",
        "min(5, beta * S * I / N)",
        "beta * S * I / N + S * sqrt(I)",
    ],
)
def test_a_flow_with_no_rate_per_contact_is_refused_by_name(rate):
    with pytest.raises(brote.BroteError, match='the flow "infection" has no reading as a rate per contact'):
        sir(RANDOM, flows={"infection": f"S -> I : {rate}"})


@pytest.mark.parametrize(
    "rate", ["I * (beta * S) / 100", "S * force", "(beta / 2 * I + I * beta / 2) * S / (S + I + R)"]
)
def test_how_a_rate_is_written_does_not_matter(rate):
    model = sir(RANDOM, definitions={"force": "beta * I / N"})
    rewritten = model.with_tables(flows={"infection": f"S -> I : {rate}"})
    assert np.array_equal(rewritten.run().values("infections"), model.run().values("infections"))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"flows": {"births": "-> S : 0.01 * N"}}, '"births" brings in new people'),
        ({"flows": {"pairing": "2 R -> S : 0.01 * R"}}, '"pairing" changes several people'),
        ({"groups": {"age": ["young", "old"]}}, "takes no groups"),
        ({"compartments": {"x": 0}, "derivatives": {"x": "I"}}, '"x" has a derivative'),
        ({"interventions": {"cull": {"kind": "event", "start": 3, "set": {"I": 0}}}}, 'the event "cull"'),
        ({"flows": {"infection": "S -> I : beta * S"}}, "no flow passes from person to person"),
        (
            {"dead": ["W"], "compartments": {"W": 5}, "flows": {"infection": "S -> I : beta * S * (I + W) / N"}},
            '"W", which holds no people',
        ),
    ],
)
def test_what_individuals_cannot_do_is_refused(tables, words):
    with pytest.raises(brote.BroteError, match=words):
        sir(RANDOM, **tables)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (None, r"needs a \[network\] table"),
        ({"contacts": 4}, '"kind" is missing'),
        ({"kind": "smallworld"}, 'Did you mean "small-world"'),
        ({"kind": "random"}, '"contacts" is missing'),
        ({**RANDOM, "size": 50}, "sum of"),
        ({**RANDOM, "width": 10}, "has no meaning"),
        ({"kind": "random", "contacts": 100}, "from 0 to 99"),
        ({"kind": "random", "contacts": 0}, "nobody in this network has a contact"),
        ({"kind": "random", "contacts": "I"}, "must be a constant"),
        ({"kind": "scale-free", "contacts": 5}, "even number"),
        ({"kind": "small-world", "contacts": 4, "rewiring": 10}, "from 0 to 1"),
        ({"kind": "lattice", "width": 7}, "add up to 98"),
        ({"kind": "lattice", "contacts": 6}, "4, or 8"),
        ({"kind": "households", "household_size": [2, 3], "contacts": 1}, "add up to 1"),
        ({**RANDOM, "first": [1, 2]}, "this lists 2"),
        ({**RANDOM, "first": [0]}, "numbered from 1 to 100"),
        ({**RANDOM, "first": "centre"}, "not possible"),
        ({**RANDOM, "most_contacts_first": ["jab"]}, "not possible"),
        ({**RANDOM, "susceptibility": 2}, "a distribution, or a column"),
        ({**RANDOM, "susceptibility": {"column": "risk"}}, "needs a table of people"),
        ({**RANDOM, "infectiousness": {"distribution": "normal", "mean": 1, "sd": 1}}, "below 0"),
        ({"edges": "from,to\n1,2,3\n"}, "as many cells"),
    ],
)
def test_faults_in_the_table(network, words):
    with pytest.raises(brote.BroteError, match=words):
        sir(network).run()


@pytest.mark.parametrize(
    ("network", "people"),
    [({"kind": "complete"}, 10_000), ({"kind": "random", "contacts": 60}, 10**6), (RANDOM, 10**9)],
)
def test_what_is_too_large_is_refused_before_it_is_made(network, people):
    with pytest.raises(brote.BroteError, match=r"limit is 25|to 5.?000.?000"):
        sir(network, people).run()


def test_a_negative_rate_names_its_flow():
    with pytest.raises(brote.BroteError, match="below zero") as caught:
        sir(RANDOM, cases=20, flows={"infection": "S -> I : if(t < 1, beta, -beta) * S * I / N"}).run()
    assert "infection" in str(caught.value)


def test_a_driven_flow_that_is_no_infection_follows_totals_until_it_is_listed():
    network = {"edges": "from,to\n1,2\n3,4\n", "first": [1]}
    model = sir(network, 4, parameters={"beta": 1e-9, "gamma": 1e-9}, flows={"fear": "S -> R : S * I"}, infected=["I"])
    with pytest.warns(brote.BroteWarning, match='"fear" follows the total of I'):
        assert model.run().series("R")[-1] == 3
    assert model.with_tables(network={"contact_flows": ["infection", "fear"]}).run().series("R")[-1] == 1


def test_mortality_with_no_deaths_is_warned_of():
    (warning,) = sir({**RANDOM, "mortality": {"distribution": "exponential", "mean": 1}}).warnings
    assert "has no effect" in warning


def test_other_methods_ignore_the_network():
    model = sir({"file": "absent.csv"}, run={"method": "auto"})
    assert model.run().to_dict()["scenarios"] == model.with_tables(network=None).run().to_dict()["scenarios"]


def test_analysis_says_that_it_ignores_the_network():
    with pytest.warns(brote.BroteWarning, match="not its network"):
        assert sir(RANDOM).analyze(budget=0).to_dict()["scenarios"]["baseline"]["r0"]["value"] == pytest.approx(3)


def test_names_and_the_time_unit_can_be_changed():
    trait = {"distribution": "gamma", "mean": 1, "sd": "k / 4"}
    network = {"kind": "random", "contacts": "k", "infectiousness": trait, "contact_flows": ["infection"]}
    jab = {"kind": "vaccination", "from": "S", "to": "R", "pace": "pulse", "start": 7, "coverage": 0.2}
    model = sir({**network, "most_contacts_first": ["jab"]}, cases=5, parameters={"k": 4}, interventions={"jab": jab})
    other = model.renamed("k", "met").renamed("jab", "dose").renamed("infection", "contagion").with_time_unit("week")
    written = other.to_dict()["network"]
    assert (written["contacts"], written["infectiousness"]["sd"]) == ("met", "met / 4")
    assert (written["contact_flows"], written["most_contacts_first"]) == (["contagion"], ["dose"])
    assert np.array_equal(*(each.run().values("infections", "intervention") for each in (model, other)))
