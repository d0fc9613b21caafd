import gc
import os

# Before NumPy loads. The test processes already fill the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import brote


def pytest_collection_finish():
    """The libraries that the tests import leave millions of objects, which each collection would walk again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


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


@pytest.fixture(scope="session")
def browser():
    """One for all: Playwright cannot be started twice in a thread."""
    from playwright.sync_api import sync_playwright
    from served import QUIET, chromium

    if chromium() is None:
        assert not os.environ.get("BROTE_CI"), "CI must have Chromium"
        pytest.skip("Chromium is not on PATH, nor named in BROTE_CHROMIUM")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium(), args=QUIET)
        yield launched
        launched.close()
