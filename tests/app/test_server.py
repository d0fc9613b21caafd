"""The server's guards and limits."""

import http.client
import json
import multiprocessing
import socket
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest
from served import SIR

import brote
from brote.app import limits
from brote.app.attachments import Attachments
from brote.app.jobs import Job
from brote.app.tasks import questions
from brote.app.worker import answer
from brote.app.workers import Lane
from brote.cli.main import main
from brote.engine.kernel import compiled
from brote.model.spec import STOCHASTIC_METHODS

pytestmark = pytest.mark.xdist_group("app")

ENDLESS = SIR + 'method = "rk4"\nstep = 1e-5\nevery = 1\n'


def status(server, method, path, body=None, **headers):
    """Always sent to the test's own server, whatever the headers claim."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    try:
        connection.request(method, path, body, {key.replace("_", "-"): value for key, value in headers.items()})
        return connection.getresponse().status
    finally:
        connection.close()


def reply(task, folder, text="", files=None, **options):
    job = Job(model={"text": text, "files": files or {}}, options=options)
    return json.loads(answer(task, job, folder, lambda share: None))


def test_only_the_own_page_is_answered(server):
    post = {"body": "{}", "Content_Type": "application/json"}
    assert status(server, "GET", "/") == status(server, "GET", "/", Host=f"localhost:{server.port}") == 200
    assert status(server, "POST", "/api/work/read", Origin=server.address, **post) == 200
    assert status(server, "GET", "/api/start", Host=f"elsewhere.invalid:{server.port}") == 403
    assert status(server, "GET", "/api/start", Sec_Fetch_Site="cross-site") == 403
    for origin in ({}, {"Origin": "null"}, {"Origin": "http://elsewhere.invalid"}, {"Origin": f"{server.address}0"}):
        assert status(server, "POST", "/api/work/read", **origin, **post) == 403
    assert status(server, "GET", "/static/../server.py") == 404


def test_a_large_request_is_refused_before_it_is_read(server):
    for path, limit in (("/api/files?name=a.csv", limits.UPLOAD_BYTES), ("/api/work/read", limits.REQUEST_BYTES)):
        assert status(server, "POST", path, Origin=server.address, Content_Length=str(limit + 1)) == 413


def test_a_model_from_the_page_reads_only_its_attachments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    private = tmp_path / "private.csv"
    private.write_text("day,cases\n1,11\n2,12\n3,13\n")
    (tmp_path / "private.toml").write_text(SIR)
    fit = """[fit]
        data = '{}'
        estimate.beta = {{ min = 0.1, max = 1 }}
        observe.cases = {{ value = "I", noise = "poisson" }}"""
    for name in (private, "private.csv", "../private.csv"):
        assert "is not attached" in reply("fit", tmp_path, SIR + fit.format(name))["error"]["message"]
        assert "is not attached" in reply("data", tmp_path, file=str(name))["error"]["message"]
        grouped = f"{SIR}[groups]\nplace = {{ file = '{name}', column = 'day' }}"
        assert "is not attached" in reply("read", tmp_path, grouped)["error"]["message"]
    assert "cannot be used" in reply("fit", tmp_path, SIR + fit.format("x"), data=str(private))["error"]["message"]
    assert "cannot be used" in reply("economics", tmp_path, SIR, draws=str(private))["error"]["message"]
    assert (
        "no such file or example" in reply("example", tmp_path, name=str(tmp_path / "private.toml"))["error"]["message"]
    )


@pytest.mark.parametrize("name", ["../../a.csv", "C:\\data\\a.csv", "..", "nul.csv", "a\0.csv", "é" * 400 + ".csv"])
def test_an_upload_stays_in_its_folder(tmp_path, name):
    attachments = Attachments(tmp_path / "attachments")
    path = attachments.paths({name: attachments.add(name, b"content")})[name]
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]
    assert (path.parent.parent, path.read_bytes()) == (attachments.folder, b"content")


def test_a_fault_in_a_table_names_the_file_as_the_user_does(tmp_path):
    key = Attachments(tmp_path / "attachments").add("cases.csv", b"day,cases\n1,2\n2,3\n2,4\n3,5\n")
    error = reply("data", tmp_path, files={"cases.csv": key}, file="cases.csv")["error"]
    assert (error["file"], error["line"]) == ("cases.csv", 4)
    assert str(tmp_path) not in json.dumps(error)


def test_a_slider_does_not_recompile(tmp_path):
    def infections(beta):
        text = reply("edit", tmp_path, SIR, tables={"parameters": {"beta": beta}})["result"]["text"]
        return reply("simulate", tmp_path, text)["result"]["document"]["scenarios"]["baseline"]["infections"]

    fewer, kernels = infections(0.2), compiled.cache_info().misses
    assert infections(0.4) > fewer
    assert compiled.cache_info().misses == kernels


def test_oversized_work_is_refused(tmp_path):
    many = SIR + "every = 0.0002\n" + "".join(f"[scenarios.s{count}]\n" for count in range(9))
    assert "20 million numbers" in reply("simulate", tmp_path, many)["error"]["message"]
    assert "up to 200 values" in reply("sweep", tmp_path, SIR, name="beta", count=201)["error"]["message"]
    assert "up to 100000 draws" in reply("economics", tmp_path, SIR + "runs = 200_000")["error"]["message"]


@pytest.mark.parametrize("abandon", [False, True])
def test_work_is_killed_at_its_limit_or_when_nobody_waits(tmp_path, abandon):
    lines = []

    async def work():
        lane, abandoned = Lane(tmp_path, 600 if abandon else 0.2), anyio.Event()

        async def send(line):
            lines.append(json.loads(line))

        async with anyio.create_task_group() as group:
            group.start_soon(lane.perform, "sensitivity", Job(model={"text": ENDLESS}), send, abandoned)
            await anyio.sleep(0.05)
            if abandon:
                abandoned.set()

    with ThreadPoolExecutor() as apart:  # Playwright may have an event loop in this thread
        apart.submit(anyio.run, work).result()
    assert "was stopped" in lines[-1]["error"]["message"]
    assert multiprocessing.active_children() == []


def test_the_command_explains_what_it_cannot_do(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["app", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "is in use" in capsys.readouterr().err
    for arguments, cause in ((["--port", "99999"], "0 to 65535"), (["spian"], '"spain"'), (["--saved", "7"], "7")):
        assert main(["app", "--no-browser", *arguments]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", ["spain-economics", "mexico-city", "whom-first", "two-doses"])
def test_an_example_with_spanish_names_is_the_same_model(tmp_path, name):
    job = Job(language="es", options={"name": name})
    text = json.loads(answer("example", job, tmp_path, print))["result"]["text"]
    original = brote.load(name)
    spanish = brote.Model.from_toml(text, files=original.files)
    assert "infección" in spanish.to_dict()["flows"]
    assert spanish.run().summary().infections.tolist() == pytest.approx(original.run().summary().infections.tolist())


def test_every_stochastic_method_gets_the_limit_and_a_seed():
    assert set(questions._BY_CHANCE) == set(STOCHASTIC_METHODS)
    assert questions.within_limits(brote.Model.from_toml(SIR + 'method = "gillespie"')).to_dict()["run"]["seed"] == 1
