import os

# Before NumPy loads. The test processes already fill the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import brote


@pytest.fixture(autouse=True, scope="session")
def own_data_folder(tmp_path_factory):
    """No test touches the history of the person who runs it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BROTE_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(autouse=True)
def english(monkeypatch):
    """Tests read messages in English whatever the machine's locale, in subprocesses too."""
    monkeypatch.setenv("BROTE_LANG", "en")
    yield
    brote.set_language(None)
