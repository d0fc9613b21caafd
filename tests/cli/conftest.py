import json
from dataclasses import dataclass

import pytest

from brote.cli.main import main

FLU = """\
format = 1
name = "Gripe β"
start_date = 2025-01-01

[compartments]
S = "1000 - I"
I = 10
R = 0

[parameters]
beta = 0.3
gamma = 0.1

[flows]
infection = "S -> I : beta * S * I / N"
recovery = "I -> R : gamma * I"

[interventions.campaign]
kind = "vaccination"
from = "S"
to = "R"
duration = 10
coverage = 0.2

[run]
until = 400
"""


@dataclass
class Reply:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """The whole of standard output as one document."""
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def flu(tmp_path, monkeypatch):
    """Each test works in a folder of its own that holds flu.toml."""
    folder = tmp_path / "año 2025"
    folder.mkdir()
    monkeypatch.chdir(folder)
    (folder / "flu.toml").write_text(FLU, encoding="utf-8")
    return folder / "flu.toml"


@pytest.fixture
def cli(capsys):
    def call(line, *more):
        code = main([*line.split(), *more])
        return Reply(code, *capsys.readouterr())

    return call
