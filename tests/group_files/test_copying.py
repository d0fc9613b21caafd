"""`brote new` copies the files that a model names."""

from pathlib import Path

import brote
from brote.cli.main import main
from brote.model.copying import copy_named_files
from brote.model.source import Source


def test_an_example_is_copied_with_its_files_and_none_is_written_over(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "regions", "one/a.toml"]) == main(["new", "regions", "one/b.toml"]) == 0
    assert sorted(each.name for each in Path("one").iterdir()) == ["a.toml", "b.toml", "regions.csv", "regions.geojson"]
    assert brote.load("one/b.toml").groups == brote.load("regions").groups
    Path("regions.geojson").write_text("mine")
    assert main(["new", "regions"]) == 2
    assert "regions.geojson: this file already exists" in capsys.readouterr().err
    assert sorted(each.name for each in tmp_path.iterdir()) == ["one", "regions.geojson"]


def test_files_of_one_name_stay_apart(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "t.csv").write_text(folder)
    values = {name: {"by": "age", "file": f"{name}/t.csv"} for name in "ab"}
    source, _written = copy_named_files(
        Source({"groups": {"age": ["a"]}, "parameters": values}, path=tmp_path / "m.toml"), tmp_path / "c/m.toml"
    )
    assert [(tmp_path / "c" / each["file"]).read_text() for each in source.document["parameters"].values()] == [
        "a",
        "b",
    ]
