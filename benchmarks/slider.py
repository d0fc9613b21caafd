"""From a slider's move to the redrawn plot, in Chromium, against Plotly redrawing the same figure by itself."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile

from measuring import print_machine, print_table, verdict

MOVES, ROUNDS = 31, 3
CASES = (
    ("sir", "beta", None),
    ("spain", "gamma", None),
    ("mexico-city", "a", None),
    ("mexico-city", "a", "All together"),
)
QUIET = ["--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-component-update"]

# Each clock stops once the browser has painted, and the next move follows at once, as in a drag.
MEASURE = """async (slider, moves) => {
    const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const plot = document.querySelector(".js-plotly-plot");
    const [whole, alone, middle] = [[], [], Number(slider.value)];
    for (let move = 1; move <= moves; move++) {
        const drawn = new Promise(done => document.addEventListener("drawn", done, { once: true }));
        const began = performance.now();
        slider.value = middle + (move - 0.5 * moves + 0.7) * slider.step;
        slider.dispatchEvent(new Event("input"));
        await drawn;
        await painted();
        whole.push(performance.now() - began);
        await (await import("/static/draft.js")).settled();
    }
    for (let move = 1; move <= moves; move++) {
        const data = plot.data.map(trace => ({ ...trace, y: trace.y?.map(y => y && y * 1.001) }));
        const began = performance.now();
        await Plotly.react(plot, data, { ...plot.layout });
        await painted();
        alone.push(performance.now() - began);
    }
    return [whole, alone];
}"""


def measure(chromium: str, example: str, parameter: str, tab: str | None) -> tuple[list[float], list[float]]:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "brote", "app", example, "--no-browser", "--port", "0", "--lang", "en"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.PIPE, env={**os.environ, "BROTE_DATA_DIR": folder}) as server,
        sync_playwright() as playwright,
    ):
        try:
            assert server.stdout is not None
            browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
            page = browser.new_page(viewport={"width": 1360, "height": 900})
            page.goto(server.stdout.readline().split()[-1].decode())
            page.locator(".verdict[data-epidemic]").wait_for()
            if tab:
                page.get_by_role("button", name=tab).click()
            page.locator('.result[aria-busy="false"] .js-plotly-plot').wait_for()
            whole, alone = page.get_by_label(f"Slider for {parameter}", exact=True).evaluate(MEASURE, MOVES)
        finally:
            server.terminate()
    return whole, alone


def main() -> None:
    chromium = os.environ.get("BROTE_CHROMIUM") or shutil.which("chromium")
    if chromium is None:
        print("The slider is not measured: Chromium is not on PATH, nor named in BROTE_CHROMIUM.\n")
        return
    rows = []
    rounds = [[measure(chromium, *case) for case in CASES] for _ in range(ROUNDS)]
    for place, (example, _parameter, tab) in enumerate(CASES):
        whole, alone = ([time for each in rounds for time in each[place][kind]] for kind in (0, 1))
        median, floor = statistics.median(whole), statistics.median(alone)
        times = [f"{each:.0f} ms" for each in (median, statistics.quantiles(whole, n=10)[-1], floor)]
        label = f"`{example}`" + (f", {tab.lower()}" if tab else "")
        rows.append([label, *times, f"{median / floor:.1f}", verdict(median, 100, at_least=False)])
    print_table(["Slider of", "Median", "Slowest tenth", "Plotly alone", "Ratio", "Target, ms"], rows)


if __name__ == "__main__":
    print_machine()
    main()
