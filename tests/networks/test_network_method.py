"""The method "network" against exact solutions, `gillespie`, percolation and EoN."""

import numpy as np
import pytest
from networked import assert_same_mean, master_equation, people_of, sir
from scipy import stats
from scipy.optimize import brentq

import brote

STAR = {"edges": "from,to\n" + "".join(f"hub,{k}\n" for k in range(8)) + "0,1\n0,2\n8,9\n"}
STAR["people"] = {"rows": "id\nhub\n" + "\n".join("0123456789")}


def assert_same_distribution(one, other):
    assert_same_mean(one, other)
    assert stats.ks_2samp(one, other, method="asymp").pvalue > 1e-4


def campaign(**keys):
    return {"kind": "vaccination", "from": "S", "to": "R", **keys}


def test_four_people_follow_their_master_equation():
    """Directed weights, all three traits, infection from outside, a rate that varies in time, and reinfection."""
    weights = {(0, 1): 2, (1, 0): 0.5, (0, 2): 0.3, (1, 2): 1, (2, 3): 3, (3, 0): 1.2, (1, 3): 0}
    susceptible, infectious, mortal = [1, 0.4, 2, 1.3], [1.5, 1, 0.2, 3], [0, 0.3, 5, 1]
    traits = zip(range(4), susceptible, infectious, mortal, strict=True)
    model = brote.Model(
        dead=["D"],
        compartments={"S": 3, "I": 1, "D": 0},
        flows={
            "infection": "S -> I : S * (0.3 * (1 + sin(3 * t)) * I + 0.05)",
            "recovery": "I -> S : 0.5 * I",
            "death": "I -> D : 0.3 * I",
        },
        network={
            "edges": "from,to,weight\n" + "".join(f"{i},{j},{w}\n" for (i, j), w in weights.items()),
            "people": {
                "rows": "id,susceptibility,infectiousness,mortality\n" + "\n".join(str(e)[1:-1] for e in traits)
            },
            "directed": True,
            "first": [0],
        },
        run={"until": 2, "every": 2, "method": "network", "runs": 40_000, "seed": 1},
    )

    def moves(t, state):
        per_contact = 0.3 * (1 + np.sin(3 * t)) * 3 / (sum(weights.values()) / 4)
        for j, own in enumerate(state):
            exposure = sum(weights.get((i, j), 0) * infectious[i] for i in range(4) if state[i] == "I")
            if own == "S":
                yield j, "I", susceptible[j] * (per_contact * exposure + 0.05)
            elif own == "I":
                yield from ((j, "S", 0.5), (j, "D", 0.3 * mortal[j]))

    expected = np.zeros(25)
    for state, chance in master_equation("ISSS", "SID", moves, 2).items():
        expected[5 * state.count("I") + state.count("D")] += chance
    result = model.run()
    found = np.bincount((5 * result.values("final(I)") + result.values("final(D)")).astype(int), minlength=25)
    possible = expected > 1e-9
    assert not found[~possible].any()
    assert stats.chisquare(found[possible], 40_000 * expected[possible] / expected[possible].sum()).pvalue > 1e-4


def test_a_complete_network_matches_gillespie():
    model = sir({"kind": "complete"}, 50, runs=10_000)
    ours, theirs = model.run(), model.run(method="gillespie", seed=2)
    for measure in ("infections", "peak(I)", "peak_time(I)"):
        assert_same_distribution(ours.values(measure), theirs.values(measure))


def test_so_it_does_with_deaths_campaigns_and_triggers():
    model = brote.Model(
        dead=["D"],
        compartments={"S": 57, "E": 0, "I": 3, "A": 0, "R": 0, "D": 0},
        parameters={"beta": 0.6},
        definitions={"force": "beta * (I + 0.5 * A) / N"},
        flows={
            "infection": "S -> E : force * S",
            "onset": "E -> I : 0.3 * E",
            "silent": "E -> A : 0.2 * E",
            "treatment": "I -> R : min(0.2 * I, 1)",
            "death": "I -> D : 0.1 * I",
            "leaving": "A -> : 0.2 * A",
            "waning": "R -> S : 0.02 * R",
        },
        interventions={
            "steady": campaign(start=-2, duration=20, coverage=0.2, efficacy=0.7),
            "pulse": campaign(pace="pulse", start=5, every=10, coverage=0.2, efficacy=0.5, reach="everyone"),
            "trickle": campaign(pace="proportional", duration=30, coverage=0.3, efficacy=0.6),
            "closure": {"kind": "change", "set": {"beta": "0.3 * beta"}, "when": "I > 5", "until": "I < 2"},
        },
        scenarios={"all": {"interventions": ["steady", "pulse", "trickle", "closure"]}},
        network={"kind": "complete", "most_contacts_first": ["trickle"]},
        run={"until": 40, "every": 40, "method": "network", "runs": 6000, "seed": 1},
    )
    ours, theirs = model.run(), model.run(method="gillespie", seed=2)
    for measure in ("infections", "deaths", "final(S)", "final(A)", "peak(I)", "doses(pulse)", "doses(trickle)"):
        assert_same_distribution(ours.values(measure), theirs.values(measure))


