"""What a model with groups may say, and how each slip is reported."""

import pytest

import brote

MODEL = """format = 1
[groups]
age = ["0-4", "5-64", "65+"]
place = ["Mérida, Yuc.", "1", "10"]
[parameters]
q = 0.03
gamma = { by = "age", values = [0.25, 0.2, 0.15] }
contacts = { by = ["age", "age"], values = [[9, 5, 1], [5, 8, 2], [1, 2, 3]] }
[compartments]
S = 1000
I = { default = 0, at = { "5-64, Mérida, Yuc." = 10 } }
R = 0
[flows]
infection = "S -> I : q * S * mix(contacts, I / N)"
recovery = "I -> R : gamma * I"
[interventions.shots]
kind = "vaccination"
from = "S"
to = "R"
doses = 20
[run]
until = 50
"""
GAMMA, MIX, DOSES = '{ by = "age", values = [0.25, 0.2, 0.15] }', "mix(contacts, I / N)", "doses = 20"
RECOVERY = '"I -> R : gamma * I"'
CHANGE = DOSES + '\n[interventions.c]\nkind = "change"\n'

FAULTS = [
    ('"1", "10"]', '"1", 1]', 'the label "1" is given twice'),
    ('"1", "10"]', '"a[1]"]', "cannot be a label"),
    ('["Mérida, Yuc.", "1", "10"]', "[]", "must be a list of 1 to 5000 labels"),
    ("place = [", "time = [", '"time" is taken'),
    ("0.2, 0.15]", "0.2]", '"age" has 3 labels, but 2 value(s) are given'),
    ("0.2, 0.15]", "0.2, [1, 2]]", "nested deeper"),
    ("0.2, 0.15]", "0.2, true]", "must be a number"),
    ("0.2, 0.15]", "0.2, nan]", "must be a finite number"),
    ("0.2, 0.15]", '0.2, "2 * qq"]', '"qq" is not defined'),
    ("0.2, 0.15]", '0.2, "gamma[0-4]"]', "circular"),
    ("0.2, 0.15]", '0.2, "1 / 0"]', "This is in the group age = 65+."),
    ("[0.25, 0.2, 0.15]", '{ 0-4 = 1, "65+" = 2 }', 'no value for "5-64" of "age"'),
    ("[0.25, 0.2, 0.15]", '{ 0-4 = 1, 5-65 = 1, "65+" = 2 }', 'Did you mean "5-64"?'),
    (GAMMA, '{ by = "ages", values = [1, 2, 3] }', 'Did you mean "age"?'),
    (GAMMA, '{ by = "age", value = [1, 2, 3] }', 'Did you mean "values"?'),
    (GAMMA, "{ 0-4 = 1 }", "Write a value by group as"),
    (GAMMA, "[1, 2, 3]", "Write a value by group as"),
    (GAMMA, '{ by = ["age", "age", "place"], values = [] }', "one axis twice and no other"),
    ("[1, 2, 3]]", "[1, -2, 3]]", 'the entry "65+, 5-64" is -2'),
    ("[1, 2, 3]]", '[1, "-q", 3]]', 'the entry "65+, 5-64" is -0.03'),
    ("[1, 2, 3]]", "[1, 2]]", "but 2 value(s)"),
    ('Yuc." = 10', 'Yuc." = -10', "This is in the group age = 5-64, place = Mérida, Yuc."),
    ('"5-64, Mérida, Yuc."', '"5-64, 0-4"', 'two labels of "age"'),
    ('"5-64, Mérida, Yuc."', '"100"', "is not a label of any axis"),
    (MIX, "contacts * I / N", "To apply it, write mix"),
    (MIX, "mix(contacts + 1, I / N)", "a matrix can only be scaled"),
    (MIX, "mix(I / N, contacts)", "take a matrix first"),
    (MIX, "commute(contacts, I, N)", "away for 7 times the whole"),
    (MIX, "sum(I, S)", '"S" is not an axis'),
    (MIX, "sum(gamma, place)", 'does not vary by "place"'),
    (MIX, "sum(q)", "this has none"),
    (MIX, "I[age = 10]", '"10" is not a label of "age"'),
    (MIX, "I * age", "A label goes in square brackets"),
    (MIX, "contacts[0-4]", "a row and a column"),
    (RECOVERY, '"I[old] -> R : I"', '"old" is not a label'),
    (RECOVERY, '"I[0-4] -> I[0-4] : I"', "two different compartments"),
    (RECOVERY, '{ along = "place", rate = "contacts" }', 'does not run along "place"'),
    (RECOVERY, '{ along = "age" }', '"rate" is missing'),
    (RECOVERY, '{ along = "age", rate = -1 }', "a rate per person, and cannot be below 0"),
    (DOSES, DOSES + '\nwhere = { age = ["65"] }', 'Did you mean "65+"?'),
    (DOSES, DOSES + '\nwhere = ["65+"]', "chooses groups by axis"),
    (DOSES, DOSES + '\npriority = ["65+"]', "chooses groups by axis"),
    (DOSES, DOSES + '\npriority = { age = ["65+", "65+"] }', "place 2 of the priority"),
    (DOSES, 'doses = "gamma"\npriority = { age = ["65+"] }', "has doses of its own"),
    (DOSES, 'coverage = 0.5\nduration = 9\npriority = { age = ["65+"] }', '"doses" is missing'),
    (DOSES, DOSES + '\ncoverage = "t / 100"', "cannot vary during a run"),
    (DOSES, CHANGE + "set = { contacts = 0.5 }", 'a matrix along "age" is needed'),
    (DOSES, CHANGE + 'set = { q = "contacts" }', "To apply it"),
    (DOSES, CHANGE + 'set = { "gamma[65+]" = 1, gamma = 2 }', "replaces what is set before it"),
    (DOSES, DOSES + '\n[scenarios.a]\nset = { "shots.doses[65+]" = 1 }', "share the doses"),
    ("until = 50", 'until = "10 / gamma"', "must be one number"),
]


