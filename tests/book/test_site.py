"""A built site in Chromium. Run with `make check-site`."""

import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from browser import SITE, address, browser, visit

__all__ = ["address", "browser", "visit"]  # fixtures
pytestmark = pytest.mark.site

MOVED = {
    f"{old}-{cohort}.html": new
    for old, new in (("cohort", "paper"), ("cosmic", "matches"))
    for cohort in ("ovary", "prostate", "uterus")
}
PAGES = sorted(
    path.relative_to(SITE).as_posix()
    for path in [*SITE.glob("*.html"), *SITE.glob("docs/*.html")]
    if path.stat().st_size > 500  # the smaller ones only redirect
)


def test_there_is_a_site():
    assert "index.html" in PAGES and len(PAGES) > 25


@functools.cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]*)"', path.read_text(encoding="utf-8")))


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, address, name):
    page = visit(name)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        if link.startswith(address):
            parts = urlsplit(link.removeprefix(address))
            target = SITE / unquote(parts.path)
            assert target.is_file(), link
            assert not parts.fragment or unquote(parts.fragment) in anchors(target), link
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt.length > 9)")
    assert not page.locator(".math:not(:has(mjx-container)), mjx-merror, .output.stderr").count()

    article = page.locator("article, #main-content").first.text_content()
    for blemish in (
        str(Path.home()) + "/",
        str(SITE.parent),
        "site-packages",
        "fit/s]",
        "Warning:",
    ):
        assert blemish not in article
    prose = " ".join(page.locator("#main-content p").all_text_contents())
    assert not re.findall(r"\bnan\b|\{(?:term|eq|ref|cite)|\$\$", prose)

    # Figures have dark ink, so the dark theme must leave them their white ground.
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    assert page.evaluate(
        """[...document.querySelectorAll('article img, .interactive')].map(e => getComputedStyle(e))
        .every(s => s.backgroundColor == 'rgb(255, 255, 255)' && s.filter == 'none')"""
    )

    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=5000)
    page.wait_for_function(
        "[...document.querySelectorAll('.main-svg')].every(e => e.clientWidth <= 375)", timeout=5000
    )


def test_old_addresses_still_lead_somewhere(browser, address):
    page = browser.new_page()
    for old, new in MOVED.items():
        assert page.request.get(address + old).ok
        if old not in PAGES:
            assert f"url={new}.html" in (SITE / old).read_text()
    if "cohort-ovary.html" not in PAGES:
        page.goto(address + "cohort-ovary.html")
        page.wait_for_url(address + "paper.html")


def test_search_finds_convex(visit):
    visit("search.html?q=convex").wait_for_selector("ul.search a[href*='theory.html']")


def drawing(page):
    return page.locator(".interactive .cartesianlayer").first.inner_html()


@pytest.mark.parametrize("from_disk", [False, True])
@pytest.mark.parametrize("name", ["theory.html", "simulation.html"])
def test_slider_changes_its_figure(visit, address, name, from_disk):
    page = visit(name, f"{SITE.as_uri()}/" if from_disk else address)
    assert page.locator("script[src*='plotly']").count() == 1
    assert page.locator("mjx-container").count() > 5
    before = drawing(page)
    page.locator(".slider-rail-touch-rect").click(position={"x": 20, "y": 15}, force=True)
    page.wait_for_function(
        "before => document.querySelector('.interactive .cartesianlayer').innerHTML != before",
        arg=before,
    )


def test_each_explorer_menu_changes_the_figure(visit):
    page = visit("explorer.html")
    seen = {drawing(page)}
    for menu in page.locator(".interactive select").all():
        menu.select_option(index=1)
        seen.add(drawing(page))
    assert len(seen) == 4


@pytest.mark.parametrize("name", ["theory", "cosmic-breast100"])
def test_downloaded_notebook_runs_with_plain_papermill(tmp_path, name):
    shutil.copyfile(SITE / "_sources" / f"{name}.ipynb", tmp_path / "in.ipynb")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb"]
    command += ["-p", "profile", "smoke"] if name.startswith("cosmic") else []
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert "image/png" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
