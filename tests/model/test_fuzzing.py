"""Whatever is done to a model file, what comes out is a model that can be shown and saved, or a message."""

import contextlib
import copy
import datetime
import json
import math
import random
import re
import tomllib

import pytest
import tomlkit

import brote
from brote.model.distributions import read_distribution
from brote.model.source import Source
from brote.model.table import Table

TEXT = '''\
format = 1
name = "Gripe" # a comment
description = """Two
lines"""
time_unit = "week"
start_date = 2025-01-06
dead = ["D"]
infected = ["I"]

[compartments]
S = "N0 - I"
I = 10
R = 0
D = 0
x = -1

[parameters]
N0 = 1_000
"β" = "2 / (7 days)"

[definitions]
force = 'β * I / N'

[flows]
births = "-> S : 1"
infection = "S -> I : force * S"
death = "I -> D : if(t > 3, 0.1, 0.2) * I"

[derivatives]
x = "-x"

[interventions]
newborns = { kind = "vaccination", pace = "newborns", flow = "births", to = "R", coverage = 0.5 }
steady = { kind = "vaccination", from = "S", to = "R", doses = 5, reach = "everyone", efficacy = 0.9 }

[interventions.pulses]
kind = "vaccination"
pace = "pulse"
from = "S"
to = "R"
start = 2025-02-03
duration = 20
every = 4
coverage = 0.1

[interventions.lockdown]
kind = "change"
set."β" = "β / 2"
when = "I > 80"
until = "I < 20"

[scenarios.nothing]

[scenarios.all]
interventions = [
  "pulses",
  "lockdown",
]
set = { pulses.start = 2, I = 5 }

[run]
until = 52
every = 1
method = "rk4"
step = 0.5
rtol = 1e-6
atol = 1e-9
'''
DOCUMENT = tomllib.loads(TEXT)

VALUES = [True, -1, 1e308, 5e-324, math.nan, "", "I", [], [1], [["I"]], [{"a": 1}], {}, {"a": {"b": 1}}]
VALUES += [datetime.date(9999, 12, 31), datetime.time(8), datetime.datetime(1, 1, 1, tzinfo=datetime.UTC)]


def attempt(text):
    try:
        model = brote.Model.from_toml(text)
    except brote.BroteError as error:
        assert str(error).encode()  # noqa: PT017
        return error
    assert model._repr_html_()
    return model


def paths(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from paths(value, (*path, key))


def inline(value):
    """TOML for a value on one line, which is far quicker than a general writer."""
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {inline(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return tomlkit.item(value).as_string()


def test_the_model_that_is_mutated_is_sound():
    assert isinstance(attempt(TEXT), brote.Model)


@pytest.mark.parametrize("path", list(paths(DOCUMENT)), ids=".".join)
def test_any_type_of_value_at_any_key(path):
    for value in [None, *VALUES]:
        document = table = copy.deepcopy(DOCUMENT)
        for key in path[:-1]:
            table = table[key]
        table[path[-1]] = value
        if value is None:
            del table[path[-1]]
        outcome = attempt("\n".join(f"{key} = {inline(each)}" for key, each in document.items()))
        if isinstance(outcome, brote.BroteError):
            assert outcome.line
        else:
            assert value is not True
            assert value is not math.nan


@pytest.mark.parametrize("seed", range(5))
def test_mutated_text(seed):
    generator = random.Random(seed)
    original = re.findall(r"\w+|.|\n", TEXT)
    strays = [
        *original,
        *"\\'\t\0\x1b\xa0\u2028²é;%",
        '"""',
        "[[",
        "]]",
        "\\u00e9",
        "9" * 5000,
        "nan",
        "1979-05-27T07:32:00Z",
    ]
    for _ in range(250):
        tokens = list(original)
        for _ in range(generator.randint(1, 2)):
            at = generator.randrange(len(tokens))
            tokens[at : at + generator.choice([0, 1, 1, 5])] = generator.choices(strays, k=generator.randint(0, 2))
        outcome = attempt("".join(tokens))
        if isinstance(outcome, brote.BroteError):
            assert outcome.line or "no compartments" in outcome.message, outcome.message
        else:
            assert brote.Model.from_toml(outcome.to_toml())._spec.source.document == outcome._spec.source.document


def grouped(groups=None, **tables):
    groups = groups or {"age": ["a", "b"]}
    return brote.Model(**{"groups": groups, "compartments": {"S": 9, "I": 1}, "run": {"until": 1}, **tables})


def labels(count, prefix="a"):
    return [f"{prefix}{at}" for at in range(count)]


def square(values, **more):
    return {"by": ["age", "age"], "values": values, **more}


def test_an_entry_is_not_taken_for_a_label_with_a_comma():
    groups = {"town": ["León", "León, Jalisco"], "state": ["Jalisco", "Sonora"]}
    model = grouped(groups, parameters={"q": {"by": ["town", "state"], "values": [[1, 2], [3, 4]]}})
    found = model.with_parameters({"q[town = León, state = Jalisco]": 9}).value("q")
    assert found == {"León": {"Jalisco": 9, "Sonora": 2}, "León, Jalisco": {"Jalisco": 3, "Sonora": 4}}


@pytest.mark.parametrize("odd", ["a,b,c,d,e", "default", "n\u0303"])
def test_odd_labels_can_be_set(odd):
    text = f'format = 1\ngroups.age = [{json.dumps(odd)}, "z"]\nrun.until = 1\n'
    model = brote.Model.from_toml(text + 'compartments.S = { by = "age", values = [1, 2] }')
    assert list(model.with_parameters({f"S[{odd}]": 5}).value("S").values()) == [5, 2]
    assert list(model.with_parameters(S={odd: 6, "z": 7}).value("S").values()) == [6, 7]


def test_a_matrix_divided_by_an_empty_group():
    people = {"by": "age", "values": [10, 0]}
    parameters = {"people": people, "trips": square([[0, 2], [0, 0]]), "moves": "trips / people"}
    model = grouped(parameters=parameters, compartments={"S": "people"}, flows={"f": {"along": "age", "rate": "moves"}})
    assert model.value("moves") == {"a": {"b": 0.2}, "b": {}}
    assert model.run().series("S", by="age")[0, -1] == pytest.approx(10 * math.exp(-0.2))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"parameters": {"m": square([[1, "2 * 1e308"], [1, 1]])}}, "infinite"),
        ({"parameters": {"m": square([[1, 9], [1, 1]]), "x": "1e308 * m"}}, "infinite"),
        ({"parameters": {"m": square([[0, 0.1], [0, 0]])}, "definitions": {"x": "commute(-m, I, N)"}}, "below 0"),
        ({"parameters": {"q": {"by": "age", "values": [1, 2], "default": True}}}, "must be a number"),
        ({"flows": {"f": {"along": "age", "rate": 1, "compartments": []}}}, "empty"),
        ({"compartments": {"S": 1.7e308}}, "too large to be added up"),
        ({"network": {"kind": "complete", "people": {"rows": "id\na"}, "mortality": {"column": ""}}}, "Name a column"),
    ],
)
def test_what_has_no_meaning_is_not_accepted(tables, cause):
    with pytest.raises(brote.BroteError, match=cause):
        grouped(**tables)


