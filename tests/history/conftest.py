import pytest

import brote


@pytest.fixture(autouse=True)
def history(tmp_path, monkeypatch):
    """No test touches the user's own history."""
    monkeypatch.setenv("BROTE_DATA_DIR", str(tmp_path / "año" / "data"))
    monkeypatch.chdir(tmp_path)
    return brote.History()


@pytest.fixture
def decay():
    """I = 100 exp(-t / 7 days), whatever the unit."""

    def model(time_unit="day", **tables):
        return brote.Model(
            time_unit=time_unit,
            infected=["I"],
            compartments={"I": 100, "R": 0},
            flows={"recovery": "I -> R : I / (7 days)"},
            run={"until": "28 days", "every": "7 days"},
        ).with_tables(**tables)

    return model
