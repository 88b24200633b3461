"""Sets the results of paper.mk beside the paper's figures, as CSV files and as text."""

import csv
import json
import math
import sys
from itertools import pairwise
from pathlib import Path

Row = dict[str, float]
Table = dict[str, Row]


def last_level(out: Path, run: str, exact: float) -> Row:
    return with_error(
        json.loads((out / run / "result.json").read_text(encoding="utf-8"))["levels"][-1], exact
    )


def with_error(row: Row, exact: float) -> Row:
    error = exact - row["goal"]
    return row | {
        "error": error,
        "effectivity": row["eta"] / error,
        "relative_k": row["eta_bar_k"] / row["goal"],
        "relative_h": row["eta_bar_h"] / row["goal"],
    }


def with_orders(table: Table) -> Table:
    """Each row halves the step or the cell width of the row before."""
    for before, row in pairwise(table.values()):
        for part in "kh":
            row[f"order_{part}"] = math.log2(before[f"eta_bar_{part}"] / row[f"eta_bar_{part}"])
    return table


def show(column: str, row: Row) -> str:
    if column not in row:
        return "-"
    if column == "goal":
        return f"{row[column]:.9g}"
    if column.startswith("order") or column in ("effectivity", "seconds"):
        return f"{row[column]:.2f}"
    whole = column.endswith(("cells", "steps"))
    return f"{row[column]:{'.0f' if whole else '.3g' if column.endswith('cfl') else '.2e'}}"


def publish(path: Path, title: str, names: str, ours: Table, paper: Table) -> str:
    """Writes the CSV file, and returns the table as text."""
    columns = names.split()
    quoted = [column for column in columns if any(column in row for row in paper.values())]
    lines = [["run", *columns]]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(lines[0] + [f"paper_{column}" for column in quoted])
        for run, row in ours.items():
            theirs = paper.get(run, {})
            writer.writerow([run, *(row.get(c) for c in columns), *(theirs.get(c) for c in quoted)])
            lines.append([run, *(show(column, row) for column in columns)])
            if theirs:
                lines.append(["  the paper", *(show(column, theirs) for column in columns)])
    first, *widths = (max(map(len, cells)) + 2 for cells in zip(*lines))
    text = [line[0].ljust(first) + "".join(map(str.rjust, line[1:], widths)) for line in lines]
    return "\n".join(["", f"{title} ({path})", *text, ""])


def main(reference_file: Path, out: Path) -> None:
    reference = json.loads(reference_file.read_text(encoding="utf-8"))

    def runs(names: str) -> Table:
        return {run: last_level(out, run, reference["exact"]) for run in names.split()}

    examples = runs("example-1 example-2 cells-320 example-3-sixteenth example-3-same")
    decay = "cells steps eta_bar_k order_k eta_bar_h order_h"
    text = publish(
        out / "table-1.csv",
        f"Table 1: uniform explicit steps; the exact goal is {reference['exact']}",
        "cells steps goal error eta_k eta_h eta eta_bar_k eta_bar_h effectivity",
        runs("cells-20 cells-40 cells-80 cells-160 cells-320"),
        {f"cells-{cells}": row for cells, row in reference["table_1"].items()},
    )
    text += publish(
        out / "decay-time.csv",
        "Refinement in time alone; the paper finds orders 1 and 0",
        decay,
        with_orders(runs("cells-20 cfl-0.4 cfl-0.2 cfl-0.1")),
        {},
    )
    text += publish(
        out / "decay-space.csv",
        "Refinement in space alone; the paper finds orders 0 and 2",
        decay,
        with_orders(runs("fixed-steps-20 fixed-steps-40 cells-80")),
        {},
    )
    text += publish(
        out / "examples.csv",
        "Examples 1 to 3; relative means eta_bar / goal",
        "cells steps implicit_steps min_cfl max_cfl eta_bar_k relative_k relative_h error",
        {run.replace("cells-320", "example-3-explicit"): row for run, row in examples.items()},
        reference["examples"],
    )
    methods = {
        path.stem.removeprefix("dual-"): path.read_text("utf-8") for path in sorted(out.glob("dual-*.json"))
    }
    text += publish(
        out / "dual-methods.csv",
        "The four ways to get the dual, on 80 cells, with the time of the dual stage",
        "error eta eta_bar effectivity seconds",
        {method: with_error(json.loads(figures), reference["exact"]) for method, figures in methods.items()},
        {},
    )
    (out / "tables.txt").write_text(text + "\ndocs/paper.md explains the differences.\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
