"""The steps of "Adapting the course", on the teachers' page. One small course is built twice."""

import re
import shutil

import pytest
from small_book import write_cells, write_contents, write_deck, write_sources

from aenmf_lib.base.errors import BuildError, InputError
from aenmf_lib.base.locations import book_sources, files_under
from aenmf_lib.cli import main
from aenmf_lib.publishing import build as building
from aenmf_lib.publishing import findings
from aenmf_lib.publishing.chapters import Book
from aenmf_lib.publishing.execute import read_notebook
from aenmf_lib.publishing.students import markdown_for_students, notebook_for_students

START = [
    "# Start\n\nSee [the *deep* end](deep.ipynb#deep) and {eq}`depth`. It is a line.",
    """>>> import pandas as pd
from matplotlib.figure import Figure
from aenmf_lib import page
page.parameters(globals())
page.show_tabs({"x": Figure(), "y": Figure((1, 1))}, "Lines", "Two lines", name="lines")
page.show(Figure(), "Tucked caption", "Nothing", folded="A *side* look")
page.say("Generated: [a link](deep.ipynb).")""",
    "```{exercise}\n:label: ex-one\n\nQuestion one\n```\n\n"
    "```{solution-start} ex-one\n:class: dropdown\n```\n\nsecretprose\n\n$$\nx\n$$ (inside)",
    ">>> page.table(pd.DataFrame({'secretcode': [1]}), 'A table')",
    "```{solution-end}\n```\n\nAfterwards, {eq}`inside`.",
]
DEEP = """# Going deep

(bottom)=
## The bottom

$$
y
$$ (depth)

```{prf:theorem} Depth
:label: theorem
True.
```

```{exercise}
:label: ex-deep
Dive.
```"""
PAGES = {
    "second.md": """# Second

{ref}`ex-deep`; {prf:ref}`theorem`; {ref}`so low <bottom>`; [down](#bottom); {doc}`deep`;
{term}`words <word>`; `[code](deep.ipynb)`.

[Worked answers](problems-solutions.md); {download}`lab <lab.ipynb>`;
{download}`solved lab <lab-solutions.ipynb>`.

```{exercise}
:label: ex-two
Question two
```

````{solution} ex-two
```python
secretnested
```
secretlast
````

<!-- teachers only -->
secretadvice
<!-- end -->

The end.""",
    "notation.md": "# Words\n\n```{glossary}\nword\n  A word.\n```",
    "problems-solutions.md": "# Answers\n\nsecretsheet",
    "projects.md": "# Projects\n\n{download}`Start here <projects/topics.ipynb>`",
    "../docs/manual.md": "# Manual\n\n[Up there](../notation.md)",
}
DECK = """# Talk

{{figure start: lines/y}}

Notes: secretnote

---

## Dropped

{{figure deep: net}}

[Read on](deep.ipynb) from [the start](start.ipynb).

---

## secretslide {{answer}}

![Worked](worked.svg)
"""
SECRETS = {"prose", "code", "nested", "last", "advice", "sheet", "note", "slide", "picture", "lab"}


@pytest.fixture
def course(tmp_path):
    """It has dropped the chapter `deep` and the glossary, and has a title of its own."""
    folder = write_sources(tmp_path / "sources")
    write_cells(folder / "notebooks/start.ipynb", *START)
    write_cells(folder / "notebooks/deep.ipynb", DEEP, ">>> 1 / 0")
    write_cells(folder / "book/lab-solutions.ipynb", ">>> def f():\n    # Solution\n    secretlab")
    (folder / "book/projects").mkdir()
    write_cells(folder / "book/projects/topics.ipynb", "No heading {ref}`x`", ">>> 1 / 0")
    for name, markdown in PAGES.items():
        (folder / "book" / name).write_text(markdown)
    write_contents(folder, ["second", "projects", "docs/manual"], ["problems-solutions"], [])
    write_deck(folder, DECK)
    (folder / "book/slides/worked.svg").write_text("<svg>secretpicture</svg>")
    config = (folder / "_config.yml").read_text("utf-8")
    (folder / "_config.yml").write_text(re.sub("^title: .*", "title: Q&A $1", config), "utf-8")
    return folder


def secrets(folder):
    content = b" ".join(path.read_bytes() for path in files_under(folder).values())
    return {word for word in SECRETS if f"secret{word}".encode() in content}


def words(path):
    return " ".join(re.sub(r"<[^>]*>", "", path.read_text("utf-8")).split())


