import os
import subprocess
import sys
from pathlib import Path

import pytest

import brote
from brote.cli.parsing import language_in

BROTE = [sys.executable, "-m", "brote"]


def test_check_shows_how_the_model_is_read(cli):
    reply = cli("check flu.toml")
    assert (reply.code, reply.err) == (0, "")
    assert all(each in reply.out for each in ("1000 - I", "990", "these flows: infection.", "No faults"))
    document = cli("check flu.toml --json --set I=1").json
    assert document["compartments"] == {"S": 999, "I": 1, "R": 0}
    assert (document["infected"], document["infection_flows"], document["warnings"]) == (["I"], ["infection"], [])


def test_check_does_not_call_a_doubtful_model_faultless(cli):
    reply = cli("check flu.toml --set campaign.start=500")
    assert reply.code == 0
    assert "after the run ends" in reply.err
    assert "No faults" not in reply.out


def test_examples(cli):
    listed = cli("examples --json").json["examples"]
    assert {"sir", "spain"} <= set(listed)
    assert set(listed) <= set(cli("examples").out.split())
    assert listed["spain"]["name"] in cli("examples spain").out
    assert list(cli("examples sir --json").json["examples"]) == ["sir"]


@pytest.mark.parametrize(
    ("arguments", "file", "example"),
    [
        ("", "sir.toml", "sir"),
        ("spain", "spain.toml", "spain"),
        ("mine.toml", "mine.toml", "sir"),
        ("spain mine", "mine.toml", "spain"),
        ("spain .", "spain.toml", "spain"),
        ("spain models/", "models/spain.toml", "spain"),
    ],
)
def test_new_writes_a_commented_copy(cli, arguments, file, example):
    assert cli(f"new {arguments} --json").json == {"files": [str(Path(file))]}
    assert Path(file).read_text(encoding="utf-8").startswith("# A Brote model.")
    assert brote.load(file)._spec.source.document == brote.load(example)._spec.source.document


def test_new_never_overwrites(cli, flu):
    before = flu.read_bytes()
    reply = cli("new flu.toml")
    assert (reply.code, flu.read_bytes()) == (2, before)
    assert "already exists" in reply.err


def test_new_says_what_to_type_next(cli):
    assert 'brote run "my flu.toml"' in cli("new sir", "my flu").out
    assert cli("run", "my flu.toml").code == 0
    assert "brote fit island-fit.toml" in cli("new island-fit").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "examples"),
        ("--help", "examples"),
        ("help", "examples"),
        ("help run", "--sweep"),
        ("run --help", "--sweep"),
        ("check -h", "--set"),
        ("new --help", "FILE"),
        ("examples --help", "NAME"),
        ("--version", brote.__version__),
    ],
)
def test_help(cli, line, words):
    reply = cli(line)
    assert (reply.code, reply.err) == (0, "")
    assert words in reply.out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rn flu.toml", 'Did you mean "run"?'),
        ("simulate", "run, analyze, fit"),
        ("flu.toml", "brote run flu.toml"),
        ("spain", "brote run spain"),
        ("--json run flu.toml", "command comes first"),
        ("-x", "not understood"),
        ("run", "missing: MODEL"),
        ("run .", "folder"),
        ("run flue.toml", 'Did you mean "flu.toml"?'),
        ("examples spian", 'Did you mean "spain"?'),
        ("new spian", 'Did you mean "spain"?'),
        ("run flu.toml --lang fr", "en, es"),
        ("run flu.toml --lang", "en, es"),
    ],
)
def test_misuse_exits_with_2_and_a_remedy(cli, line, words):
    reply = cli(line)
    assert (reply.code, reply.out) == (2, "")
    assert words in reply.err


@pytest.mark.parametrize(
    ("line", "language"),
    [
        ("run x", None),
        ("--lang es run x", "es"),
        ("run --lang=ES x", "es"),
        ("run x --lang es_MX.UTF-8", "es"),
        ("run x --lang es --lang en-GB", "en"),
    ],
)
def test_the_language_may_stand_anywhere(line, language):
    assert language_in(line.split()) == (language, ["run", "x"])


def test_a_process_exits_with_2_and_no_traceback():
    done = subprocess.run([*BROTE, "run", "flu.toml", "--set", "β=1"], capture_output=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, b"", 1)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_is_not_utf_8(encoding):
    done = subprocess.run(
        [*BROTE, "run", "flu.toml"], capture_output=True, env={**os.environ, "PYTHONIOENCODING": encoding}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "Infections averted" in done.stdout.decode(encoding)
    assert b"??" not in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="pipes break in another way there")
@pytest.mark.parametrize("line", ["run flu.toml", "run flu.toml --json", "--help"])
def test_a_reader_that_has_gone_is_no_fault(line):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*BROTE, *line.split()], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_reported():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*BROTE, "run", "flu.toml", "--json"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "brote: the results cannot be written: the disk is full.\n")
