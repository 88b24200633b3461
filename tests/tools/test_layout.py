"""How the source files depend on each other."""

import re
from collections import defaultdict

import pytest
from conftest import PROJECT

ITEM = re.compile(r"^(?:pub(?:\(\w+\))? )?(?:struct|enum|trait|fn|const|type) (\w+)", re.MULTILINE)
IMPORT = re.compile(r"^use ((?:crate|super|self)::[^;]+|[a-z_]+::[^;]+);", re.MULTILINE)


@pytest.mark.parametrize("crate", sorted(path.name for path in (PROJECT / "crates").iterdir()))
def test_no_two_files_import_each_other(crate):
    files = [path for path in (PROJECT / "crates" / crate / "src").rglob("*.rs") if path.stem != "tests"]
    texts = {path: path.read_text().split("mod tests {")[0] for path in files}
    owners = defaultdict(set)
    for path, text in texts.items():
        for name in ITEM.findall(text):
            owners[name].add(path)
    imports, modules = set(), {path.stem for path in files}
    for path, text in texts.items():
        for words in (re.findall(r"\w+", line) for line in IMPORT.findall(text)):
            if words[0] in ("crate", "super") or f"mod {words[0]};" in text:
                for candidates in (owners[name] - {path} for name in words[1:] if name not in modules):
                    named = {owner for owner in candidates if owner.stem in words}
                    imports |= {(path, owner) for owner in named or candidates}
    assert not [(a.name, b.name) for a, b in imports if (b, a) in imports]
