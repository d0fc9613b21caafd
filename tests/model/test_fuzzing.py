"""Whatever is done to a model file, what comes out is a model that can be shown and saved, or a message."""

import copy
import datetime
import math
import random
import re
import tomllib

import pytest
import tomlkit

import brote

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
