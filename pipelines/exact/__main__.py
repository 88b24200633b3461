"""Writes each exact goal into its problem's reference.json. Run it as `make references`."""

import json

from . import physics, plane, scalar, systems

for module in [scalar, systems, physics, plane]:
    for path in sorted(scalar.DATA.glob("*/reference.json")):
        exact = getattr(module, path.parent.name.replace("-", "_"), None)
        if exact and exact.__module__ == module.__name__:
            reference = json.loads(path.read_text(encoding="utf-8"))
            reference |= {"exact": float(f"{exact():.13g}"), "source": f"{module.__name__}.{exact.__name__}"}
            lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in reference.items())
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
