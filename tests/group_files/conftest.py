import pytest

from brote.model import group_files
from brote.model.source import Source


@pytest.fixture
def source(tmp_path):
    """A model's text, with files beside it: pop_csv="…" is pop.csv."""

    def make(text, **files):
        for name, content in files.items():
            content = content if isinstance(content, bytes) else content.encode()
            (tmp_path / ".".join(name.rsplit("_", 1))).write_bytes(content)
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return Source.from_file(tmp_path / "model.toml", "model.toml")

    return make


@pytest.fixture
def value(source):
    """The parameter with these keys, on these axes. Its file is t.csv."""

    def read(keys, axes, table=None, more="", **files):
        named = "" if table is None else ', file = "t.csv"'
        text = f"[parameters]\nx = {{ {keys}{named} }}\n{more}"
        files |= {} if table is None else {"t_csv": table}
        return group_files.read_value(source(text, **files), ("parameters", "x"), axes)

    return read
