"""The install script, and what the project declares."""

import ast
import functools
import importlib.metadata
import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import types
import venv
import warnings
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from aenmf_lib.catalogs.datasets import DATA_RELEASES

ROOT = Path(__file__).resolve().parent.parent
SCRIPT = ROOT / "scripts" / "install.py"


def load_script():
    spec = importlib.util.spec_from_file_location("install", SCRIPT)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


script = load_script()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PINS = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "requirements.txt").read_text("utf-8"), re.M))
TORCH = f"torch=={PINS['torch']}"
CPU_INDEX = "http://127.0.0.1:1/cpu"  # only ever handed to the make-believe pip


def imported_names(path):
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def test_every_import_is_declared():
    files = [*ROOT.glob("aenmf_lib/**/*.py"), *ROOT.glob("notebooks/*.ipynb")]
    imported = {name for path in files for name in imported_names(path)}
    imported -= {*sys.stdlib_module_names, "aenmf_lib"}
    assert {"numpy", "torch", "distributed"} <= imported  # lazy imports are found too
    declared = [*PROJECT["dependencies"], *EXTRAS["cluster"]]
    packages = {canonicalize_name(Requirement(line).name) for line in declared}
    other_names = {"markdown_it": "markdown-it-py", "sklearn": "scikit-learn", "yaml": "pyyaml"}
    assert {canonicalize_name(other_names.get(name, name)) for name in imported} - packages == set()


def test_the_script_needs_only_the_standard_library():
    assert set(imported_names(SCRIPT)) <= sys.stdlib_module_names


def test_dependencies_are_ranges_that_hold_the_pins():
    lines = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
    declared = [each for each in map(Requirement, lines) if each.name != "aenmf"]
    for each in declared:
        assert {bound.operator for bound in each.specifier} - {"<"} == {">="}, each
        assert each.name not in PINS or PINS[each.name] in each.specifier, each
    assert set(PINS) <= {each.name for each in declared}
    assert DATA_RELEASES.items() <= PINS.items()


def test_the_manual_installs_the_same_torch():
    manual = (ROOT / "docs" / "install.md").read_text("utf-8")
    assert f"{TORCH} --index-url {script.CPU_INDEX}" in manual


def test_an_old_python_is_told_so(monkeypatch):
    ast.parse(SCRIPT.read_text("utf-8"), feature_version=(3, 7))
    oldest = PROJECT["requires-python"].removeprefix(">=")
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=f"Python {oldest} or"):
        patch.setattr(sys, "version_info", (3, 10, 13))
        load_script()


@pytest.fixture
def pip(monkeypatch):
    """A make-believe pip on Linux. It notes each step, and fails those listed in `failing`."""
    state = types.SimpleNamespace(config="", failing={}, steps=[], commands=[])

    def run(command, **_):
        if "config" in command:
            step = "config"
        else:
            step = "cpu" if CPU_INDEX in command else "torch" if TORCH in command else "rest"
            state.steps.append(step)
            state.commands.append(command)
        return subprocess.CompletedProcess(command, step in state.failing, state.config.encode())

    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(script, "sys", types.SimpleNamespace(**vars(sys) | {"platform": "linux"}))
    monkeypatch.setattr(script, "CPU_INDEX", CPU_INDEX)
    monkeypatch.delenv("AENMF_TORCH_INDEX", raising=False)
    return state


@pytest.mark.parametrize(
    ("config", "source"),
    [
        ("", "cpu"),
        (":env:.cert='a.crt'\nglobal.no-index='false'\n:env:.index-url=''\n", "cpu"),
        ("global.cert='a.crt'\r\nglobal.index-url='http://127.0.0.1/simple'\r\n", "torch"),
        ("install.extra-index-url='\\nfile:///a\\nfile:///b'\n", "torch"),
        (':env:.find-links="/Bo\'s wheels"\n', "torch"),
        (":env:.no-index='1'\n", "torch"),
    ],
)
def test_a_configured_index_is_used_alone(pip, config, source):
    pip.config = config
    script.main(["--no-venv"])
    assert pip.steps == [source, "rest"]


def test_an_index_named_for_torch_wins_and_cuda_never_comes_unannounced(pip, monkeypatch, capsys):
    pip.config = "global.index-url='http://127.0.0.1/simple'\n"
    script.main(["--no-venv"])
    assert "CUDA" in capsys.readouterr().out
    monkeypatch.setenv("AENMF_TORCH_INDEX", CPU_INDEX)
    script.main(["--no-venv"])
    assert pip.steps == ["torch", "rest", "cpu", "rest"]


