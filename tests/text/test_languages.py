import ast
import json
import re
import string

import catalogue
import pytest

import brote
from brote.cli.main import main
from brote.language import current_language, speaking
from brote.text.numbers import number


def fields(text):
    named = {(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None}
    return named, re.findall(r"%[sr]", text)


def test_every_message_has_a_spanish_translation_and_none_is_left_over():
    spanish = catalogue.translations()
    assert {message for message, _ in catalogue.messages()} == set(spanish), "run tools/catalogue.py"
    assert [message for message, text in spanish.items() if not text.strip()] == []


def test_translations_keep_their_fields():
    assert [text for message, text in catalogue.translations().items() if fields(message) != fields(text)] == []


def test_no_error_is_raised_with_untranslated_words():
    bare = []
    for path in catalogue.PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and re.search(
                r"(BroteError|ExpressionError|\.error|warning)$", ast.unparse(node.func)
            ):
                parts = [
                    part for arg in node.args for part in (arg.values if isinstance(arg, ast.JoinedStr) else [arg])
                ]
                words = [part.value for part in parts if isinstance(part, ast.Constant) and isinstance(part.value, str)]
                bare += [(path.name, text) for text in words if re.search(r"\w \w", text)]
    assert bare == []


@pytest.mark.parametrize(
    ("environment", "language"),
    [
        ({"LANG": "es_MX.UTF-8"}, "es"),
        ({"LANG": "es_MX.UTF-8", "LC_ALL": "C"}, "en"),
        ({"LANG": "en_GB.UTF-8", "LANGUAGE": "ca:es:en"}, "es"),
        ({"LANG": "fr_FR.UTF-8"}, "en"),
        ({"LANG": "es_ES", "BROTE_LANG": "en"}, "en"),
    ],
)
def test_the_locale_chooses_the_language(monkeypatch, environment, language):
    for variable in ("BROTE_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(variable, raising=False)
    for variable, value in environment.items():
        monkeypatch.setenv(variable, value)
    assert current_language() == language


@pytest.mark.parametrize(
    ("value", "english", "spanish"),
    [
        (8084.567, "8,084.6", "8.084,6"),
        (20000.0000001, "20,000", "20.000"),
        (1234567.8, "1,234,568", "1.234.568"),
        (0.82961, "0.82961", "0,82961"),
        (-8.269e-6, "-8.269e-6", "-8,269e-6"),
        (-0.0, "0", "0"),
        (float("nan"), "—", "—"),
    ],
)
def test_numbers_follow_the_language(value, english, spanish):
    assert number(value) == english
    with speaking("es"):
        assert number(value) == spanish


def test_the_command_speaks_spanish_from_the_first_message(capsys):
    assert main(["--lang", "es", "run", "spain"]) == 0
    table = capsys.readouterr().out
    assert re.search(r"Infecciones +8\.084,6 +2\.071,1", table)
    assert "España" in table

    assert main(["run", "--lang=es"]) == 2
    assert "falta" in capsys.readouterr().err

    assert main(["run", "--help", "--lang", "es"]) == 0
    assert not re.search(r"\b(usage|options|the|show)\b", capsys.readouterr().out)


def test_json_is_the_same_in_both_languages(capsys):
    documents = []
    for language in ("en", "es"):
        assert main(["run", "spain", "--json", "--lang", language]) == 0
        documents.append(json.loads(capsys.readouterr().out) | {"name": None})
    assert documents[0] == documents[1]


@pytest.mark.parametrize("name", brote.examples())
def test_a_spanish_copy_of_an_example_is_the_same_model(name, tmp_path):
    assert main(["new", name, str(tmp_path / "copia.toml"), "--lang", "es"]) == 0
    copy, original = brote.load(tmp_path / "copia.toml"), brote.load(name)
    assert copy.description == catalogue.translations()[original.description]
    assert (copy.parameters, copy.compartments) == (original.parameters, original.compartments)


def test_python_errors_and_plots_follow_set_language():
    brote.set_language("es")
    with pytest.raises(brote.BroteError, match='¿Quiso decir "gamma"'):
        brote.load("sir").with_parameters(gama=1)
    assert brote.load("spain").run().plot("I").axes[0].get_xlabel() == "Tiempo (semanas)"
    with pytest.raises(ValueError, match="en, es"):
        brote.set_language("fr")
