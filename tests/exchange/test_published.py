"""Models that others encoded: BioModels, and the SBML Discrete Stochastic Model Test Suite."""

import numpy as np
import pytest
from simulated import DATA, assert_agree, by_brote, by_roadrunner, libsbml, quietly, times_to

import brote
from brote.model.infection import infection_flows
from brote.model.stoichiometry import firings

pytestmark = pytest.mark.skipif(not (DATA / "biomodels").is_dir(), reason="the public models are not here")
BIOMODELS, DSMTS = sorted(DATA.glob("biomodels/*.xml")), sorted(DATA.glob("dsmts/*.xml"))


def biomodel(number):
    return brote.read_sbml(DATA / "biomodels" / f"BIOMD0000000{number}.xml")


@pytest.mark.parametrize("path", BIOMODELS, ids=lambda path: path.stem)
def test_a_biomodel_agrees_with_libroadrunner(path):
    model = brote.read_sbml(path)
    # libRoadRunner does not know COPASI's rateOf, which Peak_Time needs; that is checked below.
    names = [*model.compartments, *(key for key in model.to_dict().get("definitions", ()) if key != "Peak_Time")]
    # It sees the trigger time == 199 only if it is made to stop there.
    times = times_to(5) if model.time_unit == "year" else np.union1d(times_to(350), [199])
    assert_agree(by_brote(model, names, times), by_roadrunner(path.read_text(encoding="utf-8"), names, times))
    assert infection_flows(model._spec)


def test_events_that_a_switch_turns_on_and_a_trigger_on_a_rate():
    text = (DATA / "biomodels" / "BIOMD0000000956.xml").read_text(encoding="utf-8")
    document = libsbml.readSBMLFromString(text)
    document.getModel().getParameter("Trigger_Lockdown").setValue(1)
    model, names, times = biomodel(956), ["Infected"], times_to(250)
    theirs = by_roadrunner(libsbml.writeSBMLToString(document), names, times)
    assert_agree(by_brote(model.with_parameters(Trigger_Lockdown=1), names, times), theirs)
    found = model.run(until=250).to_dict()["scenarios"]["imported"]
    assert found["final"]["Peak_Time"] == pytest.approx(found["peak"]["Infected"]["time"], abs=1e-4)


def test_r0_of_sidarthe_is_the_published_one():
    # Giordano and others (2020) give 2.38 for the first days.
    analysis = quietly(biomodel(955).analyze, budget=0).to_dict()
    assert analysis["scenarios"]["imported"]["r0"]["value"] == pytest.approx(2.38, abs=0.005)


def test_title_and_credit_are_plain_text():
    model = biomodel(249)
    assert (model.name, model.time_unit) == ("Restif2006 - Whooping cough", "year")
    assert all(each in model.description for each in ("Restif O, Grenfell BT", "host's", "Endler", "16615206"))
    assert "<" not in model.description


def test_each_reaction_of_the_stochastic_suite_is_one_flow():
    assert len(DSMTS) == 39
    for path in DSMTS:
        model, document = quietly(brote.read_sbml, path), libsbml.readSBML(str(path))
        expected = {}
        for reaction in document.getModel().getListOfReactions():
            changes = dict.fromkeys(model.compartments, 0)
            for side, sign in ((reaction.getListOfReactants(), -1), (reaction.getListOfProducts(), 1)):
                for each in side:
                    if not document.getModel().getSpecies(each.getSpecies()).getBoundaryCondition():
                        changes[each.getSpecies()] += sign * each.getStoichiometry()
            expected[reaction.getId()] = {key: change for key, change in changes.items() if change}
        assert list(model.to_dict()["flows"]) == list(expected)
        assert {each.name: each.changes for each in firings(model._spec.flows)} == expected, path.name


@pytest.mark.parametrize("case", ["00011", "00019", "00029", "00033", "00037"])
def test_the_stochastic_suite_as_equations(case):
    path = DATA / "dsmts" / f"{case}-sbml-l3v2.xml"
    model, times = quietly(brote.read_sbml, path), times_to(50)
    names = [*model.compartments, *model.to_dict().get("definitions", ())]
    assert_agree(by_brote(model, names, times), by_roadrunner(path.read_text(encoding="utf-8"), names, times))
