"""Steps that skip the search for an event must not miss one."""

import math

import pytest

import brote

MODEL = """
format = 1
[compartments]
x = 0
v = 1
[parameters]
level = 0.99999
on = 0
[derivatives]
x = "v"
v = "-x"
[definitions]
high = "on"
[interventions.alarm]
kind = "change"
when = "{when}"
until = "{until}"
set = {{ on = 1 }}
[interventions.later]
kind = "change"
start = 5
set = {{ level = 2 }}
[run]
until = 6
rtol = 1e-11
[economics.per_time.high]
cost = 1
"""


@pytest.mark.parametrize(
    "margin",
    [
        "x - level",
        "-(level - x)",
        "-3 * (level - x)",
        "x * abs(x) - level^2",
        "x * exp(level) - level * exp(level)",
        "if(t < 4, x, 0) - level",
        "if(x > 0, x, 0) - level",
    ],
)
def test_a_brief_crossing_is_priced(margin):
    model = brote.Model.from_toml(MODEL.format(when=f"{margin} > 0", until=f"{margin} < 0"))
    found = model.economics().to_dict()["scenarios"]["intervention"]
    assert found["cost"] == pytest.approx(2 * math.acos(0.99999), rel=1e-4)
