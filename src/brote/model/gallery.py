"""The bundled examples, and finding a model by its path or its name."""

from __future__ import annotations

import os
import re
import textwrap
from dataclasses import replace
from pathlib import Path

from brote.errors import BroteError, Location, closest
from brote.language import _, translate
from brote.model.source import Source

FOLDER = Path(__file__).with_name("examples")


def example_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def find_source(model: str | Path) -> Source:
    """A file wins over an example of the same name."""
    if not str(model).strip():
        raise BroteError(_('name a model file or an example. "brote examples" lists them.'))
    path = Path(os.path.expanduser(model))
    if not os.path.isfile(path):
        if isinstance(model, str) and model in example_names():
            return example_source(model)
        if os.path.isfile(with_suffix := Path(f"{path}.toml")):
            return Source.from_file(with_suffix)
        if not os.path.exists(path):
            raise _not_found(str(model), path)
    return Source.from_file(path)


def example_source(name: str) -> Source:
    """An example with its name and description in the current language."""
    english = Source.from_file(FOLDER / f"{name}.toml", name)
    title, description = (translate(english.document[key]) for key in ("name", "description"))
    lines = textwrap.wrap(description, 108, break_long_words=False, break_on_hyphens=False)
    heading = f'name = "{title}"\ndescription = """\n' + " \\\n".join(lines) + '\\\n"""'
    text = re.sub(r'name = .*?""".*?"""', lambda _match: heading, english.text, count=1, flags=re.S)
    return replace(Source.from_text(text, name), path=english.path)


def _not_found(written: str, path: Path) -> BroteError:
    # Names are compared without their endings, which would make all of them look alike. Notepad adds ".txt".
    files = sorted(path.parent.glob("*.toml*")) if os.path.isdir(path.parent) else []
    known = {**{name: name for name in example_names()}, **{each.name.partition(".")[0]: str(each) for each in files}}
    if match := closest(path.name.partition(".")[0], known):
        remedy = _('Did you mean "{name}"?', name=known[match])
    else:
        remedy = _('Check the path, or list the examples with "brote examples".')
    return BroteError(_("there is no such file or example.") + " " + remedy, Location(written))
