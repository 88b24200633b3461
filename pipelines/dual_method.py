"""Runs one dual method on a solution, and prints the estimate's figures with the seconds that `dual` took."""

import json
import subprocess
import sys
import tempfile
import time

programs, forward, name = sys.argv[1:]
method, _, refinement = name.partition("refined-")
changes = (
    ["dual.method=refined", f"dual.refinement={refinement}"] if refinement else [f"dual.method={method}"]
)
with tempfile.TemporaryDirectory() as scratch:
    dual, begun = f"{scratch}/dual.h5", time.perf_counter()
    subprocess.run(
        [f"{programs}/dual", forward, "--quiet", "-o", dual, *(f"--set={c}" for c in changes)], check=True
    )
    seconds = time.perf_counter() - begun
    text = subprocess.check_output(
        [f"{programs}/estimate", forward, dual, "--json", "-o", f"{scratch}/estimate.h5"]
    )
print(json.dumps(json.loads(text) | {"seconds": seconds}))
