"""Published fits, from uninformed starts. The data are other people's, and are read from beside the project."""

from pathlib import Path

import pandas as pd
import pytest

import brote

OUTBREAKS = Path(__file__).resolve().parents[3] / "shared" / "data" / "outbreaks"

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")
needs_data = pytest.mark.skipif(not OUTBREAKS.is_dir(), reason="the public data are not beside the project")


@pytest.mark.parametrize(
    ("settings", "value", "beta", "r0"),
    [
        ({}, "E", 0.39955, 4.3930),
        ({"method": "rk4", "step": 5}, "E", 0.39775, 4.3731),
        ({}, "new(onset)", 0.4072, 4.477),
    ],
)
def test_the_island(settings, value, beta, r0):
    model = brote.load("island-fit").with_settings(**settings).with_tables(fit={"observe": {"cases": {"value": value}}})
    found = model.fit().to_dict()
    assert (found["estimates"]["beta"]["value"], found["r0"]["value"]) == pytest.approx((beta, r0), rel=1.5e-4)
    assert any("step" in warning for warning in found["warnings"]) == bool(settings)


@needs_data
def test_plague_in_bombay():
    found = brote.Model(
        time_unit="week",
        compartments={"S": 100_000, "I": 5, "R": 0},
        parameters={"beta": 1e-5, "gamma": 4.11},
        flows={"infection": "S -> I : beta * S * I", "removal": "I -> R : gamma * I"},
        fit={
            "time": "week",
            "estimate": {
                "beta": {"min": 1e-6, "max": 1e-3},
                "S": {"min": 1e4, "max": 1e6},
                "I": {"min": 0.01, "max": 100},
            },
            "observe": {"mort": {"value": "new(removal)", "noise": "negative_binomial"}},
        },
    ).fit(OUTBREAKS / "bombay_1905.csv")
    published = {"beta": 0.004784 / 52, "S": 49_200, "I": 0.941, "mort.dispersion": 48.8}
    assert dict(found.estimates) == pytest.approx(published, rel=1.1e-3)  # three digits are printed


def ebola(country, *, decays=True, start_date=None):
    """The model of Althaus (2014). An unknown start is a pause of unknown length, in which nothing happens.

    Its counts are the totals at the start of each date: all who have fallen ill, the first case too, and the dead.
    """
    table = pd.read_csv(OUTBREAKS / "ebola_2014_althaus.csv")[["Date", f"{country}_Cases", f"{country}_Death"]].dropna()
    table.columns = ["date", "cases", "deaths"]
    first = pd.to_datetime(table["date"].iloc[0])
    estimate = {"beta0": {"min": 0.05, "max": 2}, "f": {"min": 0.1, "max": 1}}
    estimate |= {"k": {"min": 0, "max": 0.1}} if decays else {}
    estimate |= {} if start_date else {"pause": {"min": 1, "max": 149}}
    model = brote.Model(
        start_date=start_date or (first - pd.Timedelta(days=150)).date(),
        compartments={"S": 999_999, "E": 0, "I": 1, "R": 0},
        parameters={"beta0": 1, "k": 0, "f": 0.5, "pause": 0 if start_date else 1, "on": 1},
        flows={
            "infection": "S -> E : on * beta0 * exp(-k * max(t - pause, 0)) * S * I / N",
            "onset": "E -> I : on * E / 5.3",
            "removal": "I -> R : on * I / 5.61",
        },
        interventions={} if start_date else {"wait": {"kind": "change", "set": {"on": 0}, "duration": "pause"}},
        fit={
            "estimate": estimate,
            "observe": {
                "cases": {"value": "I + R", "noise": "poisson"},
                "deaths": {"value": "f * R", "noise": "poisson"},
            },
        },
    )
    return model.fit(table).to_dict()


@needs_data
def test_ebola_in_three_countries():
    guinea, sierra_leone = ebola("Guinea", start_date="2013-12-02"), ebola("SierraLeone")
    liberia = ebola("Liberia", decays=False)
    assert [each["r0"]["value"] for each in (guinea, sierra_leone, liberia)] == pytest.approx(
        [1.51, 2.53, 1.59], abs=0.005
    )
    assert [150 - each["estimates"]["pause"]["value"] for each in (sierra_leone, liberia)] == pytest.approx(
        [34, 63], abs=0.5
    )


@needs_data
def test_the_posterior_of_the_boarding_school():
    fit = brote.Model(
        start_date="1978-01-21",
        compartments={"S": 762, "I": 1, "R": 0},
        parameters={"beta": 1, "gamma": 0.1, "phi_inv": 1},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
        fit={
            "estimate": {
                "beta": {"min": 0, "max": 10, "prior": {"distribution": "normal", "mean": 2, "sd": 1}},
                "gamma": {"min": 0, "max": 5, "prior": {"distribution": "normal", "mean": 0.4, "sd": 0.5}},
                "phi_inv": {"min": 1e-4, "max": 10, "prior": {"distribution": "exponential", "mean": 0.2}},
            },
            "observe": {"in_bed": {"value": "I", "noise": "negative_binomial", "dispersion": "1 / phi_inv"}},
        },
    ).fit(OUTBREAKS / "boarding_school_1978.csv", bayes=True)
    posterior = fit.to_dict()["posterior"]
    # The published figures have two decimals, and a Monte Carlo error of their own.
    for name, published in (("beta", (1.73, 1.64, 1.85)), ("gamma", (0.54, 0.45, 0.64))):
        assert [posterior[name][key] for key in ("mean", "low", "high")] == pytest.approx(published, abs=0.012)
        assert posterior[name]["r_hat"] < 1.03
    assert not any("sampler" in warning for warning in fit.warnings)
