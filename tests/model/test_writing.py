import copy
import random
import tomllib

import pytest

import brote
from brote.model.toml_layout import sections_of
from brote.model.writing import toml_text

TEXT = """\
# A model
format = 1

[compartments]
S = 99_986      # susceptible
I = 14          # infectious
R = 0

[parameters]
# Rates
beta = 5e-5
gamma = 3.47  # recovery
# omega = 0.1

[flows]
infection = "S -> I : beta * S * I"
recovery = 'I -> R : gamma * I'

# The autumn campaign
[interventions.campaign]  # invented
kind = "vaccination"
from = "S"
to = "R"
# all at once
pace = "pulse"
coverage = 0.20

# --- Settings ---

[run]
until = 52
"""

# Every way in which TOML can spell a table, with signs of its own inside strings.
AWKWARD = '''\
# top
name = """a # b ] \\" c
d"""
run.until = 5 # dotted
[scenarios]
a = { set = { x = 1_0, c.start = 2.50 }, interventions = [ "p, q", '#' ] }
b.set."y z" = 1979-05-27 07:32:00
[parameters]
  m = [ # rows
    [1, 2], # first
    [3, 4],
  ]
[scenarios.c.set]
x = true
[fit]
estimate.a = { min = 1, max = 2 }
observe.k.value = "I"
estimate.b = {}
[[interventions.s.priority]]
age = ["old"]
[[interventions.s.priority]]
age = ["young"]
[ scenarios . 'd' ]
[economics.per_event.i.branches.v]
cost = 3 # last'''


def edited(**tables):
    return brote.Model.from_toml(TEXT).with_tables(**tables).to_toml()


@pytest.mark.parametrize("text", [TEXT, AWKWARD + "\n", ""])
def test_the_pieces_of_a_text_join_to_give_it_back(text):
    assert "".join(map(str, sections_of(text))) == text


def test_a_changed_number_moves_nothing_else_and_comments_keep_their_column():
    assert edited(compartments={"I": 1400}) == TEXT.replace("I = 14  ", "I = 1400")


def test_a_new_key_follows_its_table_and_a_new_table_takes_its_usual_place():
    text = edited(time_unit="week", parameters={"mu": 1e-7}, definitions={"share": "I / N"})
    expected = TEXT.replace("format = 1\n", 'format = 1\ntime_unit = "week"\n')
    expected = expected.replace("# omega = 0.1\n", 'mu = 1e-7\n# omega = 0.1\n\n[definitions]\nshare = "I / N"\n')
    assert text == expected


def test_what_is_removed_takes_only_its_own_comments():
    text = edited(interventions={"campaign": None}, parameters={"beta": None}, flows={"infection": None})
    start, end = TEXT.index("\n# The autumn"), TEXT.index("\n# --- Settings")
    expected = (TEXT[:start] + TEXT[end:]).replace("beta = 5e-5\n", "")
    assert text == expected.replace('infection = "S -> I : beta * S * I"\n', "")


def test_short_nested_values_are_written_inline():
    text = edited(
        scenarios={"none": {}, "early": {"interventions": ["campaign"], "set": {"campaign.start": 4}}},
        fit={"estimate": {"beta": {"min": 0, "max": 1}}, "observe": {"cases": {"value": "I", "noise": "poisson"}}},
        economics={"per_event": {"infection": {"cost": 20000, "branches": {"visit": {"probability": 0.5}}}}},
    )
    assert (
        '[scenarios.none]\n\n[scenarios.early]\ninterventions = ["campaign"]\nset = { "campaign.start" = 4 }\n' in text
    )
    assert text.endswith(
        '\n[fit]\nestimate.beta = { min = 0, max = 1 }\nobserve.cases = { value = "I", noise = "poisson" }\n\n'
        "[economics.per_event.infection]\ncost = 20_000\nbranches.visit = { probability = 0.5 }\n"
    )


def test_a_large_matrix_has_a_line_for_each_row():
    matrix = {"by": ["age", "age"], "values": [[0.125] * 6] * 6}
    lines = toml_text({"parameters": {"contacts": matrix}}, "").splitlines()
    assert lines[:4] == ["[parameters]", 'contacts.by = ["age", "age"]', "contacts.values = [", f"    {[0.125] * 6},"]


def test_an_entry_of_a_list_changes_among_its_comments():
    document = tomllib.loads(AWKWARD)
    document["parameters"]["m"][0][1] = 2.5
    assert toml_text(document, AWKWARD) == AWKWARD.replace("[1, 2]", "[1, 2.5]") + "\n"


def test_an_order_that_the_layout_cannot_say_still_keeps_the_comments():
    original = "[scenarios]\na = {}  # first\n[scenarios.b]  # second\n[run]\nuntil = 1_0  # third\n"
    text = toml_text({"scenarios": {"b": {}, "a": {}}, "run": {"until": 10}}, original)
    assert text == "# first\n# second\n[scenarios.b]\n\n[scenarios.a]\n\n[run]\nuntil = 1_0  # third\n"


def tables_in(table):
    yield table
    for value in table.values():
        if isinstance(value, dict):
            yield from tables_in(value)


@pytest.mark.parametrize("original", [TEXT, AWKWARD, brote.load("spain-economics").to_toml()], ids=range(3))
def test_any_edit_is_read_back_as_it_was_made(original):
    values = [1, -2.5e-9, 'a"\\\n#\x7f', [], [[1], {"a": 2}], {}, {"x": {"y": 1}}, {"set": {"long" * 40: 1}}]
    for seed in range(250):
        rng, document = random.Random(seed), tomllib.loads(original)
        for _edit in range(rng.randint(1, 4)):
            table = rng.choice(list(tables_in(document))[1:])
            key = rng.choice([*table, "new", "año 1", "branches"])
            if rng.random() < 0.5:
                table[key] = copy.deepcopy(rng.choice(values))
            elif (moved := table.pop(key, None)) is not None and rng.random() < 0.5:
                table[key] = moved
        text = toml_text(document, original)
        read = tomllib.loads(text)
        assert {key: read.get(key, {}) for key in document | read} == document, seed
        for key in {"compartments", "interventions", "scenarios"} & read.keys():
            if key == "compartments" or all(isinstance(each, dict) for each in document[key].values()):
                assert list(read[key]) == list(document[key]), seed
        assert text.partition("\n")[0] == original.partition("\n")[0]
