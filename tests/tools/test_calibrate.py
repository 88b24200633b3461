"""The example that fits a roughness with SciPy."""

import json
import sys

import pytest


def test_the_roughness_that_made_a_record_is_found_again(folder):
    folder.run("study", "--example", "river")
    folder.run("study", "river.toml", "--set=constants.n=0.042", "-o", "truth")
    record = ["truth/gauges.csv", "--at=12400", "--column=surface at 12400"]
    fitted = folder.run(sys.executable, "pipelines/examples/calibrate.py", "river.toml", *record).stdout
    assert json.loads(fitted)["n"] == pytest.approx(0.042, rel=5e-3)
