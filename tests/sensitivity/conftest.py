import pytest

import brote


@pytest.fixture
def formula():
    """A model whose final(y) is the formula, with these parameters."""

    def make(text, uncertainty=None, **parameters):
        tables = {"uncertainty": uncertainty} if uncertainty else {}
        return brote.Model(
            compartments={"y": 0}, parameters=parameters, derivatives={"y": text}, run={"until": 1}, **tables
        )

    return make


@pytest.fixture
def priced():
    events = {"campaign": {"cost": 60}, "infection": {"cost": 100, "qaly_loss": 0.008}}
    return brote.load("spain").with_tables(economics={"discount": 0, "willingness_to_pay": 30_000, "per_event": events})
