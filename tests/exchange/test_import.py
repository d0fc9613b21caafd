"""Each construct of SBML, in small invented models, against libRoadRunner or a closed form."""

import math

import pytest
from simulated import (
    DECAY,
    assert_agree,
    by_brote,
    by_roadrunner,
    document,
    event,
    function,
    imported,
    initially,
    libsbml,
    parameter,
    quietly,
    reaction,
    rule,
    species,
    times_to,
)

import brote
from brote.model.infection import infection_flows

CASES = {
    "concentrations": document(
        species("A", concentration=4),
        species("B", 3),
        species("C", concentration=1),
        species("D", concentration=0),
        species("held", concentration=2, boundary=True, constant=True),
        reaction("join", {"A": 2, "held": 1}, {"B": 3}, "room * k * A^2 * held", local={"k": 0.05}),
        reaction("split", {"B": 1}, {"A": 1}, "k * B * C", local={"k": 0.2}, modifiers=["C"]),
        rule("rate", "C", "-0.1 * C"),
        rule("assignment", "D", "A + C"),
        initially("A", "2 * C"),
        event("top_up", "time > 4", {"A": "A + 1"}),
        size=2.5,
    ),
    "a growing room": document(
        species("A", concentration=4),
        species("C", concentration=1),
        reaction("loss", {"A": 1}, {}, "0.3 * A"),
        rule("rate", "room", "0.2"),
        rule("rate", "C", "0.1 * A"),
        size=2,
    ),
    "initial assignments are made once": document(
        *DECAY,
        parameter("twice"),
        parameter("share"),
        parameter("seen"),
        parameter("first"),
        rule("assignment", "share", "A / (A + B) + time"),
        initially("twice", "2 * k"),
        initially("first", "share * A + time"),
        initially("B", "10 + k"),
        rule("assignment", "seen", "twice * B + first + decay"),
        event("slow", "B > 50", {"k": "k / 4"}),
    ),
    "events in cascade, by priority, and at the start": document(
        *DECAY,
        parameter("n", 0),
        event("refill", "A < 40", {"A": "A + 50", "n": "n + 1"}),
        event("spill", "n >= 2", {"B": "B / 2"}),
        event("second", "time >= 5", {"B": "B + 7"}, priority="1"),
        event("first", "5 <= time", {"B": "2 * B"}, priority="2"),
        event("now", "A > 0", {"B": "B + 3"}),
        event("never", "A > 1", {"B": "B + 1000"}, initial=True),
    ),
    "functions, reversal, and a rate of change": document(
        species("A", 100),
        species("B", 0),
        parameter("speed"),
        function("hill", "lambda(x, K, x^2 / (x^2 + K^2))"),
        function("scaled", "lambda(K, x, 20 * hill(x, K))"),
        reaction("swap", {"A": 1}, {"B": 1}, "0.3 * A - 0.1 * B", reversible=True),
        reaction("net", {"A": 1}, {"B": 1}, "0.01 * (A - 60)", reversible=True),
        reaction("loss", {"B": 1}, {}, "scaled(50, B)"),
        rule("assignment", "speed", "rateOf(B)"),
    ),
    "fractions": document(species("A", 100), species("B", 0), reaction("r", {"A": 0.5}, {"B": 1.25}, "0.3 * A")),
}
CASES["a conversion factor"] = document(*DECAY, parameter("f", 3, constant=True)).replace(
    'id="B"', 'id="B" conversionFactor="f"'
)


@pytest.mark.parametrize("case", CASES)
def test_agreement_with_libroadrunner(case, tmp_path):
    model, times = quietly(imported, CASES[case], tmp_path), times_to(10)
    names = [key for key in (*model.compartments, *model.to_dict().get("definitions", ())) if key != "decay_rate"]
    assert_agree(by_brote(model, names, times), by_roadrunner(CASES[case], names, times), 1e-7)


def test_a_stoichiometry_that_varies_in_level_2(tmp_path):
    read = libsbml.readSBMLFromString(document(*DECAY))
    assert read.setLevelAndVersion(2, 4, False)
    product = read.getModel().getReaction(0).getProduct(0)
    product.createStoichiometryMath().setMath(libsbml.parseL3Formula("exp(k * time)"))
    with pytest.warns(brote.BroteWarning, match="a flow for each species"):
        model = imported(libsbml.writeSBMLToString(read), tmp_path)
    assert model.run(until=5).series("B")[-1] == pytest.approx(0.3 * 100 * 5)


