"""The decks of a built site in Chromium. Run with `make check-site`."""

import re

import pytest
from browser import SITE, address, browser, visit

__all__ = ["address", "browser", "visit"]  # fixtures
pytestmark = [pytest.mark.site, pytest.mark.parametrize("lecture", [1, 2, 3])]

OVERFLOWING = """() => Reveal.getSlides().flatMap((slide, i) => {
    Reveal.slide(i);
    const room = slide.querySelector('.columns'), edge = room.getBoundingClientRect();
    const outside = [...room.querySelectorAll('.column > *, pre code, mjx-container')]
        .map(part => part.getBoundingClientRect())
        .some(box => box.bottom > edge.bottom + 1 || box.right > edge.right + 1);
    return outside ? [i + 1] : [];
})"""
STEPS_ALL_SHOW = """[...document.querySelectorAll('.fragment')]
    .every(step => getComputedStyle(step).visibility == 'visible')"""


def test_a_deck_is_whole_and_fits_from_disk(visit, lecture):
    name = f"slides/lecture-{lecture}.html"
    assert f'href="{name}"' in (SITE / "teaching.html").read_text("utf-8")
    page = visit(name, f"{SITE.as_uri()}/")
    page.wait_for_selector(".reveal.ready")
    assert not page.locator(".missing").all_text_contents()
    assert not re.search(r"\{\{|\}`", page.text_content(".slides"))
    assert not page.locator(".math:not(:has(mjx-container)), mjx-merror").count()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("Reveal.getSlides().every(s => Reveal.getSlideNotes(s).length > 30)")
    assert not page.evaluate(OVERFLOWING)


@pytest.mark.parametrize(("query", "pages"), [("", 1), ("&showNotes=separate-page", 2)])
def test_a_deck_prints_a_slide_to_a_page(visit, lecture, query, pages):
    page = visit(f"slides/lecture-{lecture}.html?print-pdf{query}")
    page.wait_for_selector(".pdf-page")
    printed = re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))
    assert page.evaluate(STEPS_ALL_SHOW)
    assert len(printed) == pages * page.locator(".sheet").count()
