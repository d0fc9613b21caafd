"""How to get a report's results again, told without a word about the user's folders."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator, Sequence

from brote.errors import BroteError
from brote.language import _
from brote.model.portable import MODEL_FILE, plain_name, plain_names, portable_text, written_names
from brote.model.source import Source
from brote.text.report.page import Block, Listing, Notice
from brote.text.tables import Heading, as_html

FITTED_FILE = "fitted.toml"


def reproduction(source: Source, commands: Sequence[str], version: str, seed: int | None) -> Iterator[Block]:
    """`seed` is None where nothing was random."""
    written = written_names(source)
    plain = plain_names(written.values(), [FITTED_FILE])
    randomness = _("Nothing in it is random.") if seed is None else _("Seed: {seed}.", seed=seed)
    yield f"{_('This report was made with Brote {version}.', version=version)} {randomness}"
    yield _("Save the text at the end as {file}. The first command makes this report again:", file=MODEL_FILE)
    yield Listing("\n".join(commands))
    if written:
        yield Heading(_("Data"))
        yield _("These files go in the same folder. Their SHA-256 checksums show whether you have the same ones.")
    for file_name, key in {each: key for key, each in written.items()}.items():
        try:
            with source.existing_file(key).open("rb") as file:
                yield Listing(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {plain[file_name]}")
        except (BroteError, OSError):
            yield Notice(_('"{name}" could not be read.', name=plain[file_name]))
    yield Heading(_("The model file"))
    yield Listing(portable_text(source, plain), MODEL_FILE)


def without_folders(html: str, source: Source) -> str:
    """Messages name files by their paths, which tell of the user's machine. Only the names are left."""
    written = written_names(source)
    plain = plain_names(written.values(), [FITTED_FILE])
    names = {str(path): plain_name(str(path)) for path in (source.file, source.path) if path}
    for key, given in written.items():
        path = source.named_file(key)
        names |= {str(each): plain[given] for each in (given, *((path, path.absolute()) if path else ()))}
    shown = {as_html(path): as_html(short) for path, short in names.items() if re.search(r"\w.*[/\\].|[/\\].*\w", path)}
    if not shown:
        return html
    paths = "|".join(map(re.escape, sorted(shown, key=len, reverse=True)))
    # Tags and the style sheet are matched so as to be passed over.
    pattern = rf"(?s:<style>.*?</style>)|<[^>]*>|{paths}"
    return re.sub(pattern, lambda found: shown.get(found[0], found[0]), html)
