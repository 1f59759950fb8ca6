"""The manual's commands and links, and the problem files in runs/.

A page's ```sh blocks run in order, in a scratch folder that looks like the checkout. A ```yaml
block whose first line is `# NAME.yaml` is saved there first. The README gets no such help.
A file in runs/ is solved on 8 elements in 8 steps, unless a line `# small: COMMAND ARGUMENTS` says
otherwise."""
import math
import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import MPI_ENVIRONMENT, PROGRAM, ROOT

README = ROOT / "README.md"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text(path):
    return path.read_text(encoding="utf-8")


def named(paths):
    return [pytest.param(path, id=str(path.relative_to(ROOT))) for path in paths]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "build").symlink_to(Path(PROGRAM).parent)
    for folder in ("examples", "runs", "scripts"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    return tmp_path


def shell(commands, folder, environment):
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", commands], cwd=folder,
                          env=environment, stdin=subprocess.DEVNULL, capture_output=True,
                          encoding="utf-8", errors="replace", timeout=600)
    assert done.returncode == 0, commands + done.stdout + done.stderr


@pytest.mark.parametrize("page", named(page for page in PAGES
                                       if page != README and "```sh\n" in text(page)))
def test_the_commands_of_a_page_succeed(page, checkout):
    path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
    for language, body in BLOCK.findall(text(page)):
        if language == "yaml" and (name := re.match(r"# ([\w.-]+\.yaml)\n", body)):
            (checkout / name[1]).write_text(body, encoding="utf-8")
        elif language == "sh":
            shell(body, checkout, {**os.environ, **MPI_ENVIRONMENT, "PATH": path})


def test_the_commands_of_the_readme_work_as_printed_on_one_core(checkout):
    """In a new shell, where nothing allows Open MPI to run as root or to share a core."""
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith(("OMPI_", "PRTE_")) or name.endswith("tmpdir_base")}
    environment["HWLOC_SYNTHETIC"] = "package:1 core:1 pu:1"
    for language, body in BLOCK.findall(text(README)):
        if language == "sh":
            shell(body, checkout, environment)
    assert {path.parent.name for path in checkout.glob("results/*/summary.json")} == {
        "population", "stability-hutchinson", "layers-1"}


def test_the_problem_in_the_readme_is_the_file_that_it_names():
    shown, = (body for language, body in BLOCK.findall(text(README)) if language == "yaml")
    name, _, problem = shown.partition("\n")
    assert problem in text(ROOT / name.removeprefix("# "))


@pytest.mark.parametrize("page", named(PAGES))
def test_the_links_and_problem_files_that_a_page_names_exist(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", text(page)))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for path in re.findall(r"(?<![\w/])runs/[\w/*?\[\]-]+\.yaml", text(page)):
        assert list(ROOT.glob(path)), path


@pytest.mark.parametrize("path", named(sorted(ROOT.glob("runs/**/*.yaml"))))
def test_every_problem_file_runs_at_a_small_size(mora, path):
    small = re.search(r"^# small: (\w+)(.*)", text(path), re.MULTILINE)
    steps = " -steps 8" if re.search(r"^time:", text(path), re.MULTILINE) else ""
    command, arguments = small.groups() if small else ("solve", "-elements 8" + steps)
    result = mora(command, path, arguments)
    assert result.summary["status"] == "ok"
    if (result.folder / "solution.csv").exists():
        values = [float(value) for row in result.rows() for value in row.values()]
        assert values and all(map(math.isfinite, values))
