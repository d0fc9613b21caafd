"""Models with groups against NumPy, against the same model with no groups, and against what must be conserved."""

import warnings

import numpy as np
import pytest
from grouped import AGES, CONTACTS, PEOPLE, REGIONS, TRAVEL, by, country
from scipy.integrate import solve_ivp

import brote
from brote.model.expansion import expanded

BOTH = ["age", "region"]


def reference(times, contacts=lambda t: CONTACTS, stops=()):
    gamma = np.array([0.25, 0.2, 0.15])[:, None]

    def rates(t, y, matrix):
        s, i, r = y.reshape(3, 3, 2)
        met = (i @ TRAVEL / ((s + i + r) @ TRAVEL)) @ TRAVEL.T
        new = 0.03 * s * (matrix @ met)
        return np.ravel([-new, new - (gamma + 0.002) * i, gamma * i])

    seed = np.zeros((3, 2))
    seed[1, 0] = 10
    y, values = np.ravel([PEOPLE - seed, seed, 0 * seed]), np.empty((18, len(times)))
    for begin, end in zip((0, *stops), (*stops, 150), strict=True):
        found = solve_ivp(
            rates, (begin, end), y, "DOP853", dense_output=True, args=(contacts(begin),), rtol=1e-12, atol=1e-12
        )
        inside = (times >= begin) & (times <= end)
        y, values[:, inside] = found.y[:, -1], found.sol(times[inside])
    return dict(zip("SIR", values.reshape(3, 3, 2, -1), strict=True))


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        ({}, 1e-7),
        ({"method": "rk23"}, 1e-6),
        ({"method": "rk89"}, 1e-7),
        ({"method": "stiff", "rtol": 1e-10}, 1e-7),
        ({"method": "rk4", "step": 0.1}, 1e-8),
        ({"method": "taylor", "order": 4, "step": 0.1}, 1e-8),
    ],
)
def test_each_method_agrees_with_numpy(settings, tolerance):
    result = country().run(every=1, **settings)
    for key, expected in reference(result.times).items():
        assert np.abs(result.series(key, by=BOTH) - expected).max() < tolerance * PEOPLE.max()


def test_peaks_of_sums_are_found_between_output_times():
    result = country(definitions={"ill": "I + R / 100", "share": "sum(I, region) / sum(N, region)"}).run(every=50)
    times = np.linspace(0, 150, 150_001)
    exact, found = reference(times), result.to_dict()["scenarios"]["baseline"]
    ill, living = exact["I"] + exact["R"] / 100, sum(exact.values())
    for peak, curve in [
        (found["peak"]["I"], exact["I"].sum(axis=(0, 1))),
        (found["peak"]["ill"], ill.sum(axis=(0, 1))),
        (found["by"]["age"]["old"]["peak"]["I"], exact["I"][2].sum(axis=0)),
        (found["by"]["region"]["south"]["peak"]["I"], exact["I"][:, 1].sum(axis=0)),
        (found["by"]["region"]["south"]["peak"]["ill"], ill[:, 1].sum(axis=0)),
        (found["by"]["age"]["child"]["peak"]["share"], exact["I"][0].sum(axis=0) / living[0].sum(axis=0)),
    ]:
        assert peak["value"] == pytest.approx(curve.max(), rel=1e-7)
        assert peak["time"] == pytest.approx(times[curve.argmax()], abs=2e-3)
    assert "share" not in found["final"]
    assert "share" not in found["by"]["region"]["north"]["final"]


def test_a_change_scales_one_setting():
    school = np.diag([6.0, 0.5, 0])
    model = country(
        parameters={
            "school": by(["age", "age"], school),
            "elsewhere": by(["age", "age"], CONTACTS - school),
            "contacts": "school + elsewhere",
        },
        interventions={"closure": {"kind": "change", "set": {"school": "0.1 * school"}, "start": 20.5, "duration": 30}},
    )
    result = model.run()
    expected = reference(result.times, lambda t: CONTACTS - 0.9 * school * (t == 20.5), (20.5, 50.5))
    assert result.series("I", "intervention", by=BOTH) == pytest.approx(expected["I"], rel=1e-6, abs=1e-6)


