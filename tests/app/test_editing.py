"""The forms and the text, in a real browser."""

import re
import tomllib

import pytest
from playwright.sync_api import expect
from served import SIR

import brote

pytestmark = pytest.mark.xdist_group("app")


def infections(user):
    return user.result("simulate").locator(".lead .value").all_inner_texts()


def test_forms_and_text_stay_in_step_and_keep_comments(user, tmp_path):
    page = user.page
    user.open_text(tmp_path, SIR)
    user.press("Add a vaccination campaign")
    user.field("Before or after the outbreak begins").select_option(label="before the outbreak begins")
    user.enter("Begins", "12")
    user.enter("Coverage", "45 %")
    user.enter("Name of beta", "β")
    before = infections(user)
    user.field("Time unit").select_option("week")
    assert infections(user) == before
    user.field("Time unit").select_option("day")
    user.press("Add a compartment")
    user.unfold("Flows")
    user.press("Add a flow")
    user.unfold("Scenarios")
    user.press("Add a scenario")
    written = tomllib.loads(user.text())
    assert [written["interventions"]["campaign"][key] for key in ("start", "coverage")] == [-12, 0.45]
    assert written["flows"] == {
        "infection": "S -> I : β * S * I / N",
        "recovery": "I -> R : gamma * I",
        "flow": "R -> X : rate * R",
    }
    assert list(written["scenarios"]) == ["nothing", "everything", "scenario"]
    assert {"# A town of ten thousand.", "# per day"} <= {line[line.find("#") :] for line in user.text().splitlines()}

    before = infections(user)
    user.enter("Efficacy", "1,5")
    assert infections(user) == before
    expect(user.field("Efficacy")).to_have_attribute("aria-invalid", "true")
    assert tomllib.loads(user.text()) == written
    user.press("Remove campaign")
    assert "campaign" not in user.text()

    user.press("Text")
    editor = user.field("The model's file")
    expect(editor).to_have_value(user.text())
    editor.fill(SIR.replace("gamma * I", "gama * I"))
    expect(page.locator(".source .error")).to_contain_text('Did you mean "gamma"?')
    user.press("Go to line 16", page.locator(".source"))
    page.wait_for_function(
        "area => area.value.slice(area.selectionStart, area.selectionEnd).startsWith('recovery')",
        arg=editor.element_handle(),
    )
    editor.fill(SIR.replace("0.3", "0.05"))
    user.press("Form")
    expect(user.field("beta")).to_have_value("0.05")
    expect(page.locator(".verdict")).to_contain_text("There will be no epidemic")


def test_what_is_typed_is_read_or_asked_about(user):
    cases = {
        "0,25": 0.25,
        "1.234,5": 1234.5,
        "1,234.5": 1234.5,
        "1 000 000": 1e6,
        "1.000.000": 1e6,
        "1.125": 1.125,
        "0,125": 0.125,
        "-2,5e-3": -0.0025,
        "7,5 %": 0.075,
        "800,000": [800000, 800],
        "800.000": [800000, 800],
        "1,2,3": [],
        "1 / (2,5 days)": "1 / (2.5 days)",
        "max(0,5) * 1,5": "max(0,5) * 1.5",
        "max(0,5, x)": [],
        "beta / 96,015": [],
        "c[1,2]": "c[1,2]",
    }
    script = """async texts => {
        const { typed } = await import('/static/numbers.js');
        return texts.map(text => { try { return typed(text); } catch (unclear) { return unclear.choices; } });
    }"""
    assert dict(zip(cases, user.page.evaluate(script, list(cases)), strict=True)) == cases


def test_a_slow_reply_never_overwrites_a_newer_one(user, tmp_path):
    user.open_text(tmp_path, SIR)
    user.enter("beta", "0.2")
    newest = infections(user)
    held = []
    user.page.route("**/api/work/simulate", held.append, times=1)
    with user.page.expect_request("**/api/work/simulate"):
        user.enter("beta", "0.9")
    user.enter("beta", "0.2")
    assert infections(user) == newest
    held[0].continue_()
    user.page.wait_for_timeout(300)
    assert infections(user) == newest


