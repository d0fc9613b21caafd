"""SBML for the tests: small files written from formulas, and libRoadRunner as the independent simulator."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import brote

libsbml = pytest.importorskip("libsbml")
roadrunner = pytest.importorskip("roadrunner")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2].replace("\n", "")


def species(key, amount=None, *, concentration=None, boundary=False, constant=False):
    start = f'initialAmount="{amount}"' if concentration is None else f'initialConcentration="{concentration}"'
    flags = {"hasOnlySubstanceUnits": concentration is None, "boundaryCondition": boundary, "constant": constant}
    flags = " ".join(f'{flag}="{str(value).lower()}"' for flag, value in flags.items())
    return "listOfSpecies", f'<species id="{key}" compartment="room" {start} {flags}/>'


def parameter(key, value=None, *, constant=False):
    given = "" if value is None else f'value="{value}"'
    return "listOfParameters", f'<parameter id="{key}" {given} constant="{str(constant).lower()}"/>'


def reaction(key, takes, gives, rate, *, reversible=False, local=None, modifiers=()):
    def listed(kind, items):
        return f"<listOf{kind}>{''.join(items)}</listOf{kind}>" if items else ""

    def side(counts):
        return [f'<speciesReference species="{k}" stoichiometry="{n}" constant="true"/>' for k, n in counts.items()]

    own = listed("LocalParameters", [f'<localParameter id="{k}" value="{v}"/>' for k, v in (local or {}).items()])
    parts = listed("Reactants", side(takes)) + listed("Products", side(gives))
    parts += listed("Modifiers", [f'<modifierSpeciesReference species="{each}"/>' for each in modifiers])
    head = f'<reaction id="{key}" reversible="{str(reversible).lower()}">'
    return "listOfReactions", f"{head}{parts}<kineticLaw>{mathml(rate)}{own}</kineticLaw></reaction>"


def rule(kind, key, formula):
    return "listOfRules", f'<{kind}Rule variable="{key}">{mathml(formula)}</{kind}Rule>'


def initially(key, formula):
    return "listOfInitialAssignments", f'<initialAssignment symbol="{key}">{mathml(formula)}</initialAssignment>'


def function(key, formula):
    return "listOfFunctionDefinitions", f'<functionDefinition id="{key}">{mathml(formula)}</functionDefinition>'


def event(key, trigger, values, *, initial=False, early=False, **more):
    parts = f'<trigger initialValue="{str(initial).lower()}" persistent="true">{mathml(trigger)}</trigger>'
    parts += "".join(f"<{tag}>{mathml(formula)}</{tag}>" for tag, formula in more.items())
    sets = "".join(f'<eventAssignment variable="{k}">{mathml(v)}</eventAssignment>' for k, v in values.items())
    head = f'<event id="{key}" useValuesFromTriggerTime="{str(early).lower()}">'
    return "listOfEvents", f"{head}{parts}<listOfEventAssignments>{sets}</listOfEventAssignments></event>"


def document(*parts, size=1, seconds=86400):
    """Each part is on a line of its own."""
    unit = f'<listOfUnits><unit kind="second" exponent="1" scale="0" multiplier="{seconds}"/></listOfUnits>'
    parts = [
        ("listOfUnitDefinitions", f'<unitDefinition id="tick">{unit}</unitDefinition>'),
        ("listOfCompartments", f'<compartment id="room" size="{size}" spatialDimensions="3" constant="false"/>'),
        *parts,
    ]
    lines = ['<?xml version="1.0" encoding="UTF-8"?>']
    lines += ['<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">']
    lines += ['<model id="invented" timeUnits="tick">']
    for kind in dict.fromkeys(kind for kind, _text in parts):
        lines += [f"<{kind}>", *(text for each, text in parts if each == kind), f"</{kind}>"]
    return "\n".join([*lines, "</model>", "</sbml>", ""])


DECAY = (species("A", 100), species("B", 0), parameter("k", 0.3), reaction("decay", {"A": 1}, {"B": 1}, "k * A"))


def imported(text, folder):
    (path := folder / "model.xml").write_text(text, encoding="utf-8")
    return brote.read_sbml(path)


def quietly(action, *args, **named):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", brote.BroteWarning)
        return action(*args, **named)


def times_to(until):
    """Off every round time, since simulators differ on which side of a jump they report."""
    return np.append(0, (np.arange(60) + 0.637) / 60 * until)


def by_roadrunner(text, names, times):
    """Amounts, and the values of parameters."""
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-16
    runner.integrator.maximum_num_steps = 200_000
    return dict(zip(names, np.array(runner.simulate(times=list(times), selections=list(names))).T, strict=True))


def by_brote(model, names, times, scenario=None):
    scenario = scenario or model.scenarios[-1]
    settings = {"until": times[-1] * 1.01, "every": None, "method": "auto", "step": None, "rtol": 1e-10}
    result = quietly(model.run, times=times, scenarios=[scenario], **settings)
    return {key: result.series(key, scenario) for key in names}


def assert_agree(ours, theirs, share=1e-5):
    """Each series to a share of its own largest value."""
    assert ours
    for (key, mine), other in zip(ours.items(), theirs.values(), strict=True):
        assert np.abs(mine - other).max() <= share * np.abs(other).max() + 1e-12, key


def faults(text):
    """What libSBML's checks of consistency find to be errors."""
    read = libsbml.readSBMLFromString(text)
    read.checkConsistency()
    found = map(read.getError, range(read.getNumErrors()))
    return [each.getMessage() for each in found if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