def sir(scale, contact, **tables):
    return brote.Model(
        compartments={"S": f"990 * {scale}", "I": f"10 * {scale}", "R": 0},
        parameters={"beta": 0.5, **tables.pop("parameters", {})},
        flows={
            "infection": f"S -> I : beta * S * {contact}",
            "recovery": "I -> R : 0.2 * I",
            "waning": "R -> S : 0.01 * R",
        },
        interventions={
            "steady": {"kind": "vaccination", "from": "S", "to": "R", "start": -2, "doses": 30, "efficacy": 0.9},
            "pulse": {"kind": "vaccination", "pace": "pulse", "from": "S", "to": "R", "start": 3, "coverage": 0.1},
            "lockdown": {"kind": "change", "set": {"beta": "beta / 2"}, "when": tables.pop("when"), "duration": 5},
        },
        run={"until": 60},
        **tables,
    )


def test_identical_groups_add_up_to_the_model_with_none():
    """Eleven by three strata end in the middle of a vector, along both axes."""
    shares = np.random.default_rng(1).dirichlet(np.ones(33)).reshape(11, 3)
    grouped = sir(
        "share",
        "mix(even, I / N)",
        groups={"age": list(range(11)), "risk": ["a", "b", "c"]},
        parameters={"share": by(["age", "risk"], shares), "even": by(["age", "age"], np.full((11, 11), 1 / 11))},
        when="sum(I) > 25",
    ).run()
    whole = sir(1, "I / N", when="I > 25").run()
    for scenario in whole.scenarios:
        for label in ("S", "I", "cumulative(infection)", "doses(steady)", "doses(pulse)"):
            assert grouped.series(label, scenario) == pytest.approx(whole.series(label, scenario), rel=1e-6, abs=1e-6)
    windows = [each.to_dict()["scenarios"]["intervention"]["windows"]["lockdown"] for each in (grouped, whole)]
    assert windows[1]
    assert np.array(windows[0]) == pytest.approx(np.array(windows[1]), rel=1e-7)


def test_the_order_of_labels_and_of_axes_changes_nothing():
    def keyed(labels, values):
        return {
            label: keyed(labels[1:], each) if labels[1:] else each
            for label, each in zip(labels[0], values, strict=True)
        }

    parameters = {
        "gamma": {"values": keyed([AGES], [0.25, 0.2, 0.15])},
        "contacts": {"values": keyed([AGES, AGES], CONTACTS)},
        "travel": {"values": keyed([REGIONS, REGIONS], TRAVEL)},
        "people": {"values": keyed([AGES, REGIONS], PEOPLE)},
    }
    tables = country(parameters=parameters).to_dict()
    turned = brote.Model(**{**tables, "groups": {"region": REGIONS[::-1], "age": ["old", "child", "adult"]}})
    first, second = country().run().to_xarray(), turned.run().to_xarray()
    second = second.sel(age=AGES, region=REGIONS).transpose(*first["I"].dims)
    for key in ("I", "D", "peak(I)", "infections"):
        np.testing.assert_allclose(second[key], first[key], rtol=1e-9, atol=1e-9)


BUSY = {
    "parameters": {"moves": by(["region", "region"], [[5, "0.01 * (1 + q)"], [0.03, 0]])},
    "flows": {
        "ageing": {"along": "age", "rate": by("age", ["1 / (100 days)", 0.004, 7])},
        "migration": {"along": "region", "rate": "moves", "compartments": ["S", "R"]},
        "referral": "I[old] -> R[adult, north] : 0.05 * I",
    },
}


def test_people_are_conserved_as_they_move_between_strata():
    result = country(**BUSY).run()
    assert sum(map(result.series, "SIRD")) == pytest.approx(PEOPLE.sum(), rel=1e-13)
    assert sum(result.series(key, by="age")[0, -1] for key in "SIRD") < 0.3 * PEOPLE[0].sum()


def test_ageing_follows_its_closed_form():
    model = brote.Model(
        groups={"age": AGES},
        compartments={"X": by("age", [100, 0, 0])},
        flows={"ageing": {"along": "age", "rate": 0.1}, "births": "-> X[old] : 2"},
        run={"until": 30},
    )
    t = model.times
    first, second = 100 * np.exp(-t / 10), 10 * t * np.exp(-t / 10)
    assert model.run().series("X", by="age") == pytest.approx(
        np.array([first, second, 100 - first - second + 2 * t]), abs=1e-5
    )


