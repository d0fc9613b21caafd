import math
from pathlib import Path

import pytest


def test_run_prints_the_comparison(cli):
    reply = cli("run flu.toml")
    assert (reply.code, reply.err) == (0, "")
    assert all(each in reply.out for each in ("Gripe β", "baseline", "intervention", "Infections averted", "Peak of I"))
    assert [each.name for each in Path().iterdir()] == ["flu.toml"]


def test_json_holds_the_final_size_of_the_textbook(cli):
    baseline, campaign = cli("run flu.toml --json").json["scenarios"].values()
    left = baseline["final"]["S"]
    assert math.log(990 / left) == pytest.approx(3 * (1 - left / 1000), rel=1e-6)
    assert baseline["infections"] == pytest.approx(990 - left)
    assert campaign["doses"] == pytest.approx({"campaign": 200})


def test_json_is_alone_on_standard_output_beside_warnings_and_files(cli):
    reply = cli("run flu.toml --json --set campaign.start=500 --rtol 1e-6 --out results.csv")
    assert reply.json["files"] == ["results.csv"]
    [warning] = reply.json["warnings"]
    assert "after the run ends" in warning
    assert reply.err == f"Warning: {warning}\n"


def test_overrides(cli, flu):
    before = flu.read_bytes()
    document = cli("run flu.toml --json --set beta=0 --set I=2*I --until 2weeks", "--set", "gamma = 1 / (7 days)").json
    assert document["scenarios"]["baseline"]["final"] == pytest.approx(
        {"S": 980, "I": 20 * math.exp(-2), "R": 20 * (1 - math.exp(-2))}, rel=1e-6
    )
    assert flu.read_bytes() == before


def test_a_fixed_step_from_the_command_line(cli):
    document = cli("run flu.toml --json --set beta=0 --method euler --step 0.5 --until 2025-01-03").json
    assert document["scenarios"]["baseline"]["final"]["I"] == pytest.approx(10 * 0.95**4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--step 0.1", "no effect"),
        ("--method auto --step 0.1", "--step has no effect"),
        ("--method rk4 --step 0.25 --rtol 1e-3", "--rtol has no effect"),
        ("--order 4", "no effect"),
        ("--method rk4 --step 0.25 --order 4", "--order has no effect"),
        ("--method euler --step 0.5", "distorts the answer"),
        ("--set S=10.000", "write 10000"),
        ("--sweep S=500:10.000:2", "write 10000"),
        ("--set beta=-0.3", "negative"),
    ],
)
def test_a_doubtful_option_is_warned_of_once(cli, options, words):
    reply = cli(f"run flu.toml --json {options}")
    assert reply.json
    assert reply.err.count("Warning:") == 1
    assert words in reply.err


def test_scenarios_are_chosen_and_the_first_is_the_comparator(cli):
    assert list(cli("run flu.toml --json --scenario intervention").json["scenarios"]) == ["intervention"]
    document = cli("run flu.toml --json --scenario intervention --scenario baseline").json
    assert document["comparator"] == "intervention"
    assert document["scenarios"]["baseline"]["infections_averted"] < 0


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("beta=0.2:0.6:3", [0.2, 0.4, 0.6]),
        ("beta=0.6:0.2:2", [0.6, 0.2]),
        ("beta=0.01:1:3:log", [0.01, 0.1, 1]),
        ("beta=beta/2:2*beta:2", [0.15, 0.6]),
        ("beta=1/week:7/week:2", [1 / 7, 1]),
        ("campaign.start=-1week:2025-01-08:3", [-7, 0, 7]),
    ],
)
def test_the_values_of_a_sweep(cli, sweep, values):
    assert cli(f"run flu.toml --json --sweep {sweep}").json["sweep"] == {sweep.split("=")[0]: pytest.approx(values)}


def test_a_sweep_of_several_is_every_combination_and_agrees_with_single_runs(cli):
    swept = cli("run flu.toml --json --sweep beta=0.2:0.4:2 --sweep I=1:21:3").json
    betas, starts = swept["sweep"].values()
    assert (betas, starts) == ([0.2] * 3 + [0.4] * 3, [1, 11, 21] * 2)
    for run in (1, 5):
        single = cli(f"run flu.toml --json --set beta={betas[run]} --set I={starts[run]}").json
        for name, outcome in single["scenarios"].items():
            assert swept["scenarios"][name]["infections"][run] == pytest.approx(outcome["infections"], rel=1e-7)