def test_false_is_not_a_matrix_of_zeros():
    with pytest.raises(brote.BroteError, match="must be a number"):
        grouped(parameters={"m": square([[1, 1], [1, 1]])}).with_parameters(m=False)


@pytest.mark.parametrize(
    "tables",
    [
        {"parameters": {"m": square({}, default=1)}},
        {"parameters": {"m": square({}, default=0), "x": {"default": 1, "at": dict.fromkeys(labels(300), 2)}}},
        {"definitions": {"x": " + ".join(f"{at} * I" for at in range(400))}},
        {
            "parameters": {
                "k": {"by": "age", "values": {}, "default": 2},
                "m0": square({"a0": {"a1": 1}}, default=0),
                **{f"m{at + 1}": f"transpose(k * m{at}) + (k + 1) * m{at}" for at in range(40)},
            }
        },
    ],
    ids=["a full matrix", "entries", "operations", "terms"],
)
def test_a_few_lines_cannot_fill_the_memory(monkeypatch, tables):
    monkeypatch.setattr("brote.model.allowance.MAX_NUMBERS", 200_000)
    with pytest.raises(brote.BroteError, match="million numbers"):
        grouped({"age": labels(400)}, **tables)


def test_flows_are_counted_as_they_are_written_out():
    flows = {name: {"along": "age", "rate": 1} for name in labels(1500, "f")}
    with pytest.raises(brote.BroteError, match="over 5000 flows"):
        grouped(compartments=dict.fromkeys(labels(300), 1), flows=flows)


@pytest.mark.parametrize(
    "tables",
    [
        {"flows": {"f": "-" * 300_000}},
        {"flows": {"f": "->" * 150_000}},
        {"flows": {"f": f"S{' ' * 300_000}x -> I : 1"}},
        {"scenarios": {"s": {"set": {f"I{' ' * 300_000}x": 1}}}},
    ],
    ids=["dashes", "arrows", "spaces in a flow", "spaces in a key"],
)
def test_long_text_is_refused_in_few_words(tables):
    """A pattern that backtracks would take minutes over these."""
    with pytest.raises(brote.BroteError) as caught:
        grouped(**tables)
    assert len(str(caught.value)) < 5000


@pytest.mark.parametrize("numbers", [{"mean": 9e299, "sd": 1}, {"mean": 5e-324, "sd": 1}])
def test_a_distribution_that_cannot_be_computed(numbers):
    table = Table(Source({}), ("uncertainty", "x"), {"distribution": "gamma", **numbers})
    with pytest.raises(brote.BroteError, match="too wide or too narrow"):
        read_distribution(table, lambda each, key: each.entries[key])


@pytest.mark.filterwarnings("error")
def test_huge_numbers_change_their_unit_without_a_warning():
    model = brote.Model(compartments={"S": 1.7e308}, flows={"f": "S -> : S / 2"}, run={"until": 7})
    with contextlib.suppress(brote.BroteError):
        assert model.with_time_unit("week").compartments == model.compartments
