import re

import pytest

import brote

TEXT = """\
format = 1
dead = ["Dead"]
infected = ["Ill"]

[compartments]
Well = "1000 - Ill"  # nearly all
Ill = 10
Dead = 0
clock = 0

[parameters]
# Transmission
beta = 0.3  # a guess
days = 4

[definitions]
force = "beta * Ill / N"

[flows]
births = "-> Well : 1"
infection = "Well -> Ill : force * Well"
death = "Ill->Dead: Ill / (2.5e1 * days)"

[derivatives]
clock = "1"

# The campaign
[interventions.jab]  # invented
kind = "vaccination"
pace = "newborns"
flow = "births"
to = "Dead"
coverage = 0.5

[interventions.closure]
kind = "change"
set = { beta = "0.5 * beta", force = "force / 2" }
when = "Ill > 100"

[scenarios.nothing]
[scenarios.both]
interventions = ["jab", "closure"]
set = { "jab.coverage" = 0.7, closure.start = 3, Ill = 20 }

[run]
until = "10 * days"

[fit]
scenario = "both"
estimate.beta = { min = 0.1, max = 1 }
estimate.jab.start = { min = 0, max = "days" }
observe.cases = { value = "new(infection) + cumulative( death ) + Ill", noise = "poisson" }

[economics]
per_event.infection.cost = "days"
per_event.jab = { cost = 2 }
[economics.per_time.Ill]
cost = 1
[economics.per_time.closure]
cost = 1

[uncertainty]
Ill = { distribution = "uniform", min = 1, max = 20 }
"jab.coverage" = { distribution = "uniform", min = 0.1, max = 0.2 }
"""


@pytest.fixture(scope="module")
def model():
    return brote.Model.from_toml(TEXT)


@pytest.mark.parametrize(
    "old",
    ["Well", "Ill", "Dead", "clock", "beta", "days", "force", "births", "infection", "death", "jab", "closure", "both"],
)
def test_a_name_changes_wherever_it_is_used_and_nothing_else_does(model, old):
    renamed = model.renamed(old, old.upper())
    assert renamed.to_toml() == re.sub(rf"\b{old}\b", old.upper(), TEXT)
    assert renamed.to_dict() == brote.Model.from_toml(renamed.to_toml()).to_dict()
    assert brote.Model(**model.to_dict()).renamed(old, old.upper()).to_dict() == renamed.to_dict()


def test_a_name_that_needs_quotes_gets_them(model):
    renamed = model.renamed("jab", 'la "gran" campaña').renamed("beta", "β").renamed("both", "a.b")
    again = brote.Model.from_toml(renamed.to_toml())
    assert again.to_dict() == renamed.to_dict()
    assert (again.scenarios, again.value('la "gran" campaña.coverage'), again.value("β")) == (
        ("nothing", "a.b"),
        0.5,
        0.3,
    )
    assert '"β" = 0.3  # a guess' in again.to_toml()


def test_a_name_in_two_tables_is_told_apart(model):
    twice = model.renamed("beta", "infection")
    with pytest.raises(brote.BroteError, match=r"parameters\.infection, flows\.infection"):
        twice.renamed("infection", "x")
    assert twice.renamed("parameters.infection", "beta").to_toml() == TEXT
    assert (
        twice.renamed("flows.infection", "x").to_dict()
        == model.renamed("infection", "x").renamed("beta", "infection").to_dict()
    )


def test_functions_numbers_and_amounts_are_not_mistaken_for_the_name():
    model = brote.Model(
        compartments={"S": "exp(exp) + 1e1 * e1 + 6 / 2 days"}, parameters={"exp": 1, "e1": 2, "days": 3}
    )
    renamed = model.renamed("exp", "a").renamed("e1", "b").renamed("days", "c")
    assert renamed.to_dict()["compartments"]["S"] == "exp(a) + 1e1 * b + 6 / (2 * c)"
    assert renamed.compartments == model.compartments


def test_a_scenario_that_was_only_implied_can_be_renamed():
    before = brote.load("spain")
    after = before.renamed("intervention", "vaccinated")
    assert after.scenarios == ("baseline", "vaccinated")
    assert after.run().series("I", "vaccinated").tolist() == before.run().series("I", "intervention").tolist()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("betta", "b", 'Did you mean "beta"'),
        ("beta", "Ill", r"already in \[compartments\]"),
        ("both", "nothing", r"already in \[scenarios\]"),
        ("infection", "jab", r"already in \[interventions\]"),
        ("beta", "N", "built-in"),
        ("beta", "2 * b", "cannot be a name"),
        ("beta", "and", "cannot be a name"),
        ("jab", " ", "printable"),
        ("beta", 3, "as text"),
    ],
)
def test_clashes_and_bad_names_are_refused(model, old, new, words):
    with pytest.raises(brote.BroteError, match=words):
        model.renamed(old, new)
