"""Every pace, time unit and kind of method, against sums done by hand."""

import math

import pytest
from scipy.integrate import quad

import brote

MODEL = """
format = 1
time_unit = "{unit}"
[compartments]
S = 1000
V = 0
X = 500
D = 0
[flows]
birth = "-> X : 30 / year"
death = "X -> D : 30 / year"
[interventions.c]
kind = "vaccination"
{campaign}
[run]
until = "4 years"
{method}
[economics]
discount = {{ cost = 0.1, qalys = 0.02 }}
per_event.c = {{ cost = 9, wastage = 0.1, fixed_cost = 70 }}
per_event.death.branches.young = {{ probability = 0.5, life_years = 20, quality = 0.8 }}
per_time.D.cost = "2 / month"
"""
TO_V = 'from = "S"\nto = "V"\nefficacy = 0.5\n'
WINDOW = 'start = "1 year"\nduration = "2 years"\n'


def worth(start, end, rate=lambda t: 1, discount=0.1):
    return quad(lambda t: rate(t) * (1 + discount) ** -t, start, end)[0]


# The campaign, the year of its fixed cost, and its discounted doses.
CAMPAIGNS = {
    "steady": (TO_V + WINDOW + "coverage = 0.2", 1, 150 * worth(1, 3)),
    "runs out": (TO_V + WINDOW + 'doses = "2000 / year"', 1, 2000 * worth(1, 2)),
    "early": (TO_V + 'start = "-1 year"\nduration = "2 years"\ncoverage = 0.2', 0, 150 + 150 * worth(0, 1)),
    "everyone": (TO_V + WINDOW + 'coverage = 0.2\nreach = "everyone"', 1, worth(1, 3, lambda t: 150)),
    "proportional": (
        TO_V + WINDOW + 'pace = "proportional"\ncoverage = 0.2',
        1,
        worth(1, 3, lambda t: 100 * math.exp(-0.05 * (t - 1))),
    ),
    "pulse": (
        TO_V + 'pace = "pulse"\nstart = "1 year"\nevery = "2 years"\ncoverage = 0.2',
        1,
        200 / 1.1 + 180 / 1.1**3,
    ),
    "newborns": (
        WINDOW + 'pace = "newborns"\nflow = "birth"\nto = "V"\nefficacy = 0.5\ncoverage = 0.2',
        1,
        6 * worth(1, 3),
    ),
}


def evaluated(campaign, unit, method):
    text = MODEL.format(unit=unit, campaign=CAMPAIGNS[campaign][0], method=method)
    return brote.Model.from_toml(text).economics().to_dict()["scenarios"].values()


def check(campaign, unit, method, error):
    without, found = evaluated(campaign, unit, method)
    _, start, doses = CAMPAIGNS[campaign]
    assert found["incremental_cost"] == pytest.approx(10 * doses + 70 / 1.1**start, rel=error)
    assert without["cost"] == pytest.approx(worth(0, 4, lambda t: 24 * 30 * t), rel=error)
    lost = 30 * worth(0, 4, discount=0.02) * 0.5 * 0.8 * worth(0, 20, discount=0.02)
    assert without["qaly_loss"] == pytest.approx(lost, rel=error)


@pytest.mark.parametrize("campaign", CAMPAIGNS)
@pytest.mark.parametrize(
    ("method", "error"),
    [
        ("", 1e-7),
        ('method = "stiff"', 1e-6),
        # A window's edge costs a fixed step its order, so the error is about the step over the window.
        ('method = "rk4"\nstep = "year / 1024"', 1e-3),
        ('method = "discrete"\nstep = "year / 1024"', 1e-3),
    ],
)
def test_each_pace_under_each_method(campaign, method, error):
    check(campaign, "month", method, error)


@pytest.mark.parametrize("unit", ["hour", "day", "week", "month", "year"])
def test_the_time_unit_changes_nothing(unit):
    check("early", unit, "", 1e-7)
