import re

import numpy as np
import pytest

import brote

TEXT = """\
format = 1

[groups]
age = ["young", "Ill"]  # a label that is also a name
region = ["north", "south"]

[compartments]
Well = "people - Ill"
Ill = { default = 0, at = { "young, north" = 10 } }
Safe = 0

[parameters]
people = { by = "age", values = [4000, 6000] }
q = 0.05
home = { by = ["age", "age"], file = "contacts.csv", rows = "person", population = "people" }
school = { by = ["age", "age"], values = [
    [4, 0],  # pupils
    [0, 1],
] }
travel = { by = ["region", "region"], values = [[0, 0.1], [0.2, 0]] }
moves = { by = ["region", "region"], values = [[0, 0.001], [0.002, 0]] }
gamma = { by = "age", values = { young = 0.2 }, default = "1 / 7" }
waning = { by = "age", file = "table.csv", column = "waning" }

[flows]
infection = "Well -> Ill : q * Well * mix(home + school, commute(travel, Ill, N))"
recovery = "Ill -> Safe : gamma * Ill"
relapse = "Safe[Ill] -> Well[Ill] : waning * Safe"
births = "-> Well[young] : 0.0001 * sum(N, age)"
ageing = { along = "age", rate = { by = "age", values = [0.001, 0] } }
migration = { along = "region", rate = "moves", compartments = ["Well", "Safe"] }

[interventions.supply]
kind = "vaccination"
from = "Well"
to = "Safe"
start = { by = "region", values = [3, 10] }
doses = 70
coverage = 0.4
priority = { age = ["Ill"] }

[interventions.rounds]
kind = "vaccination"
from = "Well"
to = "Safe"
doses = { by = "age", file = "table.csv", column = "doses" }

[interventions.closure]
kind = "change"
set = { school = "0.1 * school", "gamma[young]" = 0.3 }
when = "sum(Ill) > 200 and t > 7"
duration = 14

[scenarios.nothing]

[scenarios.all]
interventions = ["supply", "rounds", "closure"]
set = { "school[young, young]" = 5, supply = { "start[north]" = 1 } }

[run]
until = 56

[economics.per_event.ageing_Well]
cost = 1
"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grouped")
    (folder / "contacts.csv").write_text("age,young,Ill\nyoung,3,3\nIll,2,4\n")
    (folder / "table.csv").write_text("age,waning,doses\nyoung,0.01,5\nIll,0.02,8\n")
    (folder / "model.toml").write_text(TEXT)
    return brote.load(folder / "model.toml")


def test_a_model_with_groups_is_the_same_epidemic_in_weeks(model):
    weekly = brote.Model.from_toml(model.with_time_unit("week").to_toml(), files=model.files)
    before, after = model.run(), weekly.run()
    for scenario in model.scenarios:
        for name in ("Well", "Ill", "Safe", "cumulative(migration_Well)", "cumulative(ageing_Well)"):
            np.testing.assert_allclose(after.series(name, scenario), before.series(name, scenario), 1e-6, 1e-4)
    written = weekly.to_dict()
    assert written["parameters"]["gamma"] == {"by": "age", "values": {"young": 1.4}, "default": "1 / (7 days)"}
    assert written["flows"]["relapse"].endswith("waning * Safe / day")
    assert written["interventions"]["rounds"]["doses"] == "doses_per_day / day"
    assert "[4, 0],  # pupils" in weekly.to_toml()


@pytest.mark.parametrize("old", ["Well", "people", "school", "travel", "gamma", "moves", "supply", "ageing"])
def test_a_name_changes_in_values_by_group(model, old):
    assert model.renamed(old, old.upper()).to_toml() == re.sub(rf"(?<![^\W_]){old}(?![^\W_])", old.upper(), TEXT)


def test_a_label_is_not_renamed_with_its_namesake(model):
    expected = re.sub(r'(?<![\["])\bIll\b|(?<=: ")Ill|(?<=recovery = ")Ill', "Sick", TEXT)
    assert model.renamed("Ill", "Sick").to_toml() == expected
