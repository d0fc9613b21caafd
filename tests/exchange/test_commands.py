"""`brote import` and `brote export`."""

import json
import subprocess
import sys

import pytest
from simulated import DECAY, document

import brote
from brote.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_there_and_back(capsys):
    assert main(["export", "sir", "--set", "I=7", "--out", "out/"]) == 0
    assert main(["import", "out/sir.xml", "--out", "back", "--until", "40"]) == 0
    assert "until (40), then: brote run back.toml" in capsys.readouterr().out
    ours, back = brote.load("sir").with_parameters(I=7).run(until=40), brote.load("back.toml").run()
    assert back.series("I") == pytest.approx(ours.series("I"), rel=1e-7)


def test_a_second_scenario_is_refused(folder, capsys):
    assert main(["export", "spain", "--scenario", "baseline", "--scenario", "intervention"]) == 2
    assert "--scenario takes one value" in capsys.readouterr().err
    assert not list(folder.iterdir())


def test_json_holds_the_warnings(folder, capsys):
    (folder / "cells.xml").write_text(document(*DECAY, seconds=1))
    assert main(["import", "cells.xml", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["files"] == ["cells.toml"]
    assert "unit of time is 1 s" in found["warnings"][0]
    assert main(["export", "spain-rk4", "--json"]) == 0
    assert "not part of SBML" in json.loads(capsys.readouterr().out)["warnings"][-1]


def test_nothing_is_overwritten_or_left_behind(folder, capsys):
    (folder / "a.xml").write_text(text := document(*DECAY))
    (folder / "b.xml").write_text(text[:300])
    for arguments in ("import a.xml --out a.xml", "export sir --out a.xml", "import b.xml", "import a.xml --until x"):
        assert main(arguments.split()) == 2
    assert capsys.readouterr().err.count("already exists") == 2
    assert (folder / "a.xml").read_text() == text
    assert sorted(each.name for each in folder.iterdir()) == ["a.xml", "b.xml"]


def test_libroadrunner_can_be_loaded_after_our_llvm():
    # Each bundles its own LLVM. The other tests load libRoadRunner first.
    script = """
import brote
model = brote.load("sir")
model.run()
import roadrunner
theirs = roadrunner.RoadRunner(brote.to_sbml(model)).simulate(0, 20, 2, ["R"])[-1, 0]
print(model.run(until=20, method="rk78").series("R")[-1] / theirs)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(1, abs=1e-3)
