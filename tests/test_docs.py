"""What the docs show must run."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import brote
from brote.cli.main import main
from brote.cli.parsing import Parser

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])
IN_ENGLISH = {"gripe": "flu", "resultados": "results", "casos": "cases", "mapa": "map"}


@pytest.fixture(autouse=True)
def a_new_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROTE_DATA_DIR", str(tmp_path / ".data"))
    # Every figure is built. Turning it into pixels would be half of the time here, and is tested with the plots.
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: file.touch() if isinstance(file, Path) else None)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language, *, but=()):
    pages = [page for page in PAGES if blocks(page, language) and page.name not in but]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def commands(page, language="sh"):
    lines = (shlex.split(line, comments=True) for block in blocks(page, language) for line in block.splitlines())
    return [words[1:] for words in lines if words[:1] == ["brote"]]


def inline_commands(page):
    return [shlex.split(line) for line in re.findall(r"`brote ([a-z]+ [^`]+)`", page.read_text(encoding="utf-8"))]


def save_named_blocks(page):
    pattern = r"^```\w+ (\S+)\n(.*?)^```"
    for name, text in re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE):
        Path(name).write_text(text, encoding="utf-8")


@pages_with("python")
def test_python_blocks_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)  # noqa: S102
    assert names["brote"] is brote


@pages_with("sh", but=("README.es.md", "tutorial.es.md"))
def test_commands_succeed(page):
    save_named_blocks(page)
    assert [command for command in commands(page) if main(command)] == []


@pytest.mark.parametrize("name", ["README", "docs/tutorial"])
def test_the_spanish_page_has_the_commands_of_the_english_one(name):
    def translated(word):
        return re.sub(r"\w+", lambda part: IN_ENGLISH.get(part[0], part[0]), word)

    spanish = [list(map(translated, command)) for command in commands(ROOT / f"{name}.es.md")]
    assert spanish == commands(ROOT / f"{name}.md")


def test_the_files_of_the_spanish_tutorial_give_its_estimate():
    save_named_blocks(ROOT / "docs" / "tutorial.es.md")
    assert brote.load("gripe.toml").fit().estimates["beta"] == pytest.approx(0.360, abs=5e-4)


def test_the_runs_in_the_tables_of_examples_succeed():
    runs = [each for each in inline_commands(ROOT / "docs" / "examples.md") if each[0] == "run" and "NAME" not in each]
    assert len(runs) > 25
    assert [command for command in runs if main([*command, "--json"])] == []


def test_commands_that_need_a_browser_a_cluster_or_your_own_files_are_understood(monkeypatch):
    parse = Parser.parse_strictly

    def only_parse(parser, arguments):
        options = parse(parser, arguments)
        options.act = lambda _: None
        return options

    monkeypatch.setattr(Parser, "parse_strictly", only_parse)
    shown = [each for page in PAGES for language in ("text", "console") for each in commands(page, language)]
    shown += [each for page in PAGES for each in inline_commands(page) if not each[1].startswith("-")]
    assert {"app", "economics", "analyze"} <= {command[0] for command in shown}
    assert [command for command in shown if main(command)] == []


def test_the_model_in_the_manual_is_the_spanish_study():
    model = brote.Model.from_toml(blocks(ROOT / "docs" / "model-file.md", "toml")[0])
    assert model.run().to_dict()["scenarios"] == brote.load("spain").run().to_dict()["scenarios"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
