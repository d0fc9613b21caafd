from html.parser import HTMLParser

import pytest

from brote.api import report_writing


class Read(HTMLParser):
    """A report's tags, and the text of each section."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.listings, self._section = [], {}, [], "head"
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._section = dict(attributes)["id"] if tag == "section" else self._section

    def handle_data(self, data):
        self.text[self._section] = self.text.get(self._section, "") + " " + data.replace("\u00a0", " ")
        if self.tags and self.tags[-1][0] == "pre" and data.strip():
            self.listings.append(data)


@pytest.fixture
def read():
    return lambda report: Read(report if isinstance(report, str) else report.to_html())


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes nearly all of a report's time. The kind of each plot stands in its place."""
    monkeypatch.setattr(report_writing, "_figures", lambda kind, make: [f"[plot {kind}]"])
