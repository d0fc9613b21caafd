"""What cannot be carried over is refused by name, on its line."""

import sys

import pytest
from simulated import (
    DECAY,
    document,
    event,
    function,
    imported,
    initially,
    mathml,
    parameter,
    reaction,
    rule,
    species,
)

import brote

PLAIN = document(*DECAY)
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level='
DOUBLING = [function(f"f{n + 1}", f"lambda(x, f{n}(x) + f{n}(x + 1))") for n in range(40)]


def with_rule(formula, *more):
    return document(*DECAY, *more, parameter("x"), rule("assignment", "x", formula))


# The file, what the message names, and a text on the line that it gives.
REFUSED = [
    (document(*DECAY, ("listOfRules", f"<algebraicRule>{mathml('A - k')}</algebraicRule>")), "algebraic", "<alge"),
    (document(*DECAY, ("listOfConstraints", f"<constraint>{mathml('A > 0')}</constraint>")), "constraint", "<constr"),
    (with_rule("delay(A, 2)"), 'function "delay"', "<assignmentRule"),
    (with_rule("factorial(A)"), 'function "factorial"', "<assignmentRule"),
    (with_rule("INF"), "infinite", "<assignmentRule"),
    (with_rule("gamma * A"), '"gamma", which the file does not define', "<assignmentRule"),
    (with_rule("x + 1"), "circular", "<assignmentRule"),
    (with_rule("y", parameter("y")), '"y" has no value', 'id="y"'),
    (with_rule("1", initially("x", "2")), "two ways", "<initialAssignment "),
    (with_rule("f(1, 2)", function("f", "lambda(a, a)")), "cannot take 2", "<assignmentRule"),
    (with_rule("f(1)", function("f", "lambda(a, f(a))")), "calls itself", "<functionDefinition"),
    (with_rule("f40(A)", function("f0", "lambda(x, x * x)"), *DOUBLING), "too long", "<functionDefinition"),
    (with_rule(" + ".join(["A"] * 3100)), "too long", "<assignmentRule"),
    (with_rule("sin(" * 130 + "A" + ")" * 130), "nested over 120", "<assignmentRule"),
    (document(*DECAY, rule("rate", "A", "1")), "two ways", "<reaction "),
    (document(*DECAY, parameter("A", 1)), '"A" names two things', '<parameter id="A"'),
    (document(*DECAY, event("late", "A < 5", {"k": "0"}, delay="2")), 'delay of the event "late"', "<delay>"),
    (document(*DECAY, event("e", "A < 5", {"k": "0"}, priority="B")), "priority", "<priority>"),
    (document(species("A", -1), reaction("r", {}, {"A": 1}, "1")), "less than 0", '<species id="A"'),
    (document(parameter("k", 1)), "nothing to simulate", "<model "),
    (
        PLAIN.replace("version2/", "version1/").replace('version="2"', 'version="1"').replace("rev", 'fast="true" rev'),
        'fast reaction "decay"',
        "<reaction ",
    ),
    (PLAIN.replace("level=", COMP).replace("</model>", "<comp:listOfPorts/>\n</model>"), 'package "comp"', "<comp:"),
    (PLAIN.replace('value="0.3"', 'value="0,3"'), "not valid SBML", "0,3"),
    (PLAIN.replace("</listOfSpecies>", "</listOfThings>"), "not well-formed", "Things"),
    (PLAIN.replace("<sbml ", '<!DOCTYPE sbml [<!ENTITY a SYSTEM "beside.txt">]>\n<sbml '), "DOCTYPE", "DOCTYPE"),
    ("<html>\n</html>", "not SBML", "<html>"),
]


@pytest.mark.parametrize(("text", "named", "on_line"), REFUSED, ids=[each[1] for each in REFUSED])
def test_refusal(text, named, on_line, tmp_path):
    with pytest.raises(brote.BroteError, match=named) as caught:
        imported(text, tmp_path)
    assert caught.value.file.endswith("model.xml")
    assert on_line in text.split("\n")[caught.value.line - 1]


def test_a_file_that_is_too_large_or_packed(tmp_path):
    for content, cause in ((b" " * 10_000_001, "over the limit"), (b"PK\x03\x04", "archive")):
        (tmp_path / "model.xml").write_bytes(content)
        with pytest.raises(brote.BroteError, match=cause):
            brote.read_sbml(tmp_path / "model.xml")


def test_without_the_library(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    for action in (lambda: imported(PLAIN, tmp_path), lambda: brote.to_sbml(brote.load("sir"))):
        with pytest.raises(brote.BroteError, match=r"pip install .*\[sbml\]"):
            action()
