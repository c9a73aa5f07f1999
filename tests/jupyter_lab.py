"""JupyterLab on loopback, driven in Chromium."""

import contextlib
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

_PATIENCE = 120  # seconds, for anything but running cells
_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # draws the cells off the screen too
    "apputils-extension/notification": {"fetchNews": "false"},  # its question would cover them
}
_OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--expose-app-in-browser",
    # These would ask the internet.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


class OpenNotebook:
    """A notebook in JupyterLab. `page` is Playwright's, and cells are counted from 0."""

    def __init__(self, page):
        self.page = page
        self.cells = page.locator(".jp-NotebookPanel .jp-Cell")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
            "?.connectionStatus == 'connected'"
        )

    def _do(self, script, argument=None):
        panel = "const panel = jupyterapp.shell.currentWidget, notebook = panel.content"
        return self.page.evaluate(f"async given => {{ {panel}; {script} }}", argument)

    def contents(self):
        """The cells as they would be saved, with `source` and `outputs`."""
        return self._do("return notebook.model.toJSON().cells")

    def index_of(self, phrase):
        """The first cell of code that has the phrase."""
        code = ((i, c) for i, c in enumerate(self.contents()) if c["cell_type"] == "code")
        return next(i for i, cell in code if phrase in cell["source"])

    def replace(self, old, new):
        """Edit the first cell of code that has `old`, and return its index."""
        index = self.index_of(old)
        source = self.contents()[index]["source"].replace(old, new, 1)
        edit = "notebook.model.cells.get(given[0]).sharedModel.setSource(given[1])"
        self._do(edit, [index, source])
        return index

    def run(self, index=None):
        """Run one cell, or all, and wait for the end. A cell that raises fails the test."""
        command = "notebook:run-all-cells" if index is None else "notebook:run-cell"
        self._do("notebook.deselectAll(); notebook.activeCellIndex = given", index or 0)
        self._do("await jupyterapp.commands.execute(given)", command)
        ran = self.contents() if index is None else [self.contents()[index]]
        outputs = [output for cell in ran for output in cell.get("outputs", ())]
        errors = [f"{o['ename']}: {o['evalue']}" for o in outputs if o["output_type"] == "error"]
        assert not errors, errors


def _address(server, home):
    deadline = time.monotonic() + _PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for path in home.glob("runtime/jpserver-*.json"):
            with contextlib.suppress(ValueError):  # it is still being written
                return json.loads(path.read_text())["url"]
        time.sleep(0.1)
    raise AssertionError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")


@contextlib.contextmanager
def jupyter_lab(browser, folder):
    """Serves a folder, and gives a function that opens a notebook in it by its file's name.

    JupyterLab saves what it runs, so give it copies.
    """
    with contextlib.ExitStack() as stack:
        home, token = Path(stack.enter_context(tempfile.TemporaryDirectory())), secrets.token_hex()
        for plugin, settings in _SETTINGS.items():
            path = home / f"settings/@jupyterlab/{plugin}.jupyterlab-settings"
            path.parent.mkdir(parents=True)
            path.write_text(json.dumps(settings))
        private = {
            "JUPYTER_TOKEN": token,
            "JUPYTER_CONFIG_DIR": str(home / "config"),
            "JUPYTER_DATA_DIR": str(home / "data"),
            "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
            "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
            "IPYTHONDIR": str(home / "ipython"),
        }
        log = stack.enter_context((home / "log").open("w"))
        command = [sys.executable, "-m", "jupyterlab", str(folder), *_OPTIONS]
        server = subprocess.Popen(command, env=os.environ | private, stdout=log, stderr=log)
        stack.enter_context(server)
        stack.callback(server.terminate)
        address = _address(server, home)

        context = stack.enter_context(browser.new_context(viewport={"width": 1200, "height": 900}))
        context.set_default_timeout(1000 * _PATIENCE)
        context.route(lambda url: not url.startswith(address), lambda route: route.abort())

        def open_notebook(name):
            page = context.new_page()
            workspace = f"lab/workspaces/{secrets.token_hex(4)}"
            page.goto(f"{address}{workspace}/tree/{quote(name)}?token={token}")
            return OpenNotebook(page)

        yield open_notebook
