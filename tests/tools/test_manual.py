"""Runs the commands of the manual."""

import re

import pytest
from conftest import PROJECT

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def blocks(page):
    """Those marked `sh` or `python` are run. `shell` marks the commands that build or install."""
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


# tests/tutorial.rs follows the tutorial.
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p) and p.stem != "tutorial"], ids=lambda page: page.stem
)
def test_the_commands_of_a_page_succeed_in_their_order(folder, page):
    for language, text in blocks(page):
        folder.run(*(["bash", "-ec"] if language == "sh" else ["python3", "-c"]), text)


def test_every_link_leads_to_a_file_and_its_heading():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ], page.name
