"""Each generator makes the network that it is named for."""

import numpy as np
import pytest
from networked import pairs_of, people_of, sir
from scipy import stats
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

KINDS = [
    {"kind": "random", "contacts": 6},
    {"kind": "random", "contacts": 35},
    {"kind": "small-world", "contacts": 6, "rewiring": 0.5},
    {"kind": "small-world", "contacts": 34, "rewiring": 1},
    {"kind": "scale-free", "contacts": 6},
    {"kind": "scale-free", "contacts": 34},
    {"kind": "households", "household_size": 3.5, "contacts": 35},
    {"kind": "lattice", "contacts": 8, "width": 2, "wrap": True},
    {"kind": "lattice", "contacts": 8, "width": 1, "wrap": True},
    {"kind": "complete"},
]


def graph_of(people, **network):
    return people_of(sir(network, people)).graph


@pytest.mark.parametrize("network", KINDS, ids=str)
def test_contacts_are_mutual_single_and_between_two_people(network):
    graph, matrix = graph_of(36, **network), np.zeros((36, 36))
    np.add.at(matrix, (np.repeat(np.arange(36), graph.degrees), graph.neighbours), 1)
    assert matrix.max() == 1
    assert np.array_equal(matrix, matrix.T)
    assert not matrix.diagonal().any()


@pytest.mark.parametrize("people", [7, 8])
def test_a_complete_network_has_every_pair(people):
    assert set(graph_of(people, kind="complete").degrees) == {people - 1}


def test_random_contacts_are_poisson():
    degrees = graph_of(50_000, kind="random", contacts=4).degrees
    assert degrees.mean() == 4
    np.testing.assert_allclose(np.bincount(degrees)[:10] / 50_000, stats.poisson(4).pmf(range(10)), atol=0.007)


@pytest.mark.parametrize("rewiring", [0, 0.2, 1])
def test_a_small_world_moves_that_share_of_its_contacts(rewiring):
    first, second, _weights = graph_of(10_000, kind="small-world", contacts=6, rewiring=rewiring).pairs()
    far = np.minimum(second - first, 10_000 - second + first) > 3
    assert far.size == 30_000
    assert far.mean() == pytest.approx(rewiring, abs=0.01)


def test_scale_free_degrees_follow_their_exact_law():
    degrees, k = graph_of(50_000, kind="scale-free", contacts=6).degrees, np.arange(3, 12)
    np.testing.assert_allclose(np.bincount(degrees)[k] / 50_000, 24 / (k * (k + 1) * (k + 2)), atol=0.007)
    assert (degrees >= 50).mean() == pytest.approx(12 / (50 * 51), rel=0.25)


def test_households_are_cliques_joined_by_outside_contacts():
    graph = graph_of(10_000, kind="households", household_size=[0.25, 0, 0.75], contacts=2, household_weight=5)
    first, second, weights = graph.pairs()
    at_home = weights == 5
    home = connected_components(coo_array((weights[at_home], (first[at_home], second[at_home])), (10_000,) * 2))[1]
    members = np.bincount(home)
    assert (members == 3).mean() == pytest.approx(0.75, abs=0.03)
    assert np.array_equal(at_home, home[first] == home[second])
    assert at_home.sum() == (members * (members - 1) // 2).sum()
    assert (weights == 1).sum() == 10_000


@pytest.mark.parametrize(
    ("options", "met"),
    [({}, {2, 5}), ({"contacts": 8}, {2, 5, 6}), ({"wrap": True}, {2, 4, 5, 9})],
)
def test_the_corner_of_a_lattice(options, met):
    pairs = pairs_of(sir({"kind": "lattice", "width": 4, **options}, 12))
    assert {int(other) for one, other in pairs if one == "1"} == met


def test_only_its_own_seed_changes_the_network():
    model = sir({"kind": "random", "contacts": 4})
    trait = {"infectiousness": {"distribution": "exponential", "mean": 1}}
    assert pairs_of(model) == pairs_of(model.with_settings(seed=9).with_tables(network=trait))
    assert pairs_of(model) != pairs_of(model.with_tables(network={"seed": 2}))


def test_traits_follow_their_distribution_and_the_parameters():
    trait = {"distribution": "gamma", "mean": 1, "sd": "spread"}
    model = sir({"kind": "lattice", "susceptibility": trait, "infectiousness": trait}, 10_000, parameters={"spread": 2})
    traits = people_of(model.with_parameters(spread=0.5)).traits
    assert model.warnings == ()
    assert stats.kstest(traits["susceptibility"], stats.gamma(4, scale=0.25).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(*traits.values())[0, 1]) < 0.04
