"""A chapter's code, run in this process."""

import re

import nbformat

from aenmf_lib.base.locations import book_sources
from aenmf_lib.notebook import checks, page


class Chapter:
    """`names` are its variables, and `said` what it has put on its page, as (title, text).

    `holds` tells, for the opening of each finding, whether its check passed.
    """

    def __init__(self, name, monkeypatch, folder, **parameters):
        notebook = nbformat.read(book_sources() / "notebooks" / f"{name}.ipynb", 4)
        self.cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        self.names, self.said, self.holds = {}, [], {}
        monkeypatch.setenv("AENMF_OUTPUT", str(folder))
        monkeypatch.setattr(page, "display", self._hear)
        monkeypatch.setattr(checks, "display", self._hear_check)
        monkeypatch.setattr(page, "png", lambda figure: b"")
        exec(self.cells.pop(0), self.names)
        assert set(parameters) <= set(self.names)
        self.names |= parameters

    def _hear(self, data, metadata, raw):
        text = re.sub(r"\\(.)", r"\1", data.get("text/markdown", ""))
        self.said.append((metadata["aenmf"].get("title"), text))

    def _hear_check(self, data, metadata, raw):
        self.holds |= dict.fromkeys(metadata["aenmf"]["check"], metadata["aenmf"]["holds"])

    def replace(self, old, new):
        (index,) = (i for i, cell in enumerate(self.cells) if old in cell)
        self.cells[index] = self.cells[index].replace(old, new)
        return self

    def run(self, until=None):
        """Run every cell, or up to the first that has a phrase."""
        for cell in self.cells:
            exec(cell, self.names)
            if until and until in cell:
                break
        return self

    def text(self, title=...):
        """Of the boxes with a title, or of the whole page."""
        return "\n".join(text for own, text in self.said if title in (own, ...))