@pytest.mark.parametrize("name", ["set_event_loop_policy", "WindowsSelectorEventLoopPolicy"])
def test_what_python_says_of_papermill_on_windows_fails_no_test(name):
    with warnings.catch_warnings(record=True) as seen:
        warnings.warn(f"'asyncio.{name}' is deprecated and slated", DeprecationWarning, 1)
    assert not seen


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_other_systems_take_the_usual_wheel(pip, platform):
    script.sys.platform = platform
    script.main(["--no-venv", "--no-dev"])
    assert pip.steps == ["torch", "rest"] and list(pip.commands[-1][-2:]) == ["-e", str(ROOT)]


@pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(
    ("goal", "extras"),
    [
        ("book", [""]),
        ("book OPTIONS='--scheduler mine'", ["[dev]"]),
        ("notebooks", ["[notebooks]"]),
        ("install", ["[dev]"]),
        ("test lint", ["[dev]"]),
        ("check-site", ["[dev]", "[notebooks]"]),
    ],
)
def test_make_installs_what_a_goal_needs_and_no_more(goal, extras, tmp_path, request, monkeypatch):
    monkeypatch.delenv("MAKEFLAGS", raising=False)
    command = ["make", "--dry-run", f"VENV={tmp_path.name}", *shlex.split(goal)]
    planned = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    pip = request.getfixturevalue("pip")
    for options in re.findall(r"install\.py --venv \S+(.*)", planned):
        script.main(["--no-venv", *options.split()])
    projects = [command[-1] for command in pip.commands if "-e" in command]
    assert projects == [f"{ROOT}{extra}" for extra in extras]


def test_a_silent_cpu_index_is_reported_and_passed_over(pip, capsys):
    pip.failing = {"cpu"}
    script.main(["--no-venv"])
    assert pip.steps == ["cpu", "torch", "rest"] and "Falling back" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("failing", "steps", "message"),
    [
        ({"config"}, [], "configuration"),
        ({"cpu", "torch"}, ["cpu", "torch"], "lists the systems"),
        ({"rest"}, ["cpu", "rest"], "incomplete"),
    ],
)
def test_a_failure_stops_the_installation(pip, failing, steps, message):
    pip.failing = failing
    with pytest.raises(SystemExit, match=message):
        script.main(["--no-venv"])
    assert pip.steps == steps


def test_a_venv_is_reused_if_it_works_and_else_completed(tmp_path, monkeypatch):
    attempts = []
    monkeypatch.setattr(script, "succeeds", lambda *words: attempts.append(words))
    venv.create(tmp_path, symlinks=os.name == "posix")  # as if interrupted before it had pip
    with pytest.raises(SystemExit, match="Delete it"):
        script.prepare_venv(tmp_path)
    (next(tmp_path.rglob("site-packages")) / "pip.py").touch()
    assert Path(script.prepare_venv(tmp_path)).is_relative_to(tmp_path)
    assert attempts == [(sys.executable, "-m", "venv", str(tmp_path))]


def write_wheel(index, name, version, requires=""):
    (index / name).mkdir(parents=True)
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(index / name / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        wheel.writestr(f"{info}/METADATA", metadata + (requires and f"Requires-Dist: {requires}\n"))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a choice of builds")
def test_real_pip_takes_only_torch_from_the_cpu_index(tmp_path, monkeypatch, serve):
    write_wheel(tmp_path / "cpu", "torch", "2.0+cpu", requires="sympy")
    write_wheel(tmp_path / "cpu", "sympy", "9.0")
    write_wheel(tmp_path / "usual", "torch", "2.0", requires="cuda")
    write_wheel(tmp_path / "usual", "sympy", "1.0")
    (requirements := tmp_path / "requirements.txt").write_text("torch==2.0\n")
    cpu, usual = serve(tmp_path / "cpu"), serve(tmp_path / "usual")
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_CACHE_DIR", "1")
    monkeypatch.setenv("PIP_QUIET", "1")
    monkeypatch.setenv("AENMF_TORCH_INDEX", cpu.url)
    venv.create(tmp_path / "venv", symlinks=True)
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "pip").symlink_to(*pytest.importorskip("pip").__path__)  # quicker than installing
    real_pip = [str(tmp_path / "venv/bin/python"), "-m", "pip"]
    # Our second server plays PyPI, which pip takes when it is told nothing.
    with_default = functools.partial(script.succeeds, "env", f"PIP_INDEX_URL={usual.url}")
    monkeypatch.setattr(script, "succeeds", with_default)

    script.install(real_pip, requirements)

    found = importlib.metadata.distributions(path=[str(packages)])
    assert {each.name: each.version for each in found} == {"torch": "2.0+cpu", "sympy": "1.0"}
    assert {path.split("/")[1] for path, _ in cpu.asked} == {"torch"}
    monkeypatch.setenv("PIP_EXTRA_INDEX_URL", usual.url)
    assert script.has_own_index(real_pip)
