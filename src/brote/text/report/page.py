"""A report as one HTML file, with no script and nothing to fetch. Every string in it is text, never markup."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from brote.language import _, current_language
from brote.text.tables import Part, Table, as_html, fitting, parts_html

STAMP = '<meta name="generator" content="Brote'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PAPER_WIDTH = 110  # characters
_TOO_WIDE = 640  # pixels; shrunk to a phone's width it could not be read, so there it scrolls
_SHORT_TABLE = 16  # rows that are kept on one page


@dataclass(frozen=True)
class Image:
    content: bytes
    media_type: str
    width: int  # CSS pixels
    height: int


@dataclass(frozen=True)
class Figure:
    """`narrow` is the same figure laid out for a phone. `moving` takes its place on a screen."""

    caption: str
    alternative: str
    image: Image
    narrow: Image | None = None
    moving: Image | None = None


@dataclass(frozen=True)
class Numbers:
    """The headline: each is a label, a value and a remark."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Finding:
    """A paragraph whose opening words stand out."""

    opening: str
    text: str


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Listing:
    """Text as it is typed. With a `file`, it can be downloaded under that name."""

    text: str
    file: str | None = None


Block = Part | Figure | Numbers | Finding | Notice | Listing


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]


def report_html(title: str, byline: str, version: str, sections: Sequence[Section]) -> str:
    figures = count(1)
    links = "".join(f'<a href="#{each.key}">{as_html(each.title)}</a>' for each in sections)
    body = "\n".join(
        f'<section id="{each.key}"><h2>{as_html(each.title)}</h2>\n'
        + "\n".join(_html(block, figures) for block in each.blocks)
        + "</section>"
        for each in sections
    )
    return f"""<!doctype html>
<html lang="{current_language()}">
<head>
<meta charset="utf-8">
{STAMP} {as_html(version)}">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{as_html(title)}</title>
<style>
{Path(__file__).with_suffix(".css").read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{as_html(title)}</h1><p>{as_html(byline)}</p>
<nav aria-label="{as_html(_("Contents"))}">{links}</nav></header>
<main>
{body}
</main>
</body>
</html>
"""


def _html(block: Block, figures: Iterator[int]) -> str:
    if isinstance(block, Figure):
        return _figure(block, next(figures))
    if isinstance(block, Finding):
        return f"<p><b>{as_html(block.opening)}</b> {_prose(block.text)}</p>"
    if isinstance(block, str):
        return f"<p>{_prose(block)}</p>"
    if isinstance(block, Notice):
        return f'<p class="notice">{as_html(block.text)}</p>'
    if isinstance(block, Listing):
        return _listing(block)
    if isinstance(block, Numbers):
        items = ("<div><dt>{}</dt><dd>{}</dd><dd>{}</dd></div>".format(*map(as_html, each)) for each in block.items)
        return f'<dl class="numbers">{"".join(items)}</dl>'
    if isinstance(block, Table):
        kept = ' class="short"' * (sum(map(len, block.sections)) <= _SHORT_TABLE)
        return "".join(f"<div{kept}>{parts_html([piece])}</div>" for piece in fitting(block, _PAPER_WIDTH))
    return parts_html([block], under=2)


def _prose(text: str) -> str:
    return as_html(text).replace(" %", "\u00a0%").replace(" – ", "\u00a0–\u00a0")


def _listing(listing: Listing) -> str:
    html = f"<pre>{as_html(listing.text.strip())}</pre>"
    if not listing.file:
        return html
    address, label = _address(listing.text.encode(), "application/toml"), _("Download {file}", file=listing.file)
    return f'<p class="download"><a download="{as_html(listing.file)}" href="{address}">{as_html(label)}</a></p>{html}'


def _figure(figure: Figure, position: int) -> str:
    def source(image: Image, key: str) -> str:
        return f'{key}="{_address(image.content, image.media_type)}" width="{image.width}" height="{image.height}"'

    narrow = (
        f'<source media="screen and (max-width: 34rem)" {source(figure.narrow, "srcset")}>' if figure.narrow else ""
    )
    if figure.moving:
        narrow += (
            f'<source media="screen and (prefers-reduced-motion: no-preference)" {source(figure.moving, "srcset")}>'
        )
    picture = f'<picture>{narrow}<img alt="{as_html(figure.alternative)}" {source(figure.image, "src")}></picture>'
    label = as_html(_("Figure {number}.", number=position))
    if not (figure.narrow or figure.moving) and figure.image.width > _TOO_WIDE:
        picture = f'<div class="wide">{picture}</div>'
    return f"<figure>{picture}<figcaption><b>{label}</b> {as_html(figure.caption)}</figcaption></figure>"


def _address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
