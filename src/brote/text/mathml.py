"""Our LaTeX as MathML, which a browser typesets with no script.

latex2mathml builds the tree, but we write it out: its own writer would turn a user's "<" back into markup.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from html import escape
from itertools import zip_longest
from xml.etree.ElementTree import Element

from latex2mathml import exceptions
from latex2mathml.converter import convert_to_element

from brote.errors import printable
from brote.text.numbers import number

MAX_LATEX = 20_000  # characters
_WIDEST = 48  # signs in a piece that cannot be broken; about two thirds of a printed line
_TOKENS = ("mi", "mn", "mo", "mtext")
_TAGS = (*_TOKENS, "mrow", "mfrac", "msqrt", "msub", "msup", "msubsup", "mspace", "mtable", "mtr", "mtd")
_ATTRIBUTES = ("displaystyle", "form", "mathvariant", "stretchy", "width")
_MISTAKEN = {"¬": "mo", "⌊": "mo", "⌋": "mo", "∞": "mn", "max": "mi"}  # the converter's kinds would space them badly
# The converter's errors have no common base.
_FAULTS: tuple[type[Exception], ...] = (RecursionError, *(e for e in vars(exceptions).values() if isinstance(e, type)))


def mathml(latex: str) -> str | None:
    """Several <math> elements, between which a line can break; or None for what is too large to typeset."""
    if len(latex) > MAX_LATEX:
        return None
    try:
        row = _tidied(convert_to_element(_with_groups_marked(latex))[0])
        lines = ("".join(map(_written, piece)) for piece in _pieces(list(_opened(list(row)))))
        return "<wbr>".join(f'<math displaystyle="true"><mrow>{line}</mrow></math>' for line in lines)
    except _FAULTS:
        return None


def _with_groups_marked(latex: str) -> str:
    """The value that ends a formula is already in the reader's format, where a point may mark thousands."""
    if _decimal_mark() == ".":
        return latex
    return re.sub(r"= -?[1-9]\d{0,2}(\.\d{3})+(\{,\}\d+)?$", lambda value: value[0].replace(".", "{.}"), latex)


def _decimal_mark() -> str:
    return number(0.5)[1]


def _element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    made = Element(tag, attributes)
    made.text = text
    made.extend(children)
    return made


def _tidied(node: Element) -> Element:
    if node.tag in _TOKENS:
        text = node.text or ""
        if node.tag == "mtext":  # a user's words, in which only the converter's own space is a code
            text = text.replace("&#x000A0;", "\u00a0").replace(r"\&", "&")
        else:
            text = re.sub(r"&#x([0-9A-F]{5});", lambda code: chr(int(code[1], 16)), text)
        if node.tag == "mn":
            text = text.replace(".", _decimal_mark())
        capital = node.tag == "mi" and re.fullmatch("[Α-Ω]", text)  # upright, as in TeX
        attributes = {**node.attrib, **({"mathvariant": "normal"} if capital else {})}
        return _element(_MISTAKEN.get(text, node.tag), text=text, **attributes)
    children = [_tidied(child) for child in node]
    if node.tag == "mrow" and children[1:] and all(map(_is_upright, children)) and children[0].tag == "mi":
        return _element("mi", text="".join(each.text or "" for each in children))
    if node.tag == "mtable":
        return _element("mtable", *children, displaystyle="true")
    return _element(node.tag, *(_joined(children) if node.tag in ("mrow", "mtd") else children), **node.attrib)


def _is_upright(node: Element) -> bool:
    return node.tag == "mn" or (node.get("mathvariant") == "normal" and (node.text or "").isascii())


def _joined(row: list[Element]) -> Iterator[Element]:
    """With 96{,}015 as one number, 1.2e-7 as a power of ten, and a minus that only negates close to its term."""
    codes = "".join(map(_code, row))
    for found in re.finditer(r"(9(?:,9)*)(e-?9)?|.", codes):
        if not found[1]:
            node, before = row[found.start()], codes[: found.start()][-1:]
            yield _element("mo", text="−", form="prefix") if found[0] == "-" and before in ("", "=", "(") else node
            continue
        yield _element("mn", text=_text(row[slice(*found.span(1))]))
        if found[2]:
            yield _element("mo", text="×")
            power = _element("mn", text=_text(row[found.start(2) + 1 : found.end(2)]))
            yield _element("msup", _element("mn", text="10"), power)


def _code(node: Element) -> str:
    text = _text([node])
    if node.tag == "mn":
        return "9"
    if node.tag == "mrow" and text in (",", "."):
        return ","
    codes = {("mi", "e"): "e", ("mo", "−"): "-", ("mo", "="): "=", ("mo", "("): "("}
    return codes.get((node.tag, text), "x")


def _text(nodes: Iterable[Element]) -> str:
    return "".join(text for node in nodes for text in node.itertext())


def _width(node: Element) -> int:
    if node.tag == "mfrac":
        return max(map(_width, node))
    return len(node.text or "") + (node.tag == "mo") + sum(map(_width, node))


def _opened(row: list[Element]) -> Iterator[Element]:
    """A browser breaks no formula. So a bracket too wide for a line is undone, and a fraction written as [a] / [b]."""
    for node, after in zip_longest(row, row[1:]):
        if node.tag not in ("mrow", "mfrac") or _width(node) <= _WIDEST:
            yield node
        elif node.tag == "mrow":
            yield from _opened([_sign(each.text) if each.get("stretchy") else each for each in node])
        else:
            above, below = ([_sign("["), *_opened([each]), _sign("]")] for each in node)
            ratio = [*above, _sign("/"), *below]
            ends_term = after is None or after.text in ("=", "+", "−", ")")
            yield from ratio if ends_term else [_sign("("), *ratio, _sign(")")]


def _sign(text: str | None) -> Element:
    return _element("mo", text=text, stretchy="false")


def _pieces(row: list[Element]) -> Iterator[list[Element]]:
    piece: list[Element] = []
    for node in row:
        if piece and node.tag == "mo" and node.text in ("=", "+", "−", "/") and node.get("form") != "prefix":
            yield piece
            piece = [_element("mo", text=node.text, form="infix", stretchy="false")]
        elif node.tag == "mspace" and sum(map(_width, piece)) > _WIDEST // 2:
            yield [*piece, node]
            piece = []
        else:
            piece.append(node)
    yield piece


def _written(node: Element) -> str:
    tag = node.tag if node.tag in _TAGS else "mrow"
    attributes = "".join(f' {key}="{escape(node.attrib[key])}"' for key in _ATTRIBUTES if key in node.attrib)
    return f"<{tag}{attributes}>{escape(printable(node.text or ''))}{''.join(map(_written, node))}</{tag}>"
