"""What the Snakefile needs: the cases of a sweep, what they depend on, and the programs."""

import codecs
import csv
import functools
import hashlib
import io
import re
import shutil
import tomllib
import unicodedata
from pathlib import Path
from typing import Any


def read_text(path: Path) -> str:
    """Text as editors and spreadsheets save it."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


@functools.cache
def read_problem(path: Path) -> dict[str, Any]:
    return tomllib.loads(read_text(path).replace("\xa0", " "))


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """The header and the rows, with their line numbers. The separator is the one that cuts the header into most names."""
    text = unicodedata.normalize("NFC", read_text(path))

    def cut(separator: str) -> list[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]
        widest = max((sum(map(bool, row)) for _, row in rows), default=0)
        # A title above the header fills one cell.
        while len(rows) > 2 and widest > 1 and sum(map(bool, rows[0][1])) == 1 < sum(map(bool, rows[1][1])):
            del rows[0]
        return rows

    def fit(rows: list[tuple[int, list[str]]]) -> tuple[bool, int]:
        names = list(filter(None, rows[0][1])) if rows else []
        return all(re.fullmatch(r"[A-Za-z_][\w.]*", name) for name in names), len(names)

    marked = max(map(cut, ";\t,"), key=fit)
    return marked if fit(marked)[0] else max(marked, cut(" "), key=fit)


def plain(value: str) -> str:
    """Spells a number as TOML does."""
    is_number = re.fullmatch(r"[-+]?\d*[.,]?\d+([dDeE][-+]?\d+)?", value) and not value.isdigit()
    return repr(float(re.sub("[dD]", "e", value.replace(",", ".")))) if is_number else value


def read_cases(path: Path, problem: Path) -> dict[str, list[str]]:
    """For the folder of each case, its values of `--set`."""
    table, constants = read_rows(path), read_problem(problem).get("constants", {})
    if len(table) < 2:
        raise ValueError(f"{path}: needs a header and at least one case")
    (_, header), *rows = table

    def key(column: str) -> str:
        if column.lower() in ("name", "title", "tolerance"):
            return column.lower().replace("tolerance", "adapt.tolerance")
        section, _, name = column.partition(".") if "." in column else ("constants", "", column)
        if section.lower() != "constants":
            return column.lower()
        # A misspelt constant would be a new one, and every case the same.
        matches = [name] if name in constants else [own for own in constants if own.lower() == name.lower()]
        if len(matches) != 1:
            raise ValueError(f"{path}: column `{column}` is neither section.key nor a constant of {problem}")
        return f"constants.{matches[0]}"

    keys = [column and key(column) for column in header]
    if twice := next((key for key in keys if key and keys.count(key) > 1), None):
        raise ValueError(f"{path}: two columns set `{twice}`")
    cases: dict[str, list[str]] = {}
    for number, (line, row) in enumerate(rows, 1):
        if any(cell and not name for name, cell in zip(keys + [""] * len(row), row)):
            raise ValueError(f"{path}: line {line} has a value without a column; check the decimal commas")
        given = {name: cell for name, cell in zip(keys, row) if cell}
        name = given.pop("name", f"case-{number:0{len(str(len(rows)))}}")
        title = given.pop("title", name)
        folder = re.sub(r"[^\w.-]+", "-", name).strip("-.") or f"case-{number}"
        if folder.lower() in [*map(str.lower, cases), "report-plots", "report.html", "report.csv"]:
            raise ValueError(
                f"{path}: line {line}: the folder `{folder}` is taken; give the case another name"
            )
        cases[folder] = [f"title={title}", *(f"{name}={plain(cell)}" for name, cell in given.items())]
    return cases


def tables(problem: Path, changes: list[str]) -> list[Path]:
    """The files that a case may read as tables: those that the problem names, and those that its changes do."""

    def names(value: object) -> list[str]:
        entries = value.items() if isinstance(value, dict) else []
        return [name for key, inner in entries for name in ([str(inner)] if key == "table" else names(inner))]

    def parsed(change: str) -> dict[str, object]:
        path, _, text = change.partition("=")
        key = path.rpartition(".")[2]
        try:
            return {key: tomllib.loads(f"value = {text}")["value"]}
        except tomllib.TOMLDecodeError:
            return {key: text.strip()}

    found = [name for part in [read_problem(problem), *map(parsed, changes)] for name in names(part)]
    return [problem.parent / name for name in found if (problem.parent / name).is_file()]


@functools.cache
def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def text_hash(parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def case_hash(problem: Path, changes: list[str]) -> str:
    """Changes with whatever the case's answer depends on, whatever the times of the files say."""
    return text_hash([changes, *map(file_hash, [problem, *tables(problem, changes)])])


def set_mark(mark: Path) -> None:
    """Makes this file the only one in its folder, so that going back to an earlier hash is a change too."""
    for other in mark.parent.glob("*"):
        other.unlink()
    mark.touch()


def flag_stale(out: Path, marks: dict[str, Path]) -> None:
    """Tells the report of each case that is no longer listed, or that has not run since it changed."""
    for folder in (log.parent for log in out.glob("*/sweep.log")):
        flag, mark = folder / "sweep.stale", marks.get(folder.name)
        if mark is None:
            flag.write_text("it is no longer among the cases\n")
        elif (
            not (folder / "sweep.hash").is_file() or (folder / "sweep.hash").read_text().strip() != mark.name
        ):
            flag.write_text("it failed, or has not run since it changed\n")
        else:
            flag.unlink(missing_ok=True)


def program(name: str, folder: str | None) -> str:
    """From the given folder, or else from PATH or from this checkout's build."""
    built = str(Path(__file__).parents[1] / "target/release")
    found = shutil.which(name, path=folder) or (None if folder else shutil.which(name, path=built))
    if not found:
        raise ValueError(f"`{name}` was not found; run `make build`, or name its folder with bin=")
    return str(Path(found).absolute())