def test_the_kernel_agrees_with_the_model_written_out_stratum_by_stratum():
    campaign = {"kind": "vaccination", "from": "S", "to": "R", "efficacy": 0.8}
    model = country(**BUSY).with_tables(
        flows={"births": "-> S[child] : 1e-3 * sum(N, age)"},
        interventions={
            "steady": {
                **campaign,
                "start": by("region", [-5, 12.5]),
                "duration": 30,
                "coverage": 0.9,
                "where": {"age": "old"},
            },
            "pulse": {**campaign, "pace": "pulse", "every": by("age", [20, 30, 45]), "coverage": 0.05},
            "newborns": {**campaign, "pace": "newborns", "flow": "births", "coverage": 0.5, "where": {"age": "child"}},
            "slow": {**campaign, "pace": "proportional", "coverage": 0.1, "duration": 90, "where": {"region": "south"}},
            "local": {
                "kind": "change",
                "set": {"q": "q / 2"},
                "when": "sum(I, age) > 150",
                "until": "sum(I, age) < 100",
            },
            "ban": {
                "kind": "change",
                "set": {"travel": "travel / 5", "gamma[old]": 0.3},
                "start": 10,
                "where": {"region": "north"},
            },
        },
    )
    flat = brote.Model._of(expanded(model._spec)).run(scenarios=["intervention"])
    result = model.run(scenarios=["intervention"])
    assert len(result.to_dict()["scenarios"]["intervention"]["windows"]["local"]) > 0
    for key in "SIRD":
        expected = [[flat.series(f"{key}[{age}, {region}]") for region in REGIONS] for age in AGES]
        assert result.series(key, by=BOTH) == pytest.approx(np.array(expected), rel=2e-6, abs=1e-5)


@pytest.mark.parametrize(
    "infection", ["q * S * mix(contacts, I / N)", "q / N * S * mix(contacts, I)", "q * S * I / people"]
)
def test_an_empty_group_divides_nothing_by_zero(infection):
    tables = {"parameters": {"travel": None}, "flows": {"infection": f"S -> I : {infection}"}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", brote.BroteWarning)
        infections = (
            country(**tables).with_parameters({"people[old]": 0}).run().series("cumulative(infection)", by="age")
        )
    assert infections[1, -1] > 0
    assert not infections[2].any()


@pytest.mark.parametrize("order", [("place", "age"), ("age", "place")])
def test_a_sparse_matrix_gives_what_numpy_does(order):
    size = 41
    ring = 0.1 * np.roll(np.eye(size), 1, axis=1) + 0.02 * np.roll(np.eye(size), -3, axis=1)
    labels = {"place": [f"p{k}" for k in range(size)], "age": AGES}
    start = np.random.default_rng(2).uniform(0, 100, (size, 3))
    model = brote.Model(
        groups={axis: labels[axis] for axis in order},
        parameters={"ring": by(["place", "place"], ring)},
        compartments={"X": by(["place", "age"], start)},
        flows={"moving": {"along": "place", "rate": "ring"}},
        definitions={"ahead": "mix(ring, X)"},
        run={"until": 5, "method": "discrete"},
    )
    assert model._spec.quantities["ring"].formula.value.is_sparse
    expected = np.linalg.matrix_power(np.eye(size) * 0.88 + ring.T, 5) @ start
    result = model.run()
    assert result.series("X", by=["place", "age"])[..., -1] == pytest.approx(expected, rel=1e-12)
    assert result.series("ahead", by=["place", "age"])[..., -1] == pytest.approx(ring @ expected, rel=1e-12)


def test_a_wave_reaches_far_strata_at_the_right_time():
    """Ahead of the wave the strata hold less than rounding error, where their accuracy is not relative."""
    size = 40
    chain = 0.001 * (np.eye(size, k=1) + np.eye(size, k=-1)) + np.eye(size)
    model = brote.Model(
        groups={"place": list(range(size))},
        parameters={"chain": by(["place", "place"], chain)},
        compartments={"S": 1e6, "I": {"default": 0, "at": {"0": 1}}},
        flows={"infection": "S -> I : S * mix(chain, I) / 1e6", "recovery": "I -> : I / 2"},
        run={"until": 450},
    )
    peaks = [model.run(**each).to_xarray()["peak_time(I)"][0, -1] for each in ({}, {"atol": 1e-60, "rtol": 1e-10})]
    assert peaks[1] < 449
    assert float(peaks[0]) == pytest.approx(float(peaks[1]), rel=1e-7)
