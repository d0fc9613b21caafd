"""Whole pieces of work in a real browser."""

import datetime
import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from served import SIR, Server

import brote

pytestmark = pytest.mark.xdist_group("app")


def curves(user, task="simulate"):
    return (
        user.result(task).locator(".js-plotly-plot").evaluate("plot => plot.data.filter(trace => trace.y?.length > 9)")
    )


def test_mexico_city_from_the_gallery_to_a_saved_figure(user, tmp_path):
    page = user.page
    expect(page.locator(".thumbnail img").first).to_be_visible()
    user.press("Influenza in Mexico City, 2014")
    expect(page.locator(".verdict")).to_contain_text("2.8There will be an epidemic")
    cards = page.locator(".headline")
    expect(cards.nth(0)).to_contain_text("Deaths6,562")  # the study's 6,565.31, less the 3 at the start
    expect(cards.nth(2)).to_contain_text("Deaths5,233")
    peaks = {each["name"]: max(each["y"]) for each in curves(user)}
    assert peaks == pytest.approx({"nothing": 176872, "before": 102025, "after": 121480}, rel=1e-4)

    user.field("before").uncheck()
    expect(cards).to_have_count(2)
    user.field("Slider for Coverage").press("Home")
    expect(cards.nth(1)).to_contain_text("no change")
    user.press("Undo")
    expect(cards.nth(1)).to_contain_text("Deaths5,233")

    user.press("All together")
    user.field("Log scale").check()
    assert user.result("simulate").locator(".js-plotly-plot").evaluate("plot => plot.layout.yaxis.type") == "log"
    assert len(curves(user)) == 10
    for item, start in {"Plot as PNG": b"\x89PNG", "Plot as SVG": b"<?xml", "Plot as PDF": b"%PDF"}.items():
        saved = user.save("simulate", item, tmp_path)
        assert saved.read_bytes().startswith(start)
        assert saved.stem == "influenza-in-mexico-city-2014-compartments"
    table = pd.read_csv(user.save("simulate", "Table as CSV", tmp_path))
    assert table.groupby("scenario").D.last().to_dict() == pytest.approx(
        {"nothing": 6565.31, "after": 5236.43}, abs=0.01
    )
    assert openpyxl.load_workbook(user.save("simulate", "Tables for Excel", tmp_path)).sheetnames

    user.press("Table")
    user.press("Next")
    expect(page.locator(".rows")).to_contain_text("Rows 101 to 200 of 702")


def test_a_fit_from_an_uploaded_spreadsheet(user, tmp_path):
    truth = brote.Model.from_toml(SIR).with_parameters(beta=0.45).run(until=60)
    counts = np.random.default_rng(1).poisson(truth.series("new(infection)")[1:])
    book = openpyxl.Workbook()
    book.active.append(["Invented cases"])
    book.active.append(["fecha", "casos", "pruebas"])
    for day, count in enumerate(counts):
        book.active.append([datetime.date(2024, 1, 1) + datetime.timedelta(day), int(count), 500])
    book.save(tmp_path / "casos año.xlsx")

    user.open_text(tmp_path, SIR)
    user.go("Fit")
    user.choose("Choose a file", tmp_path / "casos año.xlsx")
    expect(user.result("data")).to_contain_text('The time is in "fecha"')
    user.field("casos").check()
    user.field("Kind of data").select_option("poisson")
    user.field("Include beta").check()
    user.enter("beta: to", "1,5")
    user.enter("Periods to forecast", "7")
    user.press("Fit the model")
    fit = user.result("fit")
    expect(fit).to_contain_text("Fitted to 60 observations of casos")
    user.press("Forecast")
    assert len(pd.read_csv(user.save("fit", "Table as CSV", tmp_path))) == 7

    user.press("Adopt the estimates")
    expect(user.page.locator(".toast")).to_contain_text("The model now has these values")
    adopted = tomllib.loads(user.text())
    assert adopted["parameters"]["beta"] == pytest.approx(0.45, rel=0.02)
    assert adopted["fit"]["estimate"]["beta"]["max"] == 1.5
    assert "# per day" in user.text()


