"""How pages look on a screen, a phone and paper, and the mixer. Run with `make check-site`."""

import json
import re
import shutil

import numpy as np
import pytest
from browser import SITE, address, browser, visit, visitor

from aenmf_lib.base.locations import book_sources

__all__ = ["address", "browser", "visit"]  # fixtures
pytestmark = pytest.mark.site

PHONE = {"width": 390, "height": 800}
LAPTOP = {"width": 1366, "height": 768}

# Set into a built page, so that these tests do not depend on what the chapters say.
SPECIMEN = r"""
<section id="specimen"><h2>Second</h2><h3>Third</h3><h4>Fourth</h4>
<p><span class="math">\(V^\top\)</span></p>
<div class="math" id="short">\[\frac{V W^\top}{H W W^\top}\]</div>
<div class="math" id="wide"><span class="eqno">(1.1)</span>\[WIDE\]</div>
<details><summary>Folded</summary><div class="math" id="folded">\[WIDE\]</div></details>
<div class="math" id="endless">\[WIDE + WIDE + WIDE\]</div>
</section>
""".replace("WIDE", " + ".join("abcdefghijk"))


@pytest.fixture(scope="module")
def specimen(browser, address):
    html = (SITE / "theory.html").read_text(encoding="utf-8")
    html = html.replace("</article>", f"{SPECIMEN}</article>")
    with visitor(browser, address) as visit:
        page = visit("genindex.html")
        page.route(
            "**/theory.html", lambda route: route.fulfill(body=html, content_type="text/html")
        )
        page.goto(address + "theory.html")
        page.evaluate("MathJax.startup.promise")
        yield page


def style(locator, name):
    return locator.evaluate("(e, name) => parseFloat(getComputedStyle(e)[name])", name)


def page_with_tabs():
    return next(p.name for p in sorted(SITE.glob("*.html")) if b"sd-tab-set book" in p.read_bytes())


# Every page


def test_nothing_clips_the_top_of_a_formula(specimen):
    clipped = specimen.locator("#specimen mjx-math").evaluate_all(
        """all => all.filter(formula => [formula.parentNode, formula.closest('.math')].some(box =>
            getComputedStyle(box).overflowY != 'visible' && formula.checkVisibility() &&
            formula.getBoundingClientRect().top - box.getBoundingClientRect().top < 3)).length"""
    )
    assert not clipped


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_lower_heading_is_smaller_and_no_heavier(specimen, screen):
    specimen.set_viewport_size(screen)
    headings = [specimen.locator(f"article h{level}").last for level in (1, 2, 3, 4)]
    assert all(np.diff([style(heading, "fontSize") for heading in headings]) < 0)
    assert all(np.diff([style(heading, "fontWeight") for heading in headings]) <= 0)


def test_a_wide_equation_shrinks_to_fit_a_phone_while_it_stays_legible(specimen):
    def scale(name):
        formula = specimen.locator(f"#{name} mjx-math")
        return style(formula, "fontSize") / style(formula.locator(".."), "fontSize")

    specimen.set_viewport_size(PHONE)
    specimen.click("#specimen summary")
    specimen.wait_for_function(
        """[...document.querySelectorAll(':is(#wide, #folded) mjx-container')]
        .every(box => box.scrollWidth <= box.clientWidth)""",
        timeout=5000,
    )
    assert 2 / 3 < scale("endless") < scale("wide") < scale("short") == 1
    specimen.set_viewport_size(LAPTOP)
    assert scale("wide") == 1


def test_a_tap_enlarges_a_figure_on_a_phone_only(specimen):
    specimen.set_viewport_size(PHONE)
    figure = specimen.locator(".book-figure:has(> p > img):visible").first
    image = figure.locator("img")
    whole = image.bounding_box()["width"]
    image.click(position={"x": whole - 10, "y": 20})
    assert image.bounding_box()["width"] > 700 and image.bounding_box()["x"] < -300
    assert specimen.evaluate("document.documentElement.scrollWidth <= innerWidth")
    figure.get_by_role("button").press("Enter")
    assert image.bounding_box()["width"] == whole
    specimen.set_viewport_size(LAPTOP)
    assert not figure.get_by_role("button").count()


def test_paper_gets_every_tab_in_light_colours_and_no_side_bar(visit):
    page = visit(page_with_tabs())
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.get_attribute("html", "data-theme") == "light"
    assert not page.locator(":is(.bd-sidebar-primary, .bd-sidebar-secondary):visible").count()
    assert page.locator("h1:visible").count() == 1
    assert page.locator(".sd-tab-content").evaluate_all(
        "tabs => tabs.map(t => getComputedStyle(t))"
        ".every(tab => tab.display == 'block' && tab.breakInside == 'avoid')"
    )
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.get_attribute("html", "data-theme") == "dark"


# The mixer

MIXER_PAGE = """<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<body style="margin: 0; font-family: sans-serif">
<link rel="stylesheet" href="_static/mixer/mixer.css"><div class="mixer">
<script type="application/json">DATA</script></div>
<script defer src="_static/mixer/mixer.js"></script>"""
SUBSTITUTIONS = ["C>A", "C>G", "C>T", "T>A", "T>C", "T>G"]


