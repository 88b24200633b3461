"""Sweeps through Snakemake."""

import csv
import math
import os
import shutil
import sys

import pytest
from conftest import PROJECT, need

sys.path.insert(0, str(PROJECT / "pipelines"))
import sweep

PROBLEM = """
constants.rate = 1
equation = { kind = "scalar", flux = "u", source = "-rate * u" }
domain = { x = [0, 1], end_time = 1 }
initial.u = 1
boundary = { left = "periodic", right = "periodic" }
goal.final = "u"
"""
CASES = "name,rate,tolerance,initial.u\nslow,0.5,1e-5\n=1+1 $(x),2,1e-5\nbroken,1,1e-5,1 +\n"
SWEEP = [
    "snakemake",
    "-s",
    "pipelines/Snakefile",
    "--config",
    "problem=p.toml",
    "cases=cases.csv",
    "out=a $b#c",
]
SLURM = "--executor=slurm --jobs=2 --slurm-no-account --slurm-status-command=squeue --seconds-between-status-checks=1"


def run(folder, before, flags):
    (folder / "p.toml").write_text(PROBLEM)
    (folder / "cases.csv").write_text(CASES)
    log = folder.run(*before, *SWEEP, *flags.split(), status=1).stderr
    with (folder / "a $b#c/report.csv").open() as file:
        rows = {row["title"]: row for row in csv.DictReader(file)}
    for title, rate in [("slow", 0.5), ("'=1+1 $(x)", 2)]:
        assert abs(float(rows[title]["value"]) - math.exp(-rate)) <= float(rows[title]["error_bar"]) <= 1e-5
    assert "initial.u" in rows["broken"]["reason"] and rows["broken"]["converged"] == "false"
    return log


def test_a_failed_case_loses_no_other_and_is_the_only_one_to_run_again(folder):
    run(folder, [], "--cores=1")
    age = (folder / "a $b#c/slow/result.json").stat().st_mtime_ns
    (folder / "cases.csv").write_text(CASES.replace("1 +", "2"))
    folder.run(*SWEEP, "--cores=1")
    assert (folder / "a $b#c/slow/result.json").stat().st_mtime_ns == age
    assert "3 of 3 studies converged" in (folder / "a $b#c/report.html").read_text()


def test_a_changed_table_runs_its_case_again_and_a_dropped_case_loses_its_answer(folder):
    def answers(cases, level):
        (folder / "cases.csv").write_text("name,initial.u.table,rate\n" + cases)
        (folder / "start.csv").write_text(f"0,{level}\n1,{level}\n")
        os.utime(folder / "start.csv", (0, 0))
        folder.run(*SWEEP, "--cores=1")
        with (folder / "a $b#c/report.csv").open() as file:
            return [row["value"] and round(float(row["value"]), 9) for row in csv.DictReader(file)]

    (folder / "p.toml").write_text(PROBLEM)
    both = "a,start.csv,0\nb,start.csv,0\n"
    assert answers(both, 1) == [1, 1]
    assert answers("a,start.csv,0\n", 1) == [1, ""]
    assert answers("a,start.csv,0\n", 2) == [2, ""]
    assert answers(both, 1) == [1, 1]


def test_a_sweep_runs_through_slurm(folder):
    need("root and slurm-wlm", os.geteuid() == 0 and shutil.which("slurmctld") is not None)
    flags = f"{SLURM} --slurm-init-seconds-before-status-checks=2 --slurm-pass-command-as-script"
    log = run(folder, ["pipelines/one-node-slurm"], flags)
    assert log.count("has been submitted with SLURM jobid") == 3


@pytest.mark.parametrize(
    "text,encoding",
    [
        ("name,rate\né,0.5\nb,2e-3", "utf-8"),
        ("Runs of May\r\n\r\nName;RATE;\r\né;0,5;\r\n;;\r\nb;2,0D-3;\r\n", "utf-8-sig"),
        ('"name"\t"rate"\n# a note\n"é"\t"0,5"\nb\t0.002', "utf-16"),
        ("name  rate\né  .5\nb  2E-3", "cp1252"),
    ],
)
def test_cases_as_people_save_them_mean_the_same(folder, text, encoding):
    (folder / "p.toml").write_text(PROBLEM)
    (folder / "cases.csv").write_bytes(text.encode(encoding))
    cases = sweep.read_cases(folder / "cases.csv", folder / "p.toml")
    assert cases == {"é": ["title=é", "constants.rate=0.5"], "b": ["title=b", "constants.rate=0.002"]}


@pytest.mark.parametrize(
    "text,cause",
    [
        ("rat\n1", "column `rat`"),
        ("name,rate\na,0,5", "line 2 has a value without a column"),
        ("name,rate\na,1\nA,2", "line 3: the folder `A` is taken"),
        ("rate,constants.rate\n1,2", "two columns"),
        ("rate", "at least one case"),
    ],
)
def test_a_bad_list_of_cases_is_refused_with_its_cause(folder, text, cause):
    (folder / "p.toml").write_text(PROBLEM)
    (folder / "cases.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        sweep.read_cases(folder / "cases.csv", folder / "p.toml")