def test_a_course_is_adapted_step_by_step(course, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(building, "book_sources", lambda: course)
    command, site = ["build", "--strict", "--out", str(tmp_path / "out")], tmp_path / "out/html"

    # Drop a chapter, and rename the book.
    assert main(command) == 0
    said, deck = capsys.readouterr().err, (site / "slides/talk.html").read_text("utf-8")
    assert re.search(r"deep is not in the table of contents.*second, slides and start", said)
    assert 'talk.md, slide 2 (Dropped): no figure "net": its chapter, deep, is not' in said
    assert "See the deep end and the equation in “Going deep”." in words(site / "index.html")
    assert (
        "the exercise in “Going deep”; the theorem in “Going deep”; so low; down; “Going deep”; "
        "words; [code](deep.ipynb)."
    ) in words(site / "second.html")
    assert 'Read on from <a href="../index.html">' in deck
    assert "<title>Talk · Q&amp;A $1<" in deck and deck.count('"book">Q&amp;A $1<') == 3
    fold = re.search(
        r"(?s)>A \*side\* look<.*?</details>", (site / "index.html").read_text("utf-8")
    )
    assert "<img" in fold[0] and "Tucked" in fold[0] and "Generated" not in fold[0]
    assert secrets(site) == SECRETS
    (starter,) = site.glob("_downloads/*/topics.ipynb")
    assert starter.read_bytes() == (course / "book/projects/topics.ipynb").read_bytes()

    # Edit a slide.
    with monkeypatch.context() as patch:
        patch.delattr(building, "render")
        patch.delattr(building, "execute")
        before = set(files_under(site))
        write_deck(course, DECK.replace("lines/y", "circles"))
        with pytest.raises(BuildError, match=r'talk.md, slide 1 \(Talk\): no figure "circles"'):
            building.build(site.parent, strict=True)
        write_deck(course, DECK.replace("![Worked](worked.svg)", "Edited"))
        assert main(command) == 0 and "Edited" in words(site / "slides/talk.html")
        assert [name[-4:] for name in before ^ set(files_under(site))] == [".svg"]
        assert main(command) == 0 and "Nothing has changed" in capsys.readouterr().err

    # The students' edition, even in the place of the teacher's.
    write_deck(course, DECK)
    assert main([*command, "--students"]) == 0
    assert not secrets(site) and not list(site.rglob("*solutions*"))
    assert re.search("Question one.*Afterwards, the equation", words(site / "index.html"))
    assert re.search("Worked answers; lab; solved lab.*two The end", words(site / "second.html"))
    assert len(list(site.glob("_downloads/*/*.ipynb"))) == 2
    assert (site / "slides/talk.html").read_text("utf-8").count("<section>") == 2


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("_toc.yml", "root: start\nparts: [{chapters: [file: depe]}]", "Did you mean 'deep'"),
        ("_toc.yml", "root: start\nparts: [{chapters: [file: start]}]", "more than once"),
        ("_toc.yml", "root: start\nparts: [{chapters: [deep]}]", "- file: NAME"),
        ("_toc.yml", "root: [", "cannot be read"),
        ("second.md", "{cite:t}`fu2019`", "must list bibliography"),
        ("second.md", "<!-- teachers only -->\n42", "second.md.*never closed"),
        ("second.md", "42 <!-- teachers only --> 43", "second.md.*marks nothing"),
    ],
)
def test_mistakes_are_refused_before_any_chapter_runs(
    course, tmp_path, monkeypatch, file, content, cause
):
    monkeypatch.delattr(building, "_execute_pages")
    shutil.copy(book_sources() / "book/bibliography.md", course / "book")
    (course / "book" / file).write_text(content)
    with pytest.raises(InputError, match=cause):
        building.build(tmp_path / "out", sources=course, students=True)


def test_the_prose_of_the_book_has_a_students_edition():
    for name, path in files_under(book_sources() / "book", "*.md").items():
        assert "```{solution" not in markdown_for_students(path.read_text("utf-8"), name)


def test_a_chapter_that_needs_a_solution_is_refused(course):
    solution = [*START[2:3], ">>> import os\nx = y = 1", START[4]]
    write_cells(course / "notebooks/start.ipynb", *solution, ">>> y = 2\nlambda: (os, x, y, z)")
    with pytest.raises(InputError, match=r"start cannot run .* use os and x\."):
        Book(course, students=True)


@pytest.mark.parametrize("name", Book(book_sources()).notebooks)
def test_no_chapter_needs_its_solutions(name):
    """Building the students' edition of the whole book here would take minutes."""
    notebook = notebook_for_students(
        read_notebook(book_sources() / f"notebooks/{name}.ipynb"), name
    )
    assert [
        o for o in findings.openings(notebook) if not any(findings.paragraphs(notebook, o))
    ] == []
