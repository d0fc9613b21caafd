"""The file survives kills, rivals, damage and other releases."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import brote
from brote.history import database

# It stops just before COMMIT, with more written than SQLite's cache holds, so the file itself is half changed.
STALLED_SAVE = """
import random, sqlite3, sys, pathlib, brote
def connect(*arguments, original=sqlite3.connect, **settings):
    opened = original(*arguments, **settings)
    opened.set_trace_callback(lambda sql: sql == "COMMIT" and (print("writing", flush=True), sys.stdin.read()))
    return opened
sqlite3.connect = connect
pathlib.Path("large.csv").write_bytes(random.Random(0).randbytes(6_000_000))
brote.History().save(brote.Model(compartments={"x": 1}, derivatives={"x": "-x"}, fit={"data": "large.csv"}), "half")
"""
MANY_SAVES = """
import sys, brote
model, history = brote.Model(compartments={"x": 1}, derivatives={"x": "-x"}), brote.History()
print("ready", flush=True)
sys.stdin.readline()
for count in range(15):
    assert history.save(model, f"{sys.argv[1]}{count}").id in [each.id for each in history.list()]
"""


def start(script, *arguments):
    return subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def execute(history, script):
    history.folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(history.folder / "history.sqlite")) as opened:
        opened.executescript(script)


@pytest.mark.parametrize("earlier", [0, 1])
def test_a_kill_during_a_save_loses_nothing(history, decay, earlier):
    tables = [history.save(decay(), "kept").to_pandas() for _ in range(earlier)]
    file = history.folder / "history.sqlite"
    with start(STALLED_SAVE) as saving:
        assert saving.stdout.readline() == "writing\n"
        saving.kill()
        saving.wait()
    assert file.stat().st_size > 1_000_000
    assert [run.to_pandas().equals(table) for run, table in zip(history.list(), tables, strict=True)] == [
        True
    ] * earlier
    assert file.stat().st_size < 100_000
    assert history.save(decay(), "next").id == earlier + 1


def test_two_processes_begin_and_fill_one_history(history):
    with start(MANY_SAVES, "a") as first, start(MANY_SAVES, "b") as second:
        assert [each.stdout.readline() for each in (first, second)] == ["ready\n"] * 2
        for each in (first, second):
            print(file=each.stdin, flush=True)
        assert (first.wait(), second.wait()) == (0, 0)
    assert sorted(run.name for run in history.list()) == sorted(f"{who}{count}" for who in "ab" for count in range(15))


def test_a_history_that_stays_locked_says_so(history, decay, monkeypatch):
    history.save(decay(), "first")
    monkeypatch.setattr(database, "PATIENCE", 0.01)
    with closing(sqlite3.connect(history.folder / "history.sqlite")) as rival:
        rival.execute("BEGIN EXCLUSIVE")
        with pytest.raises(brote.BroteError, match="busy"):
            history.save(decay(), "second")


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda history, file: execute(history, "PRAGMA user_version = 99"), "newer version"),
        (lambda history, file: file.write_bytes(b"not a database " * 100), "damaged"),
        (lambda history, file: file.write_bytes(file.read_bytes()[:5000]), "damaged"),
        (lambda history, file: (file.unlink(), execute(history, "CREATE TABLE theirs (x)")), "not a history"),
    ],
    ids=["newer", "text", "cut", "foreign"],
)
def test_a_file_that_cannot_be_used_is_left_alone(history, decay, harm, cause):
    history.save(decay(), "first")
    harm(history, file := history.folder / "history.sqlite")
    content = file.read_bytes()
    for act in (history.list, lambda: history.save(decay(), "x"), lambda: history.delete(1)):
        with pytest.raises(brote.BroteError, match=cause) as caught:
            act()
        assert caught.value.file == str(file)
    assert file.read_bytes() == content
    assert list(history.folder.iterdir()) == [file]


def test_a_changed_byte_in_a_series_is_noticed(history, decay):
    history.save(decay(), "first")
    file = history.folder / "history.sqlite"
    with closing(sqlite3.connect(file)) as opened:
        (packed,) = opened.execute("SELECT packed FROM parts WHERE kind = 'series'").fetchone()
    content = bytearray(file.read_bytes())
    content[content.index(packed) + len(packed) // 2] ^= 4
    file.write_bytes(content)
    with pytest.raises(brote.BroteError, match="damaged"):
        history.open(1).to_pandas()


def test_a_folder_that_cannot_be_made_is_explained(decay):
    Path("file").touch()
    with pytest.raises(brote.BroteError, match="BROTE_DATA_DIR"):
        brote.History("file/inside").save(decay(), "x")


@pytest.fixture
def first_schema(history):
    execute(history, Path(__file__).with_name("version-1.sql").read_text(encoding="utf-8"))


@pytest.mark.usefixtures("first_schema")
def test_the_first_schema_opens_and_shows_what_it_showed(history, decay):
    (run,) = history.list()
    assert (run.id, run.name, run.seed, run.version, run.settings) == (2, "Año uno", 7, "0.1.0", {"view": "fit"})
    assert (run.saved_at.isoformat(), dict(run.files)) == ("2026-01-02T03:04:05+00:00", {"cases.csv": b"t,I\n1,50\n"})
    # The model gives 100, 50, 25. These were altered, so they can only have come from the file.
    assert run.to_pandas()["I"].tolist() == [100, 51, 26]
    np.testing.assert_array_equal(run.model.run().series("I"), [100, 50, 25])
    assert history.overlay([2]).to_pandas()["value"].tolist() == [100, 51, 26]
    assert history.save(decay(), "new").id == 3


@pytest.mark.usefixtures("first_schema")
def test_a_migration_happens_once_or_not_at_all(history, monkeypatch):
    known, step = database.MIGRATIONS, "UPDATE runs SET name = name || '!'"
    monkeypatch.setattr(database, "MIGRATIONS", (*known, (step, "UPDATE missing SET x = 1")))
    with pytest.raises(brote.BroteError):
        history.list()
    monkeypatch.setattr(database, "MIGRATIONS", (*known, (step,)))
    assert [history.open(2).name for _ in range(2)] == ["Año uno!"] * 2
