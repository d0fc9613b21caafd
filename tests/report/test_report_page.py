"""A whole report, with its figures, as a page."""

import pytest

import brote

MARKUP = '</title><img src=x onerror="alert(1)">$x$ & <b>'


@pytest.fixture(scope="module")
def report():
    with brote.language.speaking("en"):
        dose = {"kind": "vaccination", "from": "S", "to": "R", "pace": "proportional", "coverage": 0.2, "duration": 9}
        measures = {"<i>dose</i>": dose, "masks": {"kind": "change", "set": {"beta": "beta / 2"}, "duration": 9}}
        scenarios = {MARKUP: {"interventions": list(measures)}}
        tables = {"name": MARKUP, "description": MARKUP, "interventions": measures, "scenarios": scenarios}
        return brote.Report(brote.load("sir").with_tables(**tables))


def test_names_stay_text_and_nothing_is_fetched(report, read):
    page = read(report)
    assert not {tag for tag, _attributes in page.tags} & {"script", "i", "iframe"}
    assert not any(key.startswith("on") for _tag, attributes in page.tags for key in attributes)
    addresses = [each[key] for _tag, each in page.tags for key in ("src", "srcset", "href") if key in each]
    assert all(each.startswith(("data:", "#")) for each in addresses)
    assert all(MARKUP in page.text[key] for key in ("head", "model", "results"))
    assert "url(" not in page.text["head"]


def test_each_figure_has_a_caption_and_a_text_alternative(report, read):
    page = read(report)
    texts = [attributes["alt"] for tag, attributes in page.tags if tag == "img"]
    assert len(texts) == [tag for tag, _attributes in page.tags].count("figcaption") == 7
    start = brote.load("sir").compartments["S"]
    assert any(f"People against Time (days). S goes from {start:,.0f} to" in text for text in texts)


def test_it_fits_a_phone_and_a_sheet_of_paper(report, browser, tmp_path):
    address, heard = report.save(tmp_path / "report.html").as_uri(), []
    with browser.new_page(viewport={"width": 360, "height": 700}) as page:
        page.on("request", lambda request: heard.append(request.url))
        page.on("console", lambda message: heard.append(message.text))
        page.goto(address)
        assert page.title() == MARKUP
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 657, "height": 900})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") == 657
    assert [each for each in heard if not each.startswith("data:")] == [address]
