"""The sources of a two-page book, so that a test of the build takes seconds."""

import json
import shutil

import nbformat
from nbformat import v4

from aenmf_lib.base.locations import book_sources


def write_notebook(path, title, settings, code):
    cells = [
        v4.new_markdown_cell(f"# {title}"),
        v4.new_code_cell(settings, metadata={"tags": ["parameters"]}),
        v4.new_code_cell(code, metadata={"tags": ["remove-input"]}),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def write_sources(folder):
    for name in ("book", "docs", "notebooks"):
        (folder / name).mkdir(parents=True)
    for name in ("_config.yml", "book/references.bib", "book/figures.js"):
        shutil.copyfile(book_sources() / name, folder / name)
    (folder / "book/_toc.yml").write_text(
        "format: jb-book\nroot: start\nparts: [{caption: All, chapters: [{file: second}]}]"
    )
    (folder / "book/second.md").write_text("# Second")
    code = "from IPython.display import Markdown\nMarkdown(words * (1 // divisor))"
    write_notebook(folder / "notebooks/start.ipynb", "Start", 'divisor = 1\nwords = "fine"', code)
    return folder


def write_contents(folder, *parts):
    """Each part is a list of names."""
    parts = [{"caption": "Part", "chapters": [{"file": name} for name in part]} for part in parts]
    contents = {"format": "jb-book", "root": "start", "parts": parts}
    (folder / "book/_toc.yml").write_text(json.dumps(contents))


def write_cells(path, *sources):
    """A notebook whose cells are Markdown, unless they begin with ">>> "."""
    write_notebook(path, "", "", "")
    notebook = nbformat.read(path, 4)
    notebook.cells = [
        v4.new_code_cell(source[4:]) if source[:4] == ">>> " else v4.new_markdown_cell(source)
        for source in sources
    ]
    nbformat.write(notebook, path)


def write_deck(folder, source):
    (slides := folder / "book/slides").mkdir(exist_ok=True)
    shutil.copyfile(book_sources() / "book/slides/deck.html", slides / "deck.html")
    (slides / "talk.md").write_text(source, "utf-8")
