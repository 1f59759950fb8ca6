"""The Python package as a stranger gets it: by make install, and by pip from an archive or git."""
import re
import shutil
import sys
from pathlib import Path

import pytest
from conftest import ROOT
from test_install import ENVIRONMENT, files_under, make, run

GUIDE = (ROOT / "docs/python.md").read_text(encoding="utf-8")
SNIPPET, PRINTED = re.search(r"```python\n(.*?)```\n\n```text\n(.*?)```", GUIDE, re.DOTALL).groups()
LOADED = """
print(mora.__file__, *{line.split()[-1] for line in open("/proc/self/maps") if "libmora" in line})
"""


def assert_runs_from(place, python, **variables):
    """The guide's first snippet, with a package and a library that lie under `place`."""
    assert not {"MORA_LIBRARY", "PYTHONPATH"} & set(ENVIRONMENT)
    said = run(python, "-c", SNIPPET + LOADED, cwd="/", MPLBACKEND="agg", **variables).stdout
    assert said.startswith(PRINTED)
    package, library = map(Path, said.removeprefix(PRINTED).split())
    assert package.is_relative_to(place) and library.is_relative_to(place)
    assert package.with_name("py.typed").exists()


def pip_install(source, folder, **variables):
    run(sys.executable, "-m", "venv", "--system-site-packages", folder)
    run(folder / "bin/pip", "install", "--no-index", "--no-cache-dir", source, cwd=folder,
        CFLAGS="-O0", **variables)
    return folder / "bin/python"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The archive, installed in four ways with one build. All sources and objects are then deleted.
    The build comes first, with no Python: one that is sought on the path leaves a trace."""
    folder = tmp_path_factory.mktemp("python")
    archive = make(ROOT, "dist", f"BUILD={folder}").stdout.strip()
    run("tar", "-xf", archive, cwd=folder)
    source, trap = Path(archive.removesuffix(".tar.gz")), folder / "trap"
    trap.mkdir()
    for script in (trap / "python", trap / "python3", source / "scripts/find-python"):
        script.write_text(f"#!/bin/sh\necho $0 >> {folder}/trace\nexit 1\n")
        script.chmod(0o755)
    make(source, "install", f"PREFIX={folder / 'bare'}", "PYTHON=/absent",
         PATH=f"{trap}:{ENVIRONMENT['PATH']}")
    make(source, "install", f"PREFIX={folder / '.local'}", f"PYTHON={sys.executable}")
    shutil.copy2(ROOT / "scripts/find-python", source / "scripts")
    make(source, "install", "PREFIX=/usr/local", f"DESTDIR={folder / 'stage'}")
    pip_install(archive, folder / "venv", BUILD=str(source / "build"))
    shutil.rmtree(source)
    return folder


def test_the_program_and_the_library_install_without_python(folder):
    files = files_under(folder / "bare")
    assert {"bin/mora", "lib/libmora.so.0"} <= files and not (folder / "trace").exists()
    assert not [name for name in files if name.startswith("lib/python")]
    assert run(folder / "bare/bin/mora", "-version").stdout.startswith("mora ")


def test_python_finds_what_make_installs_under_the_home_folder(folder):
    assert_runs_from(folder / ".local", sys.executable, HOME=str(folder))


def test_make_installs_where_python_looks_under_usr_local(folder):
    package, = (folder / "stage").rglob("__init__.py")
    searched = run(sys.executable, "-c", "import site; print(*site.getsitepackages())").stdout
    assert f"/{package.parents[1].relative_to(folder / 'stage')}" in searched.split()
    assert package.with_name("libmora.so.0").resolve().parent == folder / "stage/usr/local/lib"


def test_pip_installs_from_the_archive(folder):
    assert_runs_from(folder / "venv", folder / "venv/bin/python")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_pip_installs_from_a_git_url(tmp_path):
    assert_runs_from(tmp_path, pip_install(f"git+{ROOT.as_uri()}", tmp_path))
