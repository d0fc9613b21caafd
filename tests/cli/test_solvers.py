"""`brote solvers`."""

from pathlib import Path

import pytest


def test_options_reach_every_method(cli):
    line = "solvers flu.toml --json --methods rk45,taylor --methods rk4 --order 3 --step 0.5 --rtol 1e-5 --until 50"
    reply = cli(line + " --set beta=0 --scenario baseline --out table.csv", "--exact", "I=10*exp(-gamma*t)")
    methods = reply.json["methods"]
    assert reply.err == ""
    assert [(key, each["step"], each["rtol"]) for key, each in methods.items()] == [
        ("rk45", None, 1e-5),
        ("taylor:3", 0.5, None),
        ("rk4", 0.5, None),
    ]
    assert (reply.json["scenario"], reply.json["times"][-1], reply.json["files"]) == ("baseline", 50, ["table.csv"])
    assert Path("table.csv").read_text().startswith("method,step,rtol,")


def test_log_changes_the_plot_and_needs_somewhere_to_save_it(cli):
    line = "solvers flu.toml --until 5 --methods rk4 --plot solutions --out"
    assert cli(line, "plain.png").code == cli(line, "log.png", "--log").code == 0
    assert Path("plain.png").read_bytes() != Path("log.png").read_bytes()
    assert "nowhere to save" in cli("solvers flu.toml --log").err


def test_the_default_methods_and_a_plot(cli):
    reply = cli("solvers flu.toml --until 40 --out errors.png")
    assert (reply.code, reply.err) == (0, "")
    assert all(f" {word} " in reply.out for word in ("euler", "rk4", "taylor:4", "rk45", "auto", "Evaluations"))
    assert Path("errors.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--method rk4", '"--methods"'),
        ("--exact exp(-t)", "Write it like this"),
        ("--exact y=1 --exact y=2", "two exact solutions"),
        ("--scenario a --scenario b", "--scenario takes one value"),
        ("--plot errors", "nowhere to save"),
    ],
)
def test_misuse_exits_with_2(cli, options, words):
    reply = cli(f"solvers bell {options}")
    assert (reply.code, reply.out) == (2, "")
    assert words in reply.err