def test_threads_do_not_change_a_sweep(cli):
    one, many = (cli(f"run flu.toml --json --sweep beta=0.1:1:300 --threads {each}").json for each in (1, 3))
    assert one == many


def test_record_saves_the_series_of_a_sweep(cli):
    reply = cli("run flu.toml --sweep beta=0.2:0.4:3 --record I --scenario baseline --every 100 --out out --format csv")
    assert reply.code == 0
    header, *rows = Path("out/series.csv").read_text(encoding="utf-8-sig").splitlines()
    assert "I" in header.split(",")
    assert "S" not in header.split(",")
    assert len(rows) == 3 * 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--set beta=0,4", '"0,4" has a comma'),
        ("--set beta=nan", "finite"),
        ("--set beta=1e999", "too large"),
        ("--set beta", "--set beta=0.4"),
        ("--set bta=1", 'Did you mean "beta"?'),
        ("--set beta=1,gamma=2", "--set before each"),
        ("--set beta=1 gamma=2", "--set before each"),
        ("--set I=-1", "less than 0"),
        ("--set campaign.coverage=20", "write 0.2"),
        ("--set campaign.doses=20", "Choose from: campaign.start"),
        ("--set campaign.start=01/02/2025", "year-month-day"),
        ("--set until=5", "--until"),
        ("--until -5", "more than 0"),
        ("--until 1,5", "has a comma"),
        ("--method rk5", "Did you mean"),
        ("--method rk4", "--step 0.1"),
        ("--scenario base", 'Did you mean "baseline"?'),
        ("--sweep beta=0,2:0,6:5", '"0,2" has a comma'),
        ("--sweep beta=0.2:0.6", "beta=0.2:0.6:50"),
        ("--sweep beta=0.2:0.6:0.1", "how many runs"),
        ("--sweep beta=0.2:0.6:1", "at least 2"),
        ("--sweep beta=0.2:0.6:5:ln", "cannot be read"),
        ("--sweep beta=0:1:5:log", "above 0"),
        ("--sweep beta=-1e308:1e308:3", "too large"),
        ("--sweep bta=0:1:5", 'Did you mean "beta"?'),
        ("--sweep beta=0:1:99999999", "limit"),
        ("--sweep beta=0:1:9999 --sweep gamma=0:1:9999", "limit"),
        ("--sweep beta=0:1:2 --sweep beta=1:2:2", "twice"),
        ("--sweep campaign.coverage=0:80:5", "write 0.8"),
        ("--sweep beta=0:1:2 --record J --out out", 'no series "J"'),
        ("--sweep beta=0:1:2 --record I", "--out"),
        ("--record I --out out", "--sweep"),
        ("--threads 0", "whole number"),
        ("--threads two", "whole number"),
        ("--format xlsx", "--out"),
        ("--out=", "--out"),
        ("--out", "needs a value"),
        ("--jsn", 'Did you mean "--json"?'),
        ("--beta 0.4", "--help"),
        ("other.toml", "not understood"),
    ],
)
def test_a_bad_option_exits_with_2_and_a_remedy(cli, options, words):
    reply = cli(f"run flu.toml --json {options}")
    assert (reply.code, reply.out) == (2, "")
    assert words in reply.err
    assert [each.name for each in Path().iterdir()] == ["flu.toml"]


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(("rate", "words"), [("I -> R : gama * I", '"gamma"'), ("-> I : I^2", "blows up")])
def test_a_bad_model_exits_with_2_and_its_line(cli, flu, command, rate, words):
    flu.write_bytes(flu.read_bytes().replace(b"I -> R : gamma * I", rate.encode()))
    reply = cli(f"{command} flu.toml --json")
    assert (reply.code, reply.out) == (2, "")
    assert reply.err.startswith("flu.toml:16: ")
    assert words in reply.err
