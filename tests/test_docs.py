"""What the docs show must run."""

import re
import shlex
from pathlib import Path

import pytest

import brote
from brote.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md")])


@pytest.fixture(autouse=True)
def a_new_reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROTE_DATA_DIR", str(tmp_path / ".data"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_blocks_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)  # noqa: S102
    assert names["brote"] is brote


@pages_with("sh")
def test_commands_succeed(page):
    for name, text in re.findall(
        r"^```\w+ (\S+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    ):
        Path(name).write_text(text, encoding="utf-8")  # a block that names a file
    commands = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    assert [command for command in commands if command[:1] == ["brote"] and main(command[1:])] == []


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
