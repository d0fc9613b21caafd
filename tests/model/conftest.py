import pytest

SIR = """\
format = 1
time_unit = "day"

[compartments]
S = 990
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
start = 10
duration = 30
coverage = 0.2

[run]
until = 100
"""


@pytest.fixture
def slip(tmp_path, monkeypatch):
    """Write flu.toml with one piece of text replaced. Gives the number of the line marked with a trailing `#!`.

    With no mark, that is the line on which the replacement begins.
    """
    monkeypatch.chdir(tmp_path)

    def write(old, new):
        assert SIR.count(old) == 1
        text = SIR.replace(old, new)
        (tmp_path / "flu.toml").write_text(text, encoding="utf-8")
        return text.count("\n", 0, text.index("#!") if "#!" in text else SIR.index(old)) + 1

    return write