def mixer_data(names):
    rng = np.random.default_rng(0)
    signatures = rng.dirichlet(np.full(96, 0.1), len(names))
    answer = 403 + 500 * np.arange(len(names))  # between the sliders' steps
    return {
        "channels": [f"{a}[{s}]{b}" for s in SUBSTITUTIONS for a in "ACGT" for b in "ACGT"],
        "colours": np.repeat(["cyan", "black", "red", "grey", "green", "pink"], 16).tolist(),
        "signatures": [
            {"name": name, "values": values.tolist()}
            for name, values in zip(names, signatures, strict=True)
        ],
        "tumour": rng.poisson(answer @ signatures).tolist(),
        "answer": answer.tolist(),
    }


@pytest.fixture
def open_mixer(browser, tmp_path):
    """Gives a function that writes a page with a mixer, and opens it from disk."""
    shutil.copytree(book_sources() / "book/_static/mixer", tmp_path / "_static/mixer")
    with visitor(browser, f"{tmp_path.as_uri()}/") as visit:

        def open_mixer(data, width=750):
            embedded = json.dumps(data).replace("<", "\\u003c")
            (tmp_path / "mixer.html").write_text(MIXER_PAGE.replace("DATA", embedded), "utf-8")
            page = visit("mixer.html")
            page.set_viewport_size({"width": width, "height": 800})
            return page

        yield open_mixer


def set_sliders(page, amounts):
    for slider, amount in zip(page.get_by_role("slider").all(), amounts, strict=True):
        slider.fill(str(amount))
    return page.get_by_role("status").inner_text()


def bar_heights(page, kind):
    bars = page.locator(f".mixer-{kind} rect")
    return np.array(bars.evaluate_all("all => all.map(bar => bar.getAttribute('height'))"), float)


def test_the_mixer_draws_and_measures_the_mix(open_mixer):
    data = mixer_data(["ageing", "smoking", "sunlight"])
    page = open_mixer(data)
    assert set_sliders(page, [0, 0, 0]) == "100% of the mutations are still unexplained."

    amounts, tumour = [800, 200, 600], np.array(data["tumour"])
    mix = np.array(amounts) @ [signature["values"] for signature in data["signatures"]]
    under, over = (
        np.maximum(gap, 0).sum() / tumour.sum() * 100 for gap in (tumour - mix, mix - tumour)
    )
    words = set_sliders(page, amounts)
    assert words.startswith(f"{under:.0f}% of") and words.endswith(f"overshoots by {over:.0f}%.")
    unit = bar_heights(page, "tumour").max() / tumour.max()
    np.testing.assert_allclose(bar_heights(page, "tumour"), unit * tumour)
    np.testing.assert_allclose(bar_heights(page, "mix"), np.minimum(unit * mix, 1))

    assert set_sliders(page, [400, 900, 1400]).startswith("A close match!")
    assert "close" not in set_sliders(page, [2000, 2000, 2000])  # covering is not matching


def test_the_mixer_works_by_keyboard_and_shows_the_exact_answer(open_mixer):
    page = open_mixer(mixer_data(["ageing", "smoking"]))
    counts = page.locator(".mixer-count")
    opening = counts.all_inner_texts()
    for key in ["Tab", "Home", "ArrowRight"]:
        page.keyboard.press(key)
    slider = page.get_by_role("slider", name="Mutations from ageing")
    assert slider.get_attribute("aria-valuetext") == "10 mutations"
    for key in ["Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    assert counts.all_inner_texts() == ["403", "903"]
    assert page.get_by_role("status").inner_text().startswith("This is the true mix.")
    page.keyboard.press("Enter")
    assert counts.all_inner_texts() == opening
    assert page.get_by_role("img", name="Bar chart of a tumour").count() == 1


@pytest.mark.parametrize("rank", [1, 3, 5, 9])
def test_the_mixer_fits_a_first_screen_and_a_phone(open_mixer, rank):
    page = open_mixer(mixer_data([f"process {k}" for k in range(rank)]))
    assert page.get_by_role("slider").count() == rank
    assert page.locator(".mixer").bounding_box()["height"] <= 340
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.get_by_role("slider").last.bounding_box()["width"] > 150


def test_the_mixers_sliders_stay_put(open_mixer):
    page = open_mixer(mixer_data(["SBS1: ageing", "SBS4: tobacco smoke", "SBS7a: sunlight"]))
    places = []
    for amount in (0, 200, 2000):
        set_sliders(page, [amount] * 3)
        places.append([slider.bounding_box() for slider in page.get_by_role("slider").all()])
    assert places[0] == places[1] == places[2]


def test_the_mixer_takes_names_as_text_and_bears_an_empty_tumour(open_mixer):
    name = '<b>"bold"</b> &amp; </script>'
    page = open_mixer(mixer_data([name]) | {"tumour": [0] * 96, "answer": [0]})
    assert page.inner_text(".mixer-name") == name and not page.locator("b").count()
    assert "NaN" not in page.inner_html(".mixer")


@pytest.mark.parametrize("name", ["theory", "scorecard", "twins"])
def test_figures_are_numbered_in_order_within_their_chapter(name):
    page = (SITE / f"{name}.html").read_text("utf-8")
    chapter = re.search(r'<h1><span class="section-number">(\d+)\.', page)[1]
    numbers = re.findall(r"<strong>Figure ([\d.]+)\.</strong>", page)
    assert numbers and numbers == [f"{chapter}.{i + 1}" for i in range(page.count("book-caption"))]
