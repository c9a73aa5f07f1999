"""Filling the decks in from executed chapters."""

import re
import shutil

import pytest
from nbformat import v4

from aenmf_lib.base.locations import book_sources
from aenmf_lib.publishing.slides import Edition, filled, write_decks


def output(data, **role):
    return v4.new_output("display_data", data, metadata={"aenmf": role})


OUTPUTS = [
    output({"image/png": "QQ==", "text/plain": "Red bars"}, tab="ovary", name="red"),
    output({"image/png": "Qg==", "text/plain": "Red bars"}, tab="C\\-NMF", name="red"),
    output({"image/png": "Qw==", "text/plain": "Blue bars, not red"}, name="blue"),
    output({"text/markdown": ""}, check=["It holds"], holds=True),
    output({"text/markdown": "- One.\n- See [two](deep.ipynb)."}, title="Takeaways"),
]
CELLS = [
    v4.new_markdown_cell("It holds."),
    v4.new_code_cell('page.check("It holds")\npage.check("It fails")', outputs=OUTPUTS),
]
CHAPTERS = {"a": v4.new_notebook(cells=CELLS)}


@pytest.fixture
def deck(tmp_path):
    """Writes a deck, and returns its slides' HTML and the problems."""
    shutil.copy(book_sources() / "book/slides/deck.html", tmp_path)

    def deck(source, **edition):
        (tmp_path / "talk.md").write_text(source, "utf-8")
        problems = write_decks(tmp_path, CHAPTERS, tmp_path / "out", Edition(**edition))
        page = (tmp_path / "out/talk.html").read_text("utf-8")
        return re.findall(r"(?s)<section>(.*?)</section>", page), problems

    return deck


def test_a_figure_is_the_first_tab_and_says_which(tmp_path):
    slide = filled("{{figure a: Red}}", CHAPTERS, tmp_path)
    assert (tmp_path / re.search('src="(.*?)"', slide)[1]).read_bytes() == b"A"
    assert "<figcaption>ovary<" in slide


@pytest.mark.parametrize(("name", "content"), [("red", b"A"), ("red/C-NMF", b"B"), ("blue", b"C")])
def test_a_figure_goes_by_its_name_before_any_phrase(tmp_path, name, content):
    slide = filled("{{figure a: " + name + "}}", CHAPTERS, tmp_path)
    assert (tmp_path / re.search('src="(.*?)"', slide)[1]).read_bytes() == content


def test_a_check_marks_its_slide_only_if_it_fails(deck):
    slides, problems = deck("A\n---\nA{{check a: It holds}}\n---\nA\nNotes: {{check a: It fails}}")
    assert slides[0] == slides[1] and 'class="set-aside"' in slides[2]
    assert [(p.words[:16], p.excused) for p in problems] == [("talk.md, slide 3", True)]


@pytest.mark.parametrize(
    ("markup", "cause"),
    [
        ("{{figure a: bleu}}", "Did you mean 'blue'"),
        ("{{figure a: red/uterus}}", 'no figure "red/uterus"'),
        ("{{figure b: red}}", "there is no chapter b"),
        ("{{check a: It hold}}", "Did you mean 'It holds'"),
        ("{{takeaway a: 3}}", 'no takeaway "3"'),
        ("{{figrue a: red}}", "is no figure, check or takeaway"),
        ("![A cat](cat.png)", 'no picture "cat.png"'),
        ("![A deck](deck.html)", "no PNG, SVG or JPEG"),
    ],
)
def test_what_is_missing_is_reported_with_its_deck_and_slide(deck, markup, cause):
    slides, (problem,) = deck(f"# Talk\n\n---\n\n## Here\n\n{markup}")
    assert problem.words.startswith("talk.md, slide 2 (Here): ") and cause in problem.words
    assert not problem.excused and 'class="missing"' in slides[1]


@pytest.mark.parametrize("name", ["a cat.png", "pictures/é.svg", "cat.JPG"])
def test_a_picture_beside_the_source_travels_with_the_deck(deck, tmp_path, name):
    (tmp_path / "pictures").mkdir()
    (tmp_path / name).write_bytes(b"cat")
    (slide,), problems = deck(f"Above\n![A cat](<{name}>)\nBelow")
    copy = tmp_path / "out" / re.search('<figure><img src="(.*?)"', slide)[1]
    assert copy.read_bytes() == b"cat" and copy.suffix == name[-4:].lower() and not problems


def test_nothing_in_fenced_code_is_markup(deck):
    code = "---\n|||\nNotes: <b>\nSource: x\n{{figure a: red}}\n![a](b)\n"
    (slide,), problems = deck(f"```\n{code}```")
    assert code.replace("<b>", "&lt;b&gt;") in slide and not problems


def test_a_takeaway_goes_by_position_and_its_links_lead_to_the_site(tmp_path):
    assert filled("{{takeaway a: 2}}", CHAPTERS, tmp_path) == "See [two](../deep.html)."


@pytest.mark.parametrize("which", ["figure a: bars", "figure a: x", "figure b: x", "takeaway a: 3"])
def test_an_ambiguous_or_missing_reference_leaves_a_notice(tmp_path, which):
    assert 'class="missing"' in filled("{{" + which + "}}", CHAPTERS, tmp_path)


@pytest.mark.parametrize("lecture", [1, 2, 3])
def test_a_lecture_is_planned_for_ninety_minutes_with_work_for_the_class(lecture):
    book = book_sources() / "book"
    plan = (book / "teaching.md").read_text("utf-8").split(f"## Lecture {lecture}")[1]
    assert sum(map(int, re.findall(r"^\| (\d+) \|", plan.split("\n## ")[0], re.M))) == 90
    deck = (book / "slides" / f"lecture-{lecture}.md").read_text("utf-8")
    minutes = [int(minute) for minute in re.findall(r"About minute (\d+)", deck)]
    assert len(minutes) == deck.count("## Work it out") >= 6 and minutes == sorted(minutes)
