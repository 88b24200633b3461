"""A scratch folder with the programs on PATH, as a user would have it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
PROGRAMS = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"


def need(what, present=None):
    """Skips a test that lacks a system program. In CI that is a failure."""
    if not (shutil.which(what) if present is None else present):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


class Folder:
    def __init__(self, path):
        self.path = path
        path.mkdir()
        for name in ("data", "pipelines"):
            (path / name).symlink_to(PROJECT / name)
        search = [PROGRAMS, Path(sys.executable).parent, os.environ["PATH"]]
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
        self.environment["PATH"] = os.pathsep.join(map(str, search))

    def __truediv__(self, name):
        return self.path / name

    def run(self, *command, status=0):
        done = subprocess.run(
            command,
            cwd=self.path,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def json(self, *command):
        return json.loads(self.run(*command, "--json").stdout)

    def chain(self, problem, *changes):
        figures = self.json("forward", f"data/{problem}/problem.toml", "-o", "forward.h5", *changes)
        self.run("dual", "forward.h5", "-o", "dual.h5")
        figures |= self.json("estimate", "forward.h5", "dual.h5", "-o", "estimate.h5")
        self.run("adapt", "estimate.h5", "-o", "grid.h5")
        return figures

    def exact(self, problem):
        return json.loads((self / f"data/{problem}/reference.json").read_text())["exact"]


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "é $x #1")
