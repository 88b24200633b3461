"""Installs cmake from PyPI into a folder, without root, for the bundled HDF5."""

import subprocess
import sys
import tempfile
from pathlib import Path


def succeeds(*command: str) -> bool:
    return subprocess.run(command, check=False, capture_output=True).returncode == 0


def find_pip(scratch: str) -> list[str]:
    """A command that runs pip. Debian's Python comes without pip and venv, but its wheel needs no root."""
    if succeeds(sys.executable, "-m", "pip", "--version"):
        return [sys.executable, "-m", "pip"]
    if succeeds(sys.executable, "-m", "venv", scratch):
        return [str(Path(scratch, "bin", "python")), "-m", "pip"]
    succeeds("sh", "-c", 'cd "$0" && apt-get download python3-pip-whl && dpkg -x ./*.deb .', scratch)
    for wheel in Path(scratch).glob("usr/share/python-wheels/pip-*.whl"):
        return [sys.executable, str(wheel / "pip")]
    sys.exit("Found no HDF5, cmake 3.26, pip or venv. Install one of them, such as libhdf5-dev.")


def main(folder: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        install = ["install", "--quiet", "--upgrade", "--target", folder, "cmake>=3.26,<4"]
        sys.exit(subprocess.run([*find_pip(scratch), *install], check=False).returncode)


if __name__ == "__main__":
    main(sys.argv[1])
