"""Installs cmake from PyPI into a folder, without root, for the bundled HDF5."""

import subprocess
import sys
import tempfile
from pathlib import Path


def succeeds(*command: str) -> bool:
    return subprocess.run(command, check=False, capture_output=True).returncode == 0


def main(folder: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        python = sys.executable
        if not succeeds(python, "-m", "pip", "--version"):
            if not succeeds(python, "-m", "venv", scratch):
                sys.exit("Found no HDF5, cmake 3.26, pip or venv. Install one of them, such as libhdf5-dev.")
            python = str(Path(scratch, "bin", "python"))
        install = ["install", "--quiet", "--upgrade", "--target", folder, "cmake>=3.26,<4"]
        sys.exit(subprocess.run([python, "-m", "pip", *install], check=False).returncode)


if __name__ == "__main__":
    main(sys.argv[1])
