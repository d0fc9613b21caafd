"""Pages as HTML: their structure, and formulas as MathML."""

from xml.etree.ElementTree import fromstring

import pytest

from brote.language import speaking
from brote.model.notation import latex_name
from brote.text.tables import Heading, Mathematics, Page, Table


def shown(*parts):
    return fromstring(Page("Title", parts).to_html().replace("<wbr>", ""))


def tokens(latex):
    return [node.text for node in shown(Mathematics("plain", latex)).iter() if node.tag.startswith("m") and node.text]


def test_tables_have_headers_and_no_styles():
    page = shown(Heading("A"), Heading("B", 2), Table(["", "baseline"], [[["Peak", "3"], ["  day", "7"]]]))
    assert [node.tag for node in page] == ["h4", "h5", "h6", "div"]
    assert [(node.tag, node.text, node.attrib) for node in page.iter() if node.tag in ("th", "td")] == [
        ("td", None, {}),
        ("th", "baseline", {"scope": "col", "class": "number"}),
        ("th", "Peak", {"scope": "row"}),
        ("td", "3", {"class": "number"}),
        ("th", "day", {"scope": "row", "class": "detail"}),
        ("td", "7", {"class": "number"}),
    ]


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (latex_name("beta_h"), ["β", "h"]),
        (latex_name("población"), ["población"]),
        (latex_name("birth_rate2"), ["birth_rate2"]),
        ("x = 96{,}015.5", ["x", "=", "96,015.5"]),
        ("x = 1{,}2e-7", ["x", "=", "1,2", "×", "10", "−7"]),
        (r"2\,e - 7", ["2", "e", "−", "7"]),
    ],
)
def test_names_and_numbers_stay_whole(latex, expected):
    assert tokens(latex) == expected


def test_in_spanish_a_point_only_marks_thousands():
    with speaking("es"):
        assert tokens(r"x = 1.125\,y = 285.714{,}2") == ["x", "=", "1,125", "y", "=", "285.714,2"]
        assert tokens("x = 0.125") == ["x", "=", "0,125"]


@pytest.mark.parametrize("name", ["<b>x</b>", "a &lt; b", "</math><img src=x>", "&#x0003C;b", 'a"b', "{a}_$"])
def test_a_name_stays_text(name):
    assert "".join(tokens(latex_name(name))).replace("\u00a0", " ") == name


def test_a_wide_fraction_can_break_and_keeps_its_meaning():
    terms = " + ".join(["a"] * 30)
    latex = rf"\frac{{{terms}}}{{b + c}}\,x"
    assert "".join(tokens(latex)) == f"([{terms.replace(' ', '')}]/[b+c])x"
    assert len(list(shown(Mathematics("", latex)).iter("math"))) > 30


@pytest.mark.parametrize("latex", [r"\sqrt{" * 2000 + "x" + "}" * 2000, "x + " * 9000, r"\left( x"], ids=len)
def test_what_cannot_be_typeset_is_shown_as_text(latex):
    assert shown(Mathematics("a < b", latex)).find("div/code").text == "a < b"