def test_save_restart_reopen(visit, tmp_path):
    with Server(tmp_path / "data", "island-fit") as first:
        user = visit(first)
        user.enter("beta", "0.5")
        text, infections = user.text(), user.result("simulate").locator(".lead .value").inner_text()
        user.page.reload()
        assert user.result("simulate").locator(".lead .value").inner_text() == infections
        assert user.text() == text
        user.press("Save run")
        user.enter("Name", "<b>Island</b> =1+1")
        expect(user.page.locator(".toasts")).to_contain_text("is saved in the history")
        user.page.close()

    with Server(tmp_path / "data") as second:
        user = visit(second)
        user.page.get_by_role("link", name="History").click()
        user.field("<b>Island</b> =1+1").check()
        assert len(curves(user, "overlay")) == 1
        user.page.locator(".runs summary").click()
        exported = user.download(lambda: user.press("Export everything (zip)"), tmp_path)
        assert any(name.endswith("island-fit.csv") for name in zipfile.ZipFile(exported).namelist())
        user.press("Reopen <b>Island</b> =1+1")
        assert user.result("simulate").locator(".lead .value").inner_text() == infections
        assert user.text() == text
        user.go("Fit")
        expect(user.result("data")).to_contain_text("Times: 19")

        user.go("History")
        user.page.locator(".runs summary").click()
        user.press("Delete")
        user.press("Delete", user.page.get_by_role("dialog"))
        expect(user.page.locator("#view-history")).to_contain_text("Nothing is saved yet")
        user.page.close()
    assert brote.History(tmp_path / "data").list() == ()


def test_in_spanish_on_a_phone(visit, server, tmp_path):
    user = visit(server, width=360, height=740)
    page = user.page
    user.press("Español")
    expect(page.locator("html")).to_have_attribute("lang", "es")
    user.press("Gripe en España, por 100.000 habitantes")
    expect(page.locator(".verdict")).to_contain_text("1,04Habrá")
    expect(page.locator(".headline").first).to_contain_text("Infecciones8.085")
    expect(user.result("simulate")).to_contain_text("Tiempo (semanas)")

    user.go("Modelo")
    expect(user.field("gamma")).to_have_value("3,47")
    user.enter("Cobertura", "0,35")
    user.enter("S", "99.986")
    user.press("Guardar")
    expect(page.locator(".toasts")).to_contain_text('"S" tiene un valor que no se aceptó')
    user.press("99986")
    assert tomllib.loads(user.text())["compartments"]["S"] == 99986
    assert "[interventions.campaña]" in user.text().replace('"', "")
    assert "coverage = 0.35" in user.text()

    for view in ("Simular", "Analizar", "Métodos", "Ajuste", "Economía", "Sensibilidad", "Historial", "Modelo"):
        user.go(view)
        if view == "Analizar":
            expect(user.result("analyze").locator("math").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360, view
        assert not re.search(r"\b(the|of|and|with)\b", page.locator("body").inner_text()), view
        unnamed = "all => all.filter(each => !each.labels.length && !each.ariaLabel).map(each => each.outerHTML)"
        assert page.locator("input, select, textarea").evaluate_all(unnamed) == []


def test_the_other_questions_and_the_report(user, tmp_path):
    page = user.page
    user.open_text(tmp_path, SIR)
    user.press("Add a vaccination campaign")
    user.go("Solvers")
    user.press("Compare the methods")
    expect(user.result("solvers").locator("table").first).to_contain_text("rk89")

    user.go("Economics")
    user.enter("Willingness to pay for a QALY", "1000")
    user.field("Put a price on").select_option(label="Each dose of campaign")
    user.press("Add: Put a price on")
    user.enter("Cost", "10")
    user.field("Put a price on").select_option(label="Each passage through infection")
    user.press("Add: Put a price on")
    page.get_by_role("group", name="Each passage through infection").get_by_label("QALYs lost").fill("0.1")
    user.press("Evaluate")
    expect(user.result("economics").locator(".verdict")).to_contain_text('the best choice is "intervention"')
    expect(page.locator(".best")).to_contain_text("Cost30,000")  # 30 % of 10,000 people, at 10 each

    user.go("Sensitivity")
    user.field("Outcome").select_option("r0")
    user.enter("Samples", "64")
    user.press("Find what matters")
    expect(user.result("sensitivity").locator("table").first).to_contain_text("gamma")
    user.enter("beta", "0.4")
    expect(user.result("sensitivity")).to_contain_text("have changed since this result", use_inner_text=True)
    user.press("Try a range")
    expect(user.result("sweep").locator(".js-plotly-plot")).to_be_visible()
    user.press("Find the best")
    user.field("Include campaign.coverage").check()
    user.field("Limits, one on each line").fill("doses(campaign) <= 2000")
    user.press("Find the best choice")
    user.press("Adopt the best choice")
    expect(page.locator(".toast")).to_contain_text("The model now has these values")
    assert tomllib.loads(user.text())["interventions"]["campaign"]["coverage"] == pytest.approx(0.2, abs=1e-4)

    report = user.download(lambda: user.press("Report"), tmp_path).read_text(encoding="utf-8")
    assert "<math" in report
    assert "QALY" in report
