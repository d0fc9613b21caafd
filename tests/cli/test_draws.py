import json

import pytest

from brote.cli.main import main


def test_draws_are_summed_up_and_a_line_left_out_is_told(tmp_path, capsys):
    (file := tmp_path / "draws.csv").write_text("Draws of last week\ncampaign.coverage,I\n0,14\n0.2,14\n0.2,14\n")
    assert main(["run", "spain", "--draws", str(file), "--json"]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)["scenarios"]["intervention"]["quantiles"]["infections"]
    assert found["median"] == pytest.approx(2071.104, rel=1e-6)
    assert printed.err.count("Draws of last week") == 1
