"""Model files as editors save them."""

import codecs
import unicodedata

import pytest

import brote

TEXT = """\
# Gripe en España
format = 1
name = "Campaña de vacunación"
time_unit = "week"
start_date = 2025-01-06

[compartments]
S = "población - I"
I = 10
R = 0

[parameters]
población = 1_000
gamma = "1 / (3.5 días)"

[flows]
infección = "S -> I : 3 * S * I / N"
recovery = "I -> R : gamma * I"

[interventions.campaña-1]
kind = "vaccination"
from = "S"
to = "R"
start = 2025-01-20
duration = 4
coverage = 0.2

[run]
until = "2025-03-31"
"""

SAVED = {
    "UTF-8": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "two BOMs": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "Mis Imágenes ñ").mkdir()
    return tmp_path / "Mis Imágenes ñ" / "gripe española.toml"


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_model(file, form):
    file.write_bytes(SAVED[form](TEXT))
    model = brote.load(file)
    assert model.name == "Campaña de vacunación"
    assert model.parameters == pytest.approx({"población": 1000, "gamma": 2})
    assert (model.value("S"), model.value("campaña-1.start"), model._spec.run.until) == (990, 2, 12)
    assert model._spec.source.document == brote.Model.from_toml(TEXT)._spec.source.document


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_line_for_a_fault(file, form):
    file.write_bytes(SAVED[form](TEXT.replace("coverage = 0.2", "coverage = 20")))
    with pytest.raises(brote.BroteError) as caught:
        brote.load(file)
    assert (caught.value.file, caught.value.line) == (str(file), 26)


@pytest.mark.parametrize(
    ("content", "words", "line"),
    [
        (b"", "no compartments", None),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00" + bytes(range(256)), "plain text", None),
        (TEXT.encode("utf-16")[:-1], "plain text", None),
        (TEXT.encode().replace(b"I = 10", b"I = 10 # \xf1"), "UTF-8", 9),
        ('format = 1\nname = "Грипп"'.encode("cp1251"), "UTF-8", 2),
        (b"#" * 1_000_001, "limit", None),
    ],
    ids=["empty", "a workbook", "cut short", "two encodings", "another code page", "too large"],
)
def test_what_cannot_be_read_is_not_guessed(file, content, words, line):
    file.write_bytes(content)
    with pytest.raises(brote.BroteError, match=words) as caught:
        brote.load(file)
    assert (caught.value.file, caught.value.line) == (str(file), line)


@pytest.mark.parametrize("word", ["week", "weeks", "Week", "semanas"])
def test_the_time_unit_may_be_any_word_for_it(word):
    assert brote.Model.from_toml(TEXT.replace('"week"', f'"{word}"')).time_unit == "week"


def test_a_file_is_found_without_its_ending_and_wins_over_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("gripe.toml", "sir"):
        (tmp_path / name).write_text(TEXT, encoding="utf-8")
    assert brote.load("gripe").name == brote.load("sir").name == "Campaña de vacunación"


@pytest.mark.parametrize(
    ("asked", "remedy"),
    [("gripe.toml", '"gripe.toml.txt"'), ("spian", '"spain"'), ("other.toml", "brote examples"), ("no/such", "Check")],
)
def test_a_missing_file_gets_a_fitting_suggestion(tmp_path, monkeypatch, asked, remedy):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gripe.toml.txt").touch()
    with pytest.raises(brote.BroteError, match="no such file") as caught:
        brote.load(asked)
    assert remedy in caught.value.message
