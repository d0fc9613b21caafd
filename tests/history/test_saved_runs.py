"""Saving, opening and exporting runs."""

import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

import brote
from brote.cli.main import main

CASES = "día;casos\n7;37\n14;13\n21;5\n28;2\n".encode("cp1252")


def with_data(model, path):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(CASES)
    observe = {"casos": {"value": "I", "noise": "normal"}}
    fit = {"data": str(path), "time": "día", "estimate": {"I": {"min": 1, "max": 500}}, "observe": observe}
    return model.with_tables(fit=fit)


def test_a_run_comes_back_as_it_was_saved(history):
    model, before = brote.load("spain").with_tables(start_date=datetime(2025, 1, 6).date()), datetime.now(UTC)
    saved = history.save(model, "  Gripe\n2025'; DROP TABLE runs", seed=2**63 - 1, settings={"view": ["fit", 1.5]})
    run = brote.History().open(saved.id)
    assert (run.name, run.seed, run.version) == ("Gripe 2025'; DROP TABLE runs", 2**63 - 1, brote.__version__)
    assert (run.settings, run.text, run.to_dict()) == ({"view": ["fit", 1.5]}, model.to_toml(), saved.to_dict())
    assert before.replace(microsecond=0) <= run.saved_at <= datetime.now(UTC)
    pd.testing.assert_frame_equal(run.to_pandas(), model.run().to_pandas(), check_exact=True)
    expected, headline = model.run().to_dict()["scenarios"]["intervention"], run.to_dict()["scenarios"]["intervention"]
    assert headline["infections"] == expected["infections"]
    assert headline["peak"] == {"series": "I", **expected["peak"]["I"]}


def test_ids_are_never_used_again(history, decay):
    first, second = history.save(decay(), "same"), history.save(decay(), "same")
    history.delete(second.id)
    history.rename(first.id, "other")
    history.save(decay(), "third")
    assert [(each.id, each.name) for each in history.list()] == [(3, "third"), (1, "other")]
    for act in (history.open, history.delete, lambda id: history.rename(id, "x"), lambda id: second.text):
        with pytest.raises(brote.BroteError, match="no saved run 2"):
            act(2)


def test_reading_creates_nothing(history):
    assert history.list() == ()
    with pytest.raises(brote.BroteError, match="no saved run 1"):
        history.delete(1)
    assert not history.folder.exists()


def test_the_data_outlive_their_file(history, decay, tmp_path):
    model = with_data(decay().with_settings(until=None), tmp_path / "elsewhere" / "cases.csv")
    expected = model.fit(starts=2).estimates
    history.save(model, "only fitted")
    (tmp_path / "elsewhere" / "cases.csv").unlink()
    run = history.open(1)
    assert list(run.files.values()) == [CASES]
    assert run.model.fit(starts=2).estimates == expected
    assert (run.plots, run.to_dict()["scenarios"]) == ((), {})
    with pytest.raises(brote.BroteError, match="without results: the model does not say how long"):
        run.to_pandas()


def test_a_model_that_fails_is_kept_with_a_warning(history):
    model = brote.Model(compartments={"x": 1}, derivatives={"x": "x^2"}, run={"until": 2, "method": "rk45"})
    with pytest.warns(brote.BroteWarning, match="saved without results"):
        history.save(model, "blows up")
    assert history.open(1).text == model.to_toml()
    assert "It has no results" in repr(history.open(1))


@pytest.mark.parametrize("name", ["../cases.csv", "sub/Series.csv"])
def test_an_export_works_by_itself(history, decay, tmp_path, monkeypatch, name):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    run = history.save(with_data(decay(), name), "decay")
    Path(name).unlink()
    (archive,) = run.save("run.zip")
    with zipfile.ZipFile(archive) as opened:
        opened.extractall("unzipped")
    assert {each.name: each.read_bytes() for each in run.save("folder")} == {
        each.name: each.read_bytes() for each in Path("unzipped").iterdir()
    }
    model = brote.load("unzipped/model.toml")
    assert [(path.parent.name, path.read_bytes()) for path in model.files.values()] == [("unzipped", CASES)]
    pd.testing.assert_frame_equal(pd.read_csv("unzipped/series.csv"), model.run().to_pandas())
    assert json.loads(Path("unzipped/run.json").read_text())["summary"] == model.run().to_dict()
    with pytest.warns(brote.BroteWarning, match="needs its files"):
        run.save("alone.toml")


def test_an_export_replaces_nothing(history, decay):
    run = history.save(decay(), "decay")
    Path("model.toml").write_text("mine")
    for target in (".", "model.toml"):
        with pytest.raises(brote.BroteError, match="already exists"):
            run.save(target)
    assert Path("model.toml").read_text() == "mine"
    assert not Path("run.json").exists()
    run.save("series.xlsx")
    assert pd.read_excel("series.xlsx", engine="openpyxl")["I"].tolist() == pytest.approx(run.to_pandas()["I"].tolist())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": " "}, "a name"),
        ({"name": "x" * 201}, "200 characters"),
        ({"seed": -1}, "whole number"),
        ({"settings": {"a": float("nan")}}, "JSON"),
        ({"settings": {"a": "x" * 100_000}}, "100 kB"),
        ({"settings": json.loads('{"a":' * 30 + "1" + "}" * 30)}, "20 levels"),
        ({"model": "spain"}, "give a model"),
        ({"model": brote.load("spain").with_settings(every=1e-4)}, "5000000 numbers"),
    ],
)
def test_what_is_refused_leaves_nothing(history, decay, arguments, cause):
    with pytest.raises(brote.BroteError, match=cause):
        history.save(**{"model": decay(), "name": "x", **arguments})
    assert not history.folder.exists()


def test_the_command_line(capsys):
    def call(*words):
        assert main(["history", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert call("save", "spain", "--name", "A", "--set", "I=20", "--seed", "7")["seed"] == 7
    assert call("save", "spain")["name"] == "Influenza in Spain, per 100,000"
    assert call("rename", "2", "B")["name"] == "B"
    assert [run["name"] for run in call()["runs"]] == ["B", "A"]
    assert brote.Model.from_toml(call("show", "1")["text"]).value("I") == 20
    assert call("overlay", "1", "2", "--series", "S", "--out", "I.csv")["series"] == "S"
    assert call("export", "1")["files"] == ["run-1.zip"]
    assert call("delete", "2") == {"deleted": 2}
    assert main(["history", "--lang", "es"]) == 0
    assert "Historial" in capsys.readouterr().out
    for words, cause in (("show 2", "no saved run 2"), ("show x", 'run "x"'), ("shw 1", 'Did you mean "show"')):
        assert main(["history", *words.split()]) == 2
        assert cause in capsys.readouterr().err