def test_the_final_size_on_a_random_graph_is_that_of_bond_percolation():
    people, first, contacts = 100_000, 500, 5
    result = sir({"kind": "random", "contacts": contacts}, people, first, runs=8).run()
    per_contact = result.to_dict()["scenarios"]["baseline"]["network"]["rate_per_contact"]["infection"]["I"]
    assert per_contact == pytest.approx(0.3 / contacts * (people - 1) / people)
    reproduction = contacts * per_contact / (per_contact + 0.1)
    expected = brentq(lambda z: 1 - z - (1 - first / people) * np.exp(-reproduction * z), 0.01, 1)
    # One graph of this size differs from the limit by about 0.001, and the mean of eight runs by as much.
    assert result.series("R")[-1] / people == pytest.approx(expected, abs=0.005)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_final_sizes_agree_with_eon_on_the_same_graph():
    eon, networkx = pytest.importorskip("EoN"), pytest.importorskip("networkx")
    graph, chance = networkx.gnm_random_graph(150, 450, seed=1), np.random.default_rng(1)
    model = sir({"kind": "complete", "first": [0, 1]}, 150, 2, runs=10_000).with_network(graph)
    per_contact = 0.3 / 150 * 149 / 6
    theirs = [eon.fast_SIR(graph, per_contact, 0.1, initial_infecteds=[0, 1], rng=chance)[3][-1] for _ in range(300)]
    assert_same_distribution(model.run().values("final(R)"), theirs)


def test_replicates_depend_on_neither_threads_nor_their_number():
    model = sir({"kind": "scale-free", "contacts": 4}, 200, 3, runs=64)
    sizes = model.run(threads=2).values("infections")
    assert np.array_equal(sizes[:40], model.run(threads=1, runs=40).values("infections"))
    alone = model.run(replicate=17)
    assert alone.series("cumulative(infection)")[-1] == sizes[17] == len(alone.transmissions()) - 3
    assert len(set(sizes)) > 10


def test_who_infected_whom_is_a_forest_along_contacts():
    model = sir({"kind": "small-world", "contacts": 4}, 60, 8, flows={"waning": "R -> S : 0.05 * R"})
    result = model.run(until=150)
    run = int(result.values("infections").argmax())
    cases, graph = result.transmissions(replicate=run).set_index("case"), people_of(model).graph
    later = cases[cases.infector.notna()]
    parents = cases.loc[later.infector_case]
    assert len(later) == result.values("infections")[run] > 60
    assert set(zip(later.infector - 1, later.person - 1, strict=True)) <= {
        pair for a, b, _weight in zip(*graph.pairs(), strict=True) for pair in ((a, b), (b, a))
    }
    assert list(parents.person) == list(later.infector)
    assert list(parents.generation + 1) == list(later.generation)
    for case, row in later.iterrows():
        assert row.infector_case == cases.index[(cases.person == row.infector) & (cases.index < case)][-1]
    assert cases.still_infected.sum() == result.values("final(I)")[run]
    offspring = result.offspring(replicate=run)
    assert (offspring.cases.sum(), offspring.cases @ offspring.offspring) == (len(cases), len(later))


@pytest.mark.parametrize(
    ("network", "first"),
    [
        ({"kind": "lattice", "width": 3, "first": "centre"}, 5 + 3),
        ({"kind": "lattice", "width": 3, "first": [12]}, 12),
    ],
)
def test_who_is_first(network, first):
    assert sir(network, 12).run().transmissions().person[0] == first


def test_the_first_cases_are_drawn_evenly_or_by_contacts():
    sizes = sir(STAR, 11, runs=4000, parameters={"beta": 2e4}).run(until=0.01).values("infections")
    assert (sizes == 1).mean() == pytest.approx(2 / 11, abs=4 * np.sqrt(2 * 9 / 11**2 / 4000))
    assert sir({**STAR, "first": "most_contacts"}, 11).run().transmissions().person[0] == "hub"


@pytest.mark.parametrize(
    "doses", [{"pace": "pulse", "coverage": 0.1}, {"start": -1, "duration": 1, "doses": 1}, {"duration": 1, "doses": 1}]
)
def test_one_dose_by_contacts_goes_to_the_hub(doses):
    late = {"infection": "S -> I : if(t > 1, beta, 0) * S * I", "recovery": "I -> R : if(t > 200, gamma * I, 0)"}
    network = {**STAR, "first": ["1"], "most_contacts_first": ["jab"]}
    model = sir(network, 11, runs=200, flows=late, interventions={"jab": campaign(**doses)})
    aimed, blind = model.run(), model.with_tables(network={"most_contacts_first": None}).run()
    assert set(aimed.values("infections", "intervention")) == {2}
    assert (blind.values("infections", "intervention") == 2).mean() == pytest.approx(0.1, abs=0.08)


def test_a_dose_that_fails_is_not_repeated_before_the_others_have_had_one():
    network = {**STAR, "first": ["9"], "most_contacts_first": ["jab"]}
    jab = campaign(duration=5, doses=1, efficacy=0.5)
    result = sir(network, 11, runs=100, parameters={"beta": 0}, interventions={"jab": jab}).run()
    moves = [result._outbreak("intervention", run) for run in range(100)]
    hub = moves[0].population.names.index("hub")
    assert np.mean([hub in each.people for each in moves]) == pytest.approx(0.5, abs=0.2)


def test_scenarios_and_sweeps_can_change_the_network():
    model = sir({"kind": "random", "contacts": "k"}, 400, 10, runs=30, parameters={"k": 1})
    swept = model.sweep({"k": [1, 20]}).summary().infections
    dense = model.with_tables(scenarios={"dense": {"set": {"k": 20}}}).run()
    assert swept[0] < 50 < 300 < swept[1] == dense.values("infections").mean()


def test_usual_contacts_keeps_the_rate_per_contact():
    model = sir({"kind": "random", "contacts": 4, "usual_contacts": 10})
    network = model.run().to_dict()["scenarios"]["baseline"]["network"]
    assert network["rate_per_contact"] == {"infection": {"I": pytest.approx(0.3 / 10 * 0.99)}}
    assert (network["people"], network["contacts"], network["mean_contacts"]) == (100, 200, 4)