def test_a_reaction_is_as_plain_a_flow_as_it_can_be(tmp_path):
    text = document(
        *(species(key, amount) for key, amount in {"S": 990, "I": 10, "R": 0, "cases": 0}.items()),
        species("outside", 0, boundary=True),
        reaction("infection", {"S": 1, "I": 1}, {"cases": 1, "I": 2}, "b * S * I", local={"b": 0.0005}),
        reaction("recovery", {"I": 1}, {"R": 1}, "0.25 * I - 0.01 * R", reversible=True),
        reaction("death", {"R": 1}, {"outside": 1}, "0.002 * R"),
    )
    model = imported(text, tmp_path)
    assert model.to_dict()["flows"] == {
        "infection": "S -> I + cases : b * S * I",
        "recovery": "I -> R : 0.25 * I",
        "recovery_reverse": "R -> I : 0.01 * R",
        "death": "R -> : 0.002 * R",
    }
    assert infection_flows(model._spec) == ("infection",)


MATHEMATICS = {
    "root(3, 27) + log(2, 8) + log10(100) + log(5, 25) + ln(exponentiale)": 11,
    "quotient(-7, 2) * 10 + rem(-7, 2)": -31,
    "ceil(-1.5) + floor(-1.5) + abs(-2) + min(3, 1, 2) + max(3, 4)": 4,
    "piecewise(1, 1 > 2, 2, 1 < 2 < 3, 3) + piecewise(10, xor(true, true, true), 0)": 12,
    "piecewise(1, implies(true, false), 0) + piecewise(2, not(and(true, false)))": 2,
    "sec(1) + csc(1) + cot(1)": 1 / math.cos(1) + 1 / math.sin(1) + 1 / math.tan(1),
    "sech(1) + 2 * csch(1) + 3 * coth(1)": 1 / math.cosh(1) + 2 / math.sinh(1) + 3 / math.tanh(1),
    "arcsinh(-2) + arccosh(2) + arctanh(0.5)": math.asinh(-2) + math.acosh(2) + math.atanh(0.5),
    "arcsec(2) + 2 * arccsc(2) + arccot(2)": math.acos(0.5) + 2 * math.asin(0.5) + math.atan(0.5),
    "arccsch(2) + arcsech(0.5) + arccoth(2)": math.asinh(0.5) + math.acosh(2) + math.atanh(0.5),
    "2 - (3 - 4) / (5 / 2) * -(2^3)^2 + (-2)^2 + 1.5e-3 * pi": 2 - 0.4 * 64 + 4 + 1.5e-3 * math.pi,
}


def test_mathematics(tmp_path):
    parts = [each for i, text in enumerate(MATHEMATICS) for each in (parameter(f"p{i}"), initially(f"p{i}", text))]
    values = imported(document(*DECAY, *parts), tmp_path).parameters
    assert [values[f"p{i}"] for i in range(len(MATHEMATICS))] == pytest.approx(list(MATHEMATICS.values()), rel=1e-14)


def test_names_that_mean_something_else_here(tmp_path):
    parts = parameter("t", 2), parameter("t_2", 3), parameter("N", 5), parameter("day", 7), parameter("x")
    model = imported(document(*DECAY, *parts, rule("assignment", "x", "t * t_2 * N * day * time")), tmp_path)
    assert model.run(until=2).series("x")[-1] == 420


@pytest.mark.parametrize(("seconds", "unit"), [(3600, "hour"), (604800, "week"), (31536000, "year")])
def test_units_of_time(seconds, unit, tmp_path):
    assert imported(document(*DECAY, seconds=seconds), tmp_path).time_unit == unit


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        (document(*DECAY, seconds=60), "unit of time is 60 s"),
        (CASES["fractions"], "a flow for each species"),
        (
            document(*DECAY, event("a", "A < 9", {"k": "0"}), event("b", "B > 91", {"A": "k"}, early=True)),
            'events "a" and "b" ever happen at the same moment',
        ),
    ],
)
def test_what_is_not_exact_is_said(text, caution, tmp_path):
    with pytest.warns(brote.BroteWarning, match=caution):
        imported(text, tmp_path)


def test_the_files_own_words_stay_text(tmp_path):
    words = 'Año """ \\ [run]&#10;until = 1 # &lt;b&gt;'
    notes = f'<notes><p xmlns="http://www.w3.org/1999/xhtml">{words}<script>run()</script></p></notes>'
    text = document(*DECAY).replace('timeUnits="tick">', f"timeUnits='tick' name='{words}'>{notes}")
    model = imported(text.replace('id="k"', f"id='k' name='{words}'"), tmp_path)
    assert model.name == model.description.split("\n")[0] == 'Año """ \\ [run] until = 1 # <b>'
    assert model.to_dict()["run"] == {"until": 100}


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("ISO-8859-2", "iso8859-2"), ("ISO-8859-2", "utf-8")],
)
def test_encodings(declared, encoding, tmp_path):
    text = document(*DECAY).replace("UTF-8", declared).replace('id="invented"', 'name="Łódź"').replace("\n", "\r\n")
    (tmp_path / "model.xml").write_bytes(text.encode(encoding))
    assert brote.read_sbml(tmp_path / "model.xml").name == "Łódź"
