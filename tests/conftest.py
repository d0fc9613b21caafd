import pytest

import brote


@pytest.fixture(autouse=True)
def english(monkeypatch):
    """Tests read messages in English whatever the machine's locale, in subprocesses too."""
    monkeypatch.setenv("BROTE_LANG", "en")
    yield
    brote.set_language(None)
