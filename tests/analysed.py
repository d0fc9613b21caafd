"""Shared by the tests of analysis."""

import re

from brote.model.evaluation import evaluate
from brote.model.parser import parse

SIR = {
    "compartments": {"S": 990, "I": 10, "R": 0},
    "parameters": {"beta": 0.5, "gamma": 0.2},
    "flows": {"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
    "run": {"until": 200},
}
VACCINE = {"kind": "vaccination", "from": "S", "to": "R"}


def analysed(model, scenarios="baseline", **options):
    """One scenario of the JSON document. The budget is ample, so that a busy machine changes nothing."""
    return model.analyze(scenarios=scenarios, **{"budget": 120, **options}).to_dict()["scenarios"][scenarios]


def value_of(formula, model, symbols=None):
    """A formula's value at the model's parameters."""
    values = {**model.parameters, **(symbols or {})}
    for key in re.findall(r"[^\W\d]\w*\.\w+|\w+(?=\(0\))", formula):
        values[plain := key.replace(".", "_") + "_"] = model.value(key)
        formula = formula.replace(key if "." in key else f"{key}(0)", plain)
    return float(evaluate(parse(formula), values))
