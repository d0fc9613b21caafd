"""A real scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import sys
import time
from contextlib import contextmanager
from functools import cache
from glob import glob

import numpy as np
import pytest
from grouped import country

import brote
from brote.cli.main import main
from brote.language import speaking
from brote.model.expression import name
from brote.simulation.cluster import connection, dispatch
from brote.simulation.cluster.parcel import packed

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

SPAIN = brote.load("spain-economics").with_tables(scenarios=dict.fromkeys(("small", "wide", "late")))
VILLAGE = brote.Model(
    compartments={"S": 197, "I": 3, "R": 0},
    parameters={"beta": 0.3, "gamma": 0.1},
    flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
    definitions={"share": "I / N"},
    run={"until": 60, "every": 5},
)
CHANCE = {"method": "gillespie", "seed": 3}


def sweep(**where):
    found = SPAIN.sweep({"threshold": np.linspace(9e4, 1e5, 7), "gamma": np.linspace(3, 4, 9)}, record=["I"], **where)
    return found.to_dict(), found.to_xarray().to_dict()


def replicates(runs=14_100, **where):
    found = VILLAGE.run(runs=runs, **CHANCE, **where)
    return found.to_dict(), found.bands("share").to_dict(), found.paths("I").tolist()


def economics(**where):
    found = SPAIN.economics(runs=150, seed=4, **where)
    return found.to_dict(), found.to_pandas("draws").to_dict()


def sobol(**where):
    vary = ["threshold", "dose_price"]
    with pytest.warns(brote.BroteWarning, match="wide intervals"):
        return SPAIN.sensitivity(
            "net_benefit / r0 + peak(I)", vary=vary, only=["sobol"], samples=128, **where
        ).to_dict()


USES = (sweep, replicates, economics, sobol)


@cache
def locally(use):
    return use()


def same(one, other):
    """To the last bit: JSON has all the digits."""
    ours, theirs = (json.dumps(each, default=str) for each in (one, other))
    # Piece by piece, since pytest takes minutes to tell two long texts apart.
    for at in range(0, max(len(ours), len(theirs)), 200):
        assert ours[at : at + 200] == theirs[at : at + 200]


def local_cluster(**shape):
    # Dask opens its HTTP ports even without a dashboard, on every interface unless it is told otherwise.
    return distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 10},
        silence_logs=100,
        memory_limit=None,
        **shape,
    )


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("workers"))
    with (
        # Tests count each worker's parts, and on a busy machine Dask would move them.
        pytest.importorskip("dask").config.set({"distributed.scheduler.work-stealing": False}),
        local_cluster(n_workers=2, threads_per_worker=1, local_directory=folder) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(started):
    started.wait_for_workers(2, timeout=60)
    return started


def eventually(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def tasks_left(client):
    return len(client.cluster.scheduler.tasks)


def parts_done(client):
    return np.array(list(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))


@pytest.mark.parametrize("use", USES)
def test_both_workers_give_the_local_results(client, use):
    before, shares = parts_done(client), []
    same(use(scheduler=client, progress=shares.append), locally(use))
    assert (parts_done(client) - before > 1).all()
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    eventually(lambda: not tasks_left(client))


def test_answers_that_take_longer_to_arrive_than_a_glance(client, monkeypatch):
    monkeypatch.setattr(dispatch, "_GLANCE", 0.001)
    same(sweep(scheduler=client), locally(sweep))


def test_a_single_block_of_replicates_is_shared_out(client):
    before = parts_done(client)
    same(replicates(101, scheduler=client), replicates(101))
    assert (parts_done(client) - before > 0).all()


@pytest.mark.parametrize("values", [[0.2, 0.4], [0.1, 0.2, 0.3, 0.4, 0.5]])
@pytest.mark.filterwarnings("ignore:.*the step of .* distorts")
def test_a_sweep_by_binomial_steps(client, values):
    model = VILLAGE.with_settings(method="binomial", step=1, runs=31, seed=2)
    ours, theirs = (model.sweep({"beta": values}, scheduler=each) for each in (None, client))
    same(ours.to_xarray().to_dict(), theirs.to_xarray().to_dict())


@pytest.mark.filterwarnings("ignore:.*the step of .* distorts")
def test_groups_whose_table_is_gone_since_it_was_read(client, tmp_path):
    (tmp_path / "gamma.csv").write_text("age,gamma\nchild,0.25\nadult,0.2\nold,0.15\n")
    table = {"by": "age", "values": None, "file": str(tmp_path / "gamma.csv")}
    model = country(parameters={"gamma": table}, run={"until": 40, "every": 10})
    by_chance = model.with_settings(method="binomial", step=1, runs=21, seed=1)
    (tmp_path / "gamma.csv").unlink()
    ours, theirs = (model.sweep({"q": np.linspace(0.02, 0.04, 9)}, scheduler=each) for each in (None, client))
    same(ours.to_xarray().to_dict(), theirs.to_xarray().to_dict())
    same(by_chance.run(scheduler=client).to_dict(), by_chance.run().to_dict())


def test_a_network_whose_file_only_the_user_has(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers are in another folder
    edges = tmp_path / "edges.csv"
    edges.write_text("from,to\n" + "".join(f"{k},{(k + step) % 200}\n" for k in range(200) for step in (1, 7)))
    model = VILLAGE.with_tables(network={"file": "edges.csv"}, run={"method": "network", "runs": 41, "seed": 5})
    parcels = []
    monkeypatch.setattr(dispatch, "packed", lambda work: parcels.append(packed(work)) or parcels[-1])
    same(model.run(scheduler=client).to_dict(), model.run().to_dict())
    assert [list(each.files) for each in parcels] == [["edges.csv"]]

    edges.write_text("from,to\n0,1\n1,\n")
    errors = []
    for scheduler in (None, client):
        with pytest.raises(brote.BroteError) as caught:
            model.run(scheduler=scheduler)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]
    assert errors[1].startswith("edges.csv:3:")
    eventually(lambda: not any(client.run(lambda dask_worker: glob(f"{dask_worker.local_directory}/brote-*")).values()))


def test_expressions_deeper_than_pickle_goes():
    formula = name("x")
    for _ in range(sys.getrecursionlimit()):
        formula = formula + 1
    assert packed(formula).opened({}) is formula


def test_the_commands_take_an_address(client, capsys):
    for command in (
        "run spain --sweep gamma=3:4:9",
        "economics spain-economics --runs 20",
        "sensitivity spain --vary gamma --only tornado",
    ):
        assert main([*command.split(), "--json"]) == 0
        local, before = capsys.readouterr(), parts_done(client).sum()
        assert main([*command.split(), "--json", "--scheduler", client.scheduler.address]) == 0
        assert capsys.readouterr() == local
        assert parts_done(client).sum() > before


def test_a_single_run_says_that_it_stays_here(client):
    with pytest.warns(brote.BroteWarning, match="the scheduler was not used") as heard:
        SPAIN.run(scheduler=client)
    assert heard[0].filename == __file__


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_run_that_fails_is_the_same_error_as_here(client, language):
    model = VILLAGE.with_tables(flows={"recovery": "I -> R : gamma"})
    errors = []
    for scheduler in (None, client):
        with speaking(language), pytest.raises(brote.BroteError) as caught:
            model.sweep({"gamma": [0, 0, 0, 0, 0, 50, 0, 60]}, scheduler=scheduler)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]
    assert "gamma = 50" in errors[1]


def test_an_interrupt_withdraws_the_work(client):
    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replicates(scheduler=client, progress=interrupt)
    eventually(lambda: not tasks_left(client))
    assert client.status == "running"


def test_a_worker_with_another_brote(client, monkeypatch):
    monkeypatch.setattr(dispatch, "edition", lambda: "0.0.1+0")
    with pytest.raises(brote.BroteError, match=rf"127.0.0.1:\d+ has Brote {brote.__version__}.*this machine has 0.0.1"):
        sweep(scheduler=client)


def test_a_worker_with_another_python(client, monkeypatch):
    monkeypatch.setattr(dispatch.platform, "python_version", lambda: "3.99.0")
    with pytest.raises(brote.BroteError, match=r"has Python 3\.\d+\.\d+, and this machine has 3.99.0"):
        sweep(scheduler=client)


def test_a_worker_without_brote(client):
    def hide():
        sys.hidden = {key: sys.modules.pop(key) for key in list(sys.modules) if key.split(".")[0] == "brote"}
        sys.modules["brote"] = None

    def restore():
        del sys.modules["brote"]
        sys.modules.update(sys.hidden)

    worker = min(client.nthreads())
    client.run(hide, workers=[worker])
    try:
        with pytest.raises(brote.BroteError, match=f"the worker {worker} cannot load Brote"):
            replicates(scheduler=client)
    finally:
        client.run(restore, workers=[worker])


@pytest.mark.parametrize("use", USES)
def test_a_worker_killed_midway_changes_nothing(client, use):
    scheduler, killed = client.cluster.scheduler, []
    processes = client.run(os.getpid)

    def kill(share):
        if not killed:
            busy = max(processes, key=lambda address: len(scheduler.workers[address].processing))
            killed.append((busy, share))
            os.kill(processes[busy], 9)

    same(use(scheduler=client, progress=kill), locally(use))
    assert killed[0][1] < 0.5
    eventually(lambda: killed[0][0] not in scheduler.workers)


def test_a_scheduler_with_no_workers_and_then_none_at_all(monkeypatch):
    monkeypatch.setattr(dispatch, "PATIENCE", 0.5)
    with local_cluster(n_workers=0, threads_per_worker=2, processes=False) as cluster:
        with pytest.raises(brote.BroteError, match=f"no workers .* dask worker {cluster.scheduler_address}"):
            sweep(scheduler=cluster.scheduler_address)
        monkeypatch.setattr(dispatch, "PATIENCE", 10)
        cluster.scale(1)
        with pytest.raises(brote.BroteError, match=f"{cluster.scheduler_address} stopped answering.* try again.$"):
            sweep(scheduler=cluster.scheduler_address, progress=lambda share: cluster.close())


@contextmanager
def held_port(*, listening):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(listening, monkeypatch, capsys):
    monkeypatch.setattr(connection, "CONNECTING_SECONDS", 0.3)
    with held_port(listening=listening) as address:
        assert main(["run", "spain", "--sweep", "gamma=3:4:9", "--scheduler", address]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith(f"brote: no Dask scheduler answers at {address}.")
    assert err.count("\n") == 1


@pytest.mark.parametrize("scheduler", ["", "8786", "no address", 8786, True])
def test_what_is_no_address_is_refused_before_dask_sees_it(scheduler, monkeypatch):
    monkeypatch.setattr(connection, "_client", None)
    with pytest.raises(brote.BroteError, match="address"):
        sweep(scheduler=scheduler)


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(brote.BroteError, match=r"pip install \S+\[cluster\]"):
        sweep(scheduler="")