def test_long_work_shows_progress_and_can_be_cancelled(user, tmp_path):
    user.open_text(tmp_path, SIR + 'method = "rk4"\nstep = 0.0005\nevery = 1\n')
    user.go("Sensitivity")
    user.enter("Samples", "16384")
    user.press("Find what matters")
    expect(user.page.get_by_role("progressbar", name="Simulating").first).to_be_visible()
    user.press("Cancel", user.page.locator("#view-sensitivity"))
    expect(user.result("sensitivity")).to_contain_text("Cancelled.")


def test_names_stay_text(user, tmp_path):
    markup = "<img src=x onerror=alert(1)><a href='/y'>z</a>"
    model = SIR.replace("A town", markup) + f'[scenarios.one]\n[scenarios."{markup}"]\nset = {{ beta = 0.2 }}\n'
    user.open_text(tmp_path, f'description = "{markup}"\n{model}')
    panel = user.result("simulate")
    for place in (user.page.locator("header h1"), user.page.locator(".description"), panel.locator(".legend")):
        expect(place).to_contain_text(markup)
    expect(panel.locator("thead")).to_contain_text(markup)
    expect(user.page.locator("img[src=x], [href='/y']")).to_have_count(0)


def test_a_model_in_another_encoding_asks_for_its_data(user, tmp_path):
    text = SIR.replace("A town", "Población") + '[fit]\ndata = "datos/casos.csv"\n'
    (tmp_path / "modelo.toml").write_text(text, encoding="utf-16", newline="\r\n")
    (tmp_path / "otro.csv").write_text("día;casos\n1;2\n2;3,5\n3;7\n", encoding="cp1252")
    user.choose("Open a model file", tmp_path / "modelo.toml")
    user.choose("Attach datos/casos.csv", tmp_path / "otro.csv")
    assert user.text() == text
    user.go("Fit")
    expect(user.result("data")).to_contain_text('The time is in "día"')

    weeks = "".join(f"{week},{week**2}\n" for week in range(1, 12))
    (tmp_path / "weekly.csv").write_text(f"week,total\n{weeks}")
    user.choose("Choose another file", tmp_path / "weekly.csv")
    user.press("It is a running total")
    fit = tomllib.loads(user.text())["fit"]
    assert (fit["time_unit"], fit["observe"]["total"]["value"]) == ("week", "cumulative(infection)")


def test_values_by_group_are_edited_as_tables_and_mapped(user):
    user.press(brote.examples()["regions"])
    before = infections(user)
    user.enter("people[Island]", "1 000 000")
    assert infections(user) != before
    assert brote.Model.from_toml(user.text(), files=brote.load("regions").files).value("people[Island]") == 1e6
    user.press("Map")
    expect(user.result("simulate").locator(".slider-container")).to_be_visible()


def test_chance_and_an_animated_lattice(user, tmp_path):
    user.open_text(tmp_path, SIR.replace("9990", "599").replace("I = 10", "I = 1"))
    user.unfold("Method and chance")
    user.field("Method").select_option("gillespie")
    user.enter("Find the chance that", "I > 100")
    expect(user.page.locator(".verdict")).to_contain_text("chance may end it early")
    early, passed = re.findall(r"(?:early|100)([\d.]+)", user.result("simulate").locator(".headline").text_content())
    # One case with R0 = 3 dies out a third of the time; three standard errors of 200 runs are 10 points.
    assert (float(early), float(passed)) == pytest.approx((33.3, 66.7), abs=10)

    user.enter("Number of runs", "5")
    user.field("Method").select_option("network")
    user.field("Network").select_option("lattice")
    user.press("Network")
    expect(user.result("simulate").locator(".slider-container")).to_be_visible()
