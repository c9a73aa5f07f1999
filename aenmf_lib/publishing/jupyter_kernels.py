"""Kernels for the notebooks, in the Python that runs this code, whatever the user has registered.

Importing takes a kernel longer than most chapters run. So on Linux one process imports, and each
kernel is forked from it: quick to start, and still untouched by every other chapter.
"""

import contextlib
import gc
import importlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from typing import IO, Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

_OPTIONS = ["--InteractiveShellApp.ignore_cwd=True", "--HistoryManager.enabled=False"]
_OPTIONS.append("--log-level=CRITICAL")  # or its own shutdown is logged as an interrupt
# Not ipykernel_launcher, which drops the start of PYTHONPATH if that is the working folder.
_LAUNCH = [sys.executable, "-P", "-m", "ipykernel"]
_INLINE_FIGURES = "module://matplotlib_inline.backend_inline"
_PRELOADED = (
    "aenmf_lib.notebook.page",
    "aenmf_lib.api",
    "aenmf_lib.plots",
    "matplotlib.backends.backend_agg",
    "scipy.stats",
    "kmedoids",
)


class _Forked(subprocess.Popen[bytes]):
    """Another process's child, as far as Jupyter needs to know it."""

    def __init__(self, pid: int) -> None:
        self.pid, self.returncode = pid, None
        self.stdin = self.stdout = self.stderr = None

    def poll(self) -> int | None:
        try:
            os.kill(self.pid, 0)
        except ProcessLookupError:
            self.returncode = 0
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        return 0


class Kernels(contextlib.ExitStack):
    """On leaving, the kernels that still run are ended, and on POSIX their workers with them."""

    def __init__(self, environment: Mapping[str, str], *, forked: bool = False) -> None:
        super().__init__()
        # The path of a socket can have about a hundred bytes, and a cluster's TMPDIR may be longer.
        too_long = len(os.fsencode(tempfile.gettempdir())) > 50 and os.access("/tmp", os.W_OK)
        scratch = tempfile.TemporaryDirectory(
            dir="/tmp" if too_long else None, ignore_cleanup_errors=True
        )
        self._folder, self._turn = self.enter_context(scratch), threading.Lock()
        self._server: IO[str] | None = None
        # A kernel would choose this backend itself, but only after the server's imports.
        own = {"IPYTHONDIR": self._folder, "MPLBACKEND": _INLINE_FIGURES}
        self._environment = {**os.environ, **own, **environment}
        if forked and sys.platform == "linux":
            # A line of its own, since anything that Python imports may print to the usual ones.
            ours, theirs = socket.socketpair()
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            options: dict[str, Any] = {"pass_fds": [theirs.fileno()], "start_new_session": True}
            with ours, theirs:
                self.enter_context(subprocess.Popen(command, env=self._environment, **options))
                self._server = self.enter_context(ours.makefile("rw"))

    def _fork(self, command: list[str], variables: Mapping[str, str]) -> _Forked:
        assert self._server
        with self._turn:
            print(json.dumps([command[len(_LAUNCH) :], variables]), file=self._server, flush=True)
            if not (answer := self._server.readline()):
                raise RuntimeError("the process that starts kernels has ended")
            return _Forked(int(answer))

    def manager(self, variables: Mapping[str, str]) -> type[AsyncKernelManager]:
        """What papermill takes to start one kernel, with these further variables."""
        kernels, sockets = self, os.path.join(tempfile.mkdtemp(dir=self._folder), "k")  # noqa: PTH118
        spec = KernelSpec(argv=[*_LAUNCH, "-f", "{connection_file}", *_OPTIONS], language="python")

        class Provisioner(LocalProvisioner):
            async def launch_kernel(self, cmd: list[str], **given: Any) -> Any:
                if kernels._server:
                    self.process = kernels._fork(cmd, variables)
                    self.pid = self.pgid = self.process.pid
                else:
                    await super().launch_kernel(
                        cmd, **given | {"env": {**kernels._environment, **variables}}
                    )
                kernels.callback(_end, self.process)
                return self.connection_info

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            async def start_kernel(self, **given: Any) -> None:  # type: ignore[override]
                if os.name == "posix" and len(os.fsencode(sockets)) < 95:
                    self.transport, self.ip = "ipc", sockets  # these cannot race for a port
                if kernels._server:  # ipykernel often hangs as it ends, with the chapter done
                    self.shutdown_wait_time = 1.0
                self.provisioner = Provisioner(kernel_spec=spec, parent=self)
                await super().start_kernel(**given)

        return Manager


def _end(kernel: Any) -> None:
    with contextlib.suppress(ProcessLookupError):
        if kernel.poll() is None:
            kernel.kill() if sys.platform == "win32" else os.killpg(kernel.pid, signal.SIGTERM)


def _serve(client: IO[str]) -> None:
    """Fork a kernel for each line from the client, and answer with its process number."""
    from ipykernel.kernelapp import IPKernelApp

    for name in _PRELOADED:
        importlib.import_module(name)
    gc.freeze()  # or every kernel's collections would walk, and so copy, all that was imported
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the kernels here
    for line in iter(client.readline, ""):
        if pid := os.fork():
            print(pid, file=client, flush=True)
            continue
        client.close()
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        arguments, variables = json.loads(line)
        os.environ.update(variables)
        IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())
        return


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as line:
        stream = line.makefile("rw")
    _serve(stream)
