"""A matrix has no negative entry, whatever sets it."""

import pytest
from grouped import country

import brote


def changed(**changes):
    return country(interventions={key: {"kind": "change", **each} for key, each in changes.items()})


LESS = {"set": {"contacts[old, child]": "contacts[old, child] - 0.4"}, "start": 10, "duration": 10}


@pytest.mark.parametrize("settings", [{}, {"method": "gillespie"}])
@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"a": {"set": {"contacts[old, child]": -1}, "when": "sum(I) > 50"}}, '"old, child" is -1,'),
        ({"a": {"set": {"contacts": "contacts * (1 - t / 100)"}, "where": {"age": "old"}}}, '"old, adult" is -2,'),
        ({"a": LESS, "b": {**LESS, "start": 15}}, '"old, child" is -0.2,'),
    ],
)
def test_a_change_cannot_make_an_entry_negative(changes, fault, settings):
    with pytest.raises(brote.BroteError, match=fault):
        changed(**changes).run(scenarios=["intervention"], **settings)


def test_changes_that_never_overlap_may_each_subtract():
    assert changed(a=LESS, b={**LESS, "start": 20}).run().series("R", "intervention")[-1] > 0


def test_a_sweep_names_the_value_at_fault():
    with pytest.raises(brote.BroteError, match=r'"child, old" is -0.2.* with contacts\[child, old\] = -0.2'):
        country().sweep({"contacts[child, old]": [1, -0.2, 3]})
