"""The bundled examples: their files are well formed, and what their descriptions say is true."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from reference import distorted
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.signal import find_peaks

import brote

FOLDER = files("brote.model") / "examples"
NAMES = sorted(each.name.removesuffix(".toml") for each in FOLDER.iterdir() if each.name.endswith(".toml"))
# msir and mseir have births, but as many as deaths.
NOT_CLOSED = {"island", "island-fit", "bell", "logistic", "measles-town"}
POPULATIONS = {"regions": 4_000_000, "whom-first": 1_000_000}  # whose start values are by group
DISTORTED = {"spain-rk4"}  # on purpose
HEADING = re.compile(r'format = 1\nname = "[^"\\\n]{1,50}"\ndescription = """\n(?:[^"\\\n]+ \\\n)*[^"\\\n]+\\\n"""\n')

every_example = pytest.mark.parametrize("name", NAMES)


def text_of(name):
    return (FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def description_of(name):
    return tomllib.loads(text_of(name))["description"]


def run(model, name):
    with distorted() if name in DISTORTED else nullcontext():
        return model.run()


@cache
def result_of(name):
    return run(brote.load(name), name)


def outcomes_of(name):
    return list(result_of(name).to_dict()["scenarios"].values())


def outcomes_of_its_command(name):
    """Run the command that ends a description, exactly as it is written there."""
    words = shlex.split(description_of(name).partition("use: brote ")[2])
    assert words[:2] == ["run", name]
    done = subprocess.run([sys.executable, "-m", "brote", *words, "--json"], capture_output=True, check=True)
    document = json.loads(done.stdout)
    assert document["warnings"] == []
    return list(document["scenarios"].values())


def assert_quotes(name, *values, form=",.0f"):
    """Each value, rounded, is one of the numbers in the description."""
    numbers = re.findall(r"\d+(?:[,.]\d+)*", description_of(name))
    for value in values:
        assert format(value, form) in numbers


def years_between_waves(name):
    result = result_of(name)
    return np.diff(result.times[find_peaks(result.series("I"))[0]]).mean()


def test_every_file_is_listed():
    assert list(brote.examples()) == NAMES
    assert len(set(brote.examples().values())) == len(NAMES) >= 26


@every_example
def test_the_documentation_lists_it(name):
    assert f"| `{name}` |" in (Path(__file__).parents[1] / "docs" / "examples.md").read_text(encoding="utf-8")


@every_example
def test_the_file_has_the_shape_that_translation_needs(name):
    text, description = text_of(name), description_of(name)
    assert HEADING.match(text)
    assert "#" not in text
    assert max(map(len, text.splitlines())) <= 120
    assert not set(description) & set('\n"{}\\')
    assert 2 <= len(re.split(r"\. ", description)) <= 5
    assert brote.load(name).description == description


@every_example
def test_it_runs_without_warnings(name):
    result = result_of(name)
    assert len(result.warnings) == (name in DISTORTED)
    for scenario in result.scenarios:
        for compartment in brote.load(name).compartments:
            assert np.isfinite(result.series(compartment, scenario)).all()


@pytest.mark.parametrize("name", [name for name in NAMES if name not in NOT_CLOSED])
def test_people_are_conserved(name):
    result, start = result_of(name), brote.load(name).compartments
    for scenario in result.scenarios:
        state = np.array([result.series(compartment, scenario) for compartment in start])
        assert state.min() >= 0
        np.testing.assert_allclose(state.sum(axis=0), POPULATIONS.get(name) or sum(start.values()), rtol=1e-11)


@every_example
def test_it_survives_being_written_and_read(name, monkeypatch):
    text = brote.load(name).to_toml()
    assert tomllib.loads(text) == tomllib.loads(text_of(name))
    monkeypatch.chdir(FOLDER)  # where the files that it names are
    assert {**run(brote.Model.from_toml(text), name).to_dict(), "warnings": []} == {
        **result_of(name).to_dict(),
        "warnings": [],  # they name the file
    }


@every_example
def test_the_examples_that_it_mentions_exist(name):
    assert set(re.findall(r"(?:the example|brote run) ([\w-]+)", description_of(name))) <= set(NAMES)


def test_spain():
    model = brote.load("spain")
    assert_quotes("spain", model.value("beta") * model.value("S") / model.value("gamma"), form=".2f")
    assert_quotes("spain", *(each["infections"] for each in outcomes_of("spain") + outcomes_of("spain-rk4")))


def test_spain_rk4():
    (printed,), (accurate,) = outcomes_of("spain-rk4"), outcomes_of_its_command("spain-rk4")
    assert_quotes("spain-rk4", printed["infections"], accurate["infections"], form=",.1f")
    assert round(100 * (printed["infections"] / accurate["infections"] - 1)) == 2


def test_mexico_small():
    result = result_of("mexico-small")
    reproduction = result.series("R_effective")
    assert reproduction[0] == pytest.approx(2.1)
    assert (np.diff(reproduction) < 0).all()
    assert np.argmax(reproduction < 1) == np.argmax(result.series("prevalence")) == 65
    new = result.series("new(infection)")[1:]
    np.testing.assert_allclose(result.series("incidence")[:-1], new, rtol=1e-9)
    np.testing.assert_allclose(result.series("force_of_infection")[:-1], new / result.series("S")[:-1], rtol=1e-9)


def test_mexico_city():
    nothing, before, after = (each["deaths"] for each in outcomes_of("mexico-city"))
    assert before < after < nothing
    assert_quotes("mexico-city", nothing, before, after)
    assert outcomes_of_its_command("mexico-city")[2]["windows"] == {"campaign": [[20, 81]]}


def test_jalisco():
    nothing, before, after = outcomes_of_its_command("jalisco")
    assert_quotes("jalisco", nothing["deaths"][0])
    for each in before, after:
        assert_quotes("jalisco", each["deaths_averted"][0], each["deaths_averted"][-1])


def test_state_of_mexico():
    nothing, before, _after = outcomes_of("state-of-mexico")
    finished = outcomes_of_its_command("state-of-mexico")[1]
    assert finished["final"]["I"] < 0.01
    assert_quotes("state-of-mexico", nothing["deaths"], before["deaths"], before["final"]["I"], finished["deaths"])


def test_island():
    baseline, vaccinated = outcomes_of("island")
    assert_quotes("island", baseline["infections"], vaccinated["infections"])
    assert_quotes("island", vaccinated["doses"]["infants"], form=".2f")
    assert_quotes("island", vaccinated["final"]["V"], form=".3f")
    assert outcomes_of_its_command("island")[1]["windows"] == {"infants": [[0, 365.25 / 2]]}


def test_seir_solvers():
    (outcome,) = outcomes_of_its_command("seir-solvers")
    assert_quotes("seir-solvers", outcome["final"]["I"], form=".5f")


def test_seir_solvers_2():
    model = brote.load("seir-solvers-2")
    assert_quotes("seir-solvers-2", model.value("beta") * model.value("S") / model.value("gamma"), form=".2f")
    assert_quotes("seir-solvers-2", 100 * outcomes_of("seir-solvers-2")[0]["infections"], form=".1f")
    assert (np.diff(result_of("seir-solvers-2").series("I")) < 0).all()


def test_logistic():
    assert [each["final"]["x"] for each in outcomes_of("logistic")] == [
        pytest.approx(0, abs=1e-3),
        1,
        pytest.approx(0, abs=1e-3),
    ]
    assert_quotes("logistic", np.log(1.1 / 0.1), form=".1f")


def test_bell():
    (coarse,), (fine,) = outcomes_of("bell"), outcomes_of_its_command("bell")
    assert coarse["peak"]["error"]["time"] == pytest.approx(1.8)
    assert_quotes("bell", *1e6 * result_of("bell").series("error")[[18, 22]], form=".2f")
    assert coarse["peak"]["error"]["value"] / fine["peak"]["error"]["value"] == pytest.approx(16, rel=0.15)


def test_si():
    infectious = result_of("si").series("I")
    assert_quotes("si", np.argmax(infectious >= 500))
    assert infectious[-1] > 999


def test_sis():
    assert_quotes("sis", outcomes_of("sis")[0]["final"]["I"])


def test_sir():
    (outcome,) = outcomes_of("sir")
    assert outcome["final"]["I"] < 1
    assert outcome["final"]["S"] > 50
    assert "interventions" not in tomllib.loads(text_of("sir"))


def test_sir_fractions():
    # RK4 with steps of a day is good to about 1e-6 of the population.
    for share in "sir":
        people = result_of("sir").series(share.upper())
        np.testing.assert_allclose(result_of("sir-fractions").series(share), people / 1000, atol=1e-5)


def test_sirs():
    infectious = result_of("sirs").series("I")
    waves = infectious[find_peaks(infectious)[0]]
    assert waves.size >= 3
    assert (np.diff(waves) < 0).all()
    assert_quotes("sirs", infectious[-1])


def test_sirs_vaccination():
    nothing, slow, fast = (each["final"]["I"] for each in outcomes_of("sirs-vaccination"))
    assert_quotes("sirs-vaccination", nothing, slow)
    assert fast < 1e-5


def test_seis():
    final = outcomes_of("seis")[0]["final"]
    assert_quotes("seis", final["E"] + final["I"], final["I"])


def test_seir():
    for (outcome,) in outcomes_of("seir"), outcomes_of("sir"):
        assert_quotes("seir", outcome["infections"], *outcome["peak"]["I"].values())


def test_msir():
    assert_quotes("msir", years_between_waves("msir"), form=".1f")


def test_mseir():
    assert_quotes("mseir", years_between_waves("mseir"))
    assert_quotes("mseir", years_between_waves("msir"), form=".1f")


def test_leaky_vaccine():
    def final_size(*groups):
        """Each group is so many people, with so much of the usual risk."""

        def excess(total):
            return sum(people * -np.expm1(-risk * 4 * (total + 10) / 10_000) for people, risk in groups) - total

        return brentq(excess, 1, 10_000)

    doses = 0.7 * 9_990
    expected = [final_size((9_990, 1)), final_size((9_990 - 0.6 * doses, 1))]
    expected.append(final_size((9_990 - doses, 1), (doses, 0.4)))
    outcomes = outcomes_of("leaky-vaccine")
    assert [each["infections"] for each in outcomes] == pytest.approx(expected, rel=1e-5)
    assert [each["doses"]["campaign"] for each in outcomes] == pytest.approx([0, doses, doses])
    assert_quotes("leaky-vaccine", *expected)


def test_two_doses():
    outcomes = outcomes_of("two-doses")
    assert_quotes("two-doses", *(each["infections"] for each in outcomes))
    both = outcomes[-1]
    assert both["doses"]["first_dose"] == pytest.approx(30 * 200)
    assert both["doses"]["second_dose"] == pytest.approx(30 * 200 - both["totals"]["infection_1"])


def test_seasonal():
    result = result_of("seasonal")
    np.testing.assert_allclose(result.series("I", "constant"), 6_750, rtol=1e-3)
    infectious = result.series("I", "seasonal")
    waves = find_peaks(infectious)[0][1:]  # The first is only the start of the swing.
    assert waves.size == 8
    np.testing.assert_allclose(np.diff(result.times[waves]), 1, atol=0.05)
    np.testing.assert_allclose(infectious[waves] / 6_750, 4.5, atol=0.5)


def test_lockdown():
    def phase(start, state, beta, level, direction):
        def rates(_t, y):
            return [-beta * y[0] * y[1] / 10_000, beta * y[0] * y[1] / 10_000 - 0.1 * y[1]]

        def crossing(_t, y):
            return y[1] - level

        crossing.terminal, crossing.direction = True, direction
        solution = solve_ivp(rates, (start, 300), state, "DOP853", events=crossing, rtol=1e-11, atol=1e-11)
        return solution.t[-1], solution.y[:, -1]

    t, state, switches = 0, [9_990, 10], []
    while t < 300:
        t, state = phase(t, state, *((0.06, 200, -1) if len(switches) % 2 else (0.3, 800, 1)))
        switches.append(t)

    baseline, locked = outcomes_of("lockdown")
    assert len(locked["windows"]["lockdown"]) == 3
    assert np.ravel(locked["windows"]["lockdown"]) == pytest.approx(switches[:-1])
    assert locked["final"]["S"] == pytest.approx(state[0])
    for each in baseline, locked:
        assert_quotes("lockdown", each["infections"], each["peak"]["I"]["value"])


def test_pulses():
    result = result_of("pulses")
    np.testing.assert_allclose(result.series("I", "nothing"), 1_780, atol=5)
    yearly = result.series("I", "yearly")
    waves = yearly[find_peaks(yearly, height=2_000)[0]]
    assert np.round(waves / 1_780).tolist() == [3, 3, 3, 3]
    assert result.series("I", "every_4_months")[-365:].max() < 1e-3


def test_whom_first():
    nothing, oldest, youngest = outcomes_of("whom-first")
    assert_quotes("whom-first", nothing["deaths"], oldest["deaths"], youngest["deaths"])
    assert youngest["infections"] < oldest["infections"] / 2
    assert [oldest["doses"]["oldest"], youngest["doses"]["youngest"]] == pytest.approx([4_000 * 90] * 2)
    assert_quotes("whom-first", *(each["deaths"] for each in outcomes_of_its_command("whom-first")[1:]))


def test_regions():
    # Mixing at the places visited, with one beta everywhere, leaves the final size of a single population.
    attack = brentq(lambda share: share + np.expm1(-2 * share), 0.1, 1)
    for outcome in outcomes_of("regions"):
        assert outcome["infections"] == pytest.approx(4e6 * attack, rel=1e-5)
        assert_quotes("regions", outcome["infections"], outcome["by"]["region"]["Island"]["peak"]["I"]["time"])
    assert_quotes("regions", outcomes_of("regions")[0]["by"]["region"]["Northwest"]["peak"]["I"]["time"])


def test_lattice():
    waves, mixed = outcomes_of("lattice"), brote.load("lattice").run(method="gillespie").to_dict()["scenarios"].values()
    for baseline, vaccinated in (waves, mixed):
        assert_quotes("lattice", round(baseline["spread"]["peak(I)"]["mean"], -2), round(vaccinated["infections"], -2))


def test_hubs():
    nothing, at_random, by_contacts = outcomes_of("hubs")
    assert_quotes("hubs", *(round(each["infections"], -1) for each in (nothing, at_random, by_contacts)))
    assert at_random["doses"]["anyone"] == pytest.approx(by_contacts["doses"]["hubs"], abs=0.2)


def test_care_home():
    baseline, vaccinated = outcomes_of("care-home")
    early, full = (
        baseline["early_extinction"],
        [each["thresholds"]["H > beds"]["chance"] for each in (baseline, vaccinated)],
    )
    equations = brote.load("care-home").run(method="auto").to_dict()["scenarios"]["baseline"]
    assert_quotes("care-home", equations["infections"], 100 * early["chance"], 100 * early["branching"], 100 * full[0])
    assert_quotes("care-home", 100 * full[1], form=".1f")
    assert vaccinated["early_extinction"]["low"] > early["high"]


def test_measles_town():
    for (outcome,) in outcomes_of("measles-town"), outcomes_of_its_command("measles-town"):
        assert_quotes("measles-town", 100 * outcome["extinction"]["chance"])
    assert brote.load("measles-town").run(method="auto").series("I").min() > 0
