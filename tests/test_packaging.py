"""The wheel, used from outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instalación")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder


def test_the_wheel_carries_every_file_of_the_package(installed):
    def files(package):
        return {path.relative_to(package) for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc"}

    assert files(installed / "brote") == files(ROOT / "src" / "brote")


def test_the_wheel_runs_the_main_job_in_spanish(installed, tmp_path):
    program = (
        "import sys, brote; from brote.cli.main import main; print(brote.__file__, file=sys.stderr); sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", program, "run", "spain", "--lang", "es", "--json", "--out", "gripe.png"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(installed)},
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    document = json.loads(done.stdout)
    assert str(installed) in done.stderr
    assert "España" in document["name"]
    assert document["scenarios"]["intervention"]["infections"] == pytest.approx(2071.104, rel=1e-6)
    assert (tmp_path / "gripe.png").stat().st_size > 10_000


def test_a_plain_run_imports_no_heavy_library():
    program = "import sys; from brote.cli.main import main; main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", program, "run", "spain", "--json"], capture_output=True, text=True, check=True
    )
    assert not {"scipy", "pandas", "xarray", "matplotlib", "sympy", "rich", "babel", "tomlkit"} & set(
        done.stderr.split()
    )
