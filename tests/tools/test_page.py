"""The report in a browser."""

import html
import json
import os
import re

from conftest import need

TITLE = '</title><script>document.title = "run"</script><b>Q&A</b>'
# The page has no script of its own, so this one goes into a copy.
PROBE = """<script>onload = () => {
  const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
  const plots = [...document.querySelectorAll("svg")].map(svg => ({
    texts: [...svg.querySelectorAll("text")].map(text => text.textContent.trim()),
    clipped: [...svg.querySelectorAll("text")].filter(text => text.textContent.trim()
      && !inside(text.getBoundingClientRect(), svg.getBoundingClientRect())).length,
  }));
  document.body.dataset.probe = JSON.stringify({
    plots, title: document.title, lead: document.body.innerText.split("\\n").filter(Boolean).slice(0, 2),
    markup: document.querySelectorAll("b, script").length, fetched: performance.getEntriesByType("resource").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
  });
}</script>"""


def test_chromium_shows_the_answer_first_labelled_plots_and_a_title_as_text(folder):
    need("chromium")
    printed = folder.run(
        "study", "data/river-flood/problem.toml", f"--set=title={TITLE}", "-o", "study"
    ).stdout
    (folder / "alone.html").write_text((folder / "study/report.html").read_text() + PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=600,900 --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    page = folder.run(
        "chromium", *flags.split(), f"--user-data-dir={folder / 'profile'}", (folder / "alone.html").as_uri()
    )
    seen = json.loads(html.unescape(re.search(r'data-probe="([^"]*)"', page.stdout)[1]))
    assert seen["title"] == TITLE and seen["lead"] == [TITLE, printed.splitlines()[-2]]
    assert (seen["markup"], seen["fetched"], seen["overflows"]) == (1, 0, False)
    axes = [{"x", "t", "h"}, {"x", "t", "q"}, {"x", "t", "Δh"}, {"x", "step"}, {"x", "t", "w of h"}]
    axes += [{"t", "boundary data"}, {"t", "CFL number"}, {"t", "η̄_k per unit of time"}, {"x", "cell width"}]
    axes += [{"level", "error in the goal"}]
    for labels, plot in zip(axes, seen["plots"], strict=True):
        assert labels <= set(plot["texts"]) and not plot["clipped"]