def model(old="", new=""):
    assert old in MODEL
    return brote.Model.from_toml(MODEL.replace(old, new, 1))


@pytest.mark.parametrize(("old", "new", "words"), FAULTS, ids=[each[1][-30:] for each in FAULTS])
def test_a_fault_is_named_with_its_line(old, new, words):
    with pytest.raises(brote.BroteError) as caught:
        model(old, new).run()
    assert words in str(caught.value)
    first = MODEL[: MODEL.index(old)].count("\n") + 1
    assert first - 5 * ("missing" in words) <= caught.value.line <= first + new.count("\n")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"flows": {"out": "X -> : sum(X)"}}, "has no groups"),
        ({"flows": {"out": "X -> : X[1]"}}, "Use round brackets"),
        ({"parameters": {"k": {"by": "age", "values": [1]}}}, "has no groups"),
        ({"groups": {key: list(range(100)) for key in "abc"}}, "the limit is 200000"),
        ({"groups": {key: list(range(25)) for key in "abc"}, "run": {"method": "stiff", "until": 1}}, "too many"),
    ],
)
def test_groups_that_are_missing_or_too_many_are_refused(tables, words):
    with pytest.raises(brote.BroteError, match=words):
        brote.Model(compartments={"X": 1}, **tables).run()


@pytest.mark.parametrize(
    ("old", "new", "settings", "words"),
    [
        (RECOVERY, '"I[65+, 10] -> R : 3"', {}, ["goes below zero", "age = 65+, place = 10."]),
        ("0.2, 0.15]", "3, 0.15]", {"method": "euler", "step": 1}, ["overdraws", "age = 5-64, place = Mérida, Yuc."]),
        ("gamma * I", "I * sqrt(gamma - 0.2)", {}, ['"recovery" is not a number', "age = 65+"]),
        (DOSES, DOSES + '\nefficacy = "gamma * t"', {}, ["at t = 4,", "rises above 1", "age = 0-4"]),
    ],
)
def test_a_run_that_fails_names_the_stratum(old, new, settings, words):
    with pytest.raises(brote.BroteError) as caught:
        model(old, new).run(**settings)
    assert [each for each in words if each not in str(caught.value)] == []


def test_labels_are_matched_whole():
    values = model(
        "q = 0.03", 'q = { by = "place", values = { 10 = 0.5, 1 = "q1" }, default = 0 }\nq1 = 0.25'
    ).parameters
    assert values["q"] == {"Mérida, Yuc.": 0, "1": 0.25, "10": 0.5}
    assert values["contacts"]["0-4"] == {"0-4": 9, "5-64": 5, "65+": 1}


def test_a_sum_runs_over_the_axes_that_its_value_has():
    extra = 'a = "sum(gamma)"\nb = "sum(mix(transpose(contacts), gamma) * gamma[65+])"\nc = "contacts[5-64, 65+]"'
    with pytest.warns(brote.BroteWarning, match="nothing uses"):
        (read := model("q = 0.03", f"q = 0.03\n{extra}")).run()
    assert [read.value(key) for key in "abc"] == pytest.approx([0.6, (15 * 0.25 + 15 * 0.2 + 6 * 0.15) * 0.15, 2])


def test_contacts_that_are_far_from_reciprocal_get_a_warning():
    assert model().warnings == ()
    (warning,) = model("[[9, 5, 1]", "[[9, 25, 1]").warnings
    assert "from reciprocal" in warning
