"""The manual's commands and links, and the problem files in runs/.

A page's ```sh blocks run in order, in a scratch folder that looks like the checkout. A ```yaml
block whose first line is `# NAME.yaml` is saved there first. The README gets no such help.
A ```text block right after a ```sh block shows lines of its output.
A file in runs/ is solved on 8 elements in 8 steps, unless a line `# small: COMMAND ARGUMENTS` says
otherwise."""
import cmath
import csv
import json
import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import MPI_ENVIRONMENT, PROGRAM, ROOT

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text(path):
    return path.read_text(encoding="utf-8")


def named(paths):
    return [pytest.param(path, id=str(path.relative_to(ROOT))) for path in paths]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", text(page)))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def make_checkout(folder):
    (folder / "build").symlink_to(Path(PROGRAM).parent)
    for name in ("examples", "runs", "scripts"):
        (folder / name).symlink_to(ROOT / name)
    return folder


def shell(commands, folder, environment):
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", commands], cwd=folder,
                          env=environment, stdin=subprocess.DEVNULL, capture_output=True,
                          encoding="utf-8", errors="replace", timeout=600)
    assert done.returncode == 0, commands + done.stdout + done.stderr
    return done.stdout


def same_line(shown, printed):
    """Numbers may differ in the last of the five digits of a table, or by the tutorial's
    tolerance, which also covers residuals at the level of rounding."""
    words = [NUMBER.sub("#", line).split() for line in (shown, printed)]
    numbers = [[float(number) for number in NUMBER.findall(line)] for line in (shown, printed)]
    return words[0] == words[1] and numbers[0] == pytest.approx(numbers[1], rel=1e-4, abs=2e-8)


def follow(page, folder):
    path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
    output, end_of_commands = "", 0
    for block in BLOCK.finditer(text(page)):
        language, body = block.groups()
        if language == "yaml" and (name := re.match(r"# ([\w.-]+\.yaml)\n", body)):
            (folder / name[1]).write_text(body, encoding="utf-8")
        elif language == "sh":
            output = shell(body, folder, {**os.environ, **MPI_ENVIRONMENT, "PATH": path})
            end_of_commands = block.end()
        elif language == "text" and not text(page)[end_of_commands:block.start()].strip():
            for shown in body.splitlines():
                assert any(same_line(shown, line) for line in output.splitlines()), shown + output


@pytest.mark.parametrize("page", named(page for page in PAGES if "```sh\n" in text(page)
                                       and page not in (README, TUTORIAL)))
def test_the_commands_of_a_page_print_what_it_shows(page, tmp_path):
    follow(page, make_checkout(tmp_path))


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The results of its commands."""
    folder = make_checkout(tmp_path_factory.mktemp("tutorial"))
    follow(TUTORIAL, folder)
    return folder / "results"


def column(path, key):
    return [float(row[key]) for row in csv.DictReader(text(path).splitlines()) if row[key]]


def amplitude(t):
    """The y of y' = -1.5 y - y(t - 1) with the history 1. Its Laplace transform is a geometric
    series in exp(-s), and term k is an incomplete gamma function that starts at t = k."""
    def incomplete_gamma(k, z):
        return 1 - math.exp(-z) * sum(z**j / math.factorial(j) for j in range(k + 1))
    return 1 + 2.5 * sum(incomplete_gamma(k, 1.5 * (t - k)) / (-1.5)**(k + 1)
                         for k in range(math.ceil(t)))


def test_the_solution_of_the_tutorial_is_that_of_the_method_of_steps(tutorial):
    assert column(tutorial / "diffusion/solution.csv", "u") == pytest.approx(
        [amplitude(t) for t in range(1, 6)], abs=2e-8)
    assert f"y(1) = {amplitude(1):.8f}" in text(TUTORIAL)


def eigenvalue(k, elements):
    """Of stiffness against mass for linear splines on [0, pi]. Its eigenvector is sin kx."""
    h = math.pi / elements
    return 6 * (1 - math.cos(k * h)) / (h * h * (2 + math.cos(k * h)))


def crank_nicolson(elements, steps):
    """The paper's solution at the knots and time levels: sin x times a scalar recurrence."""
    m, z = steps // 5, eigenvalue(1, elements) * 2.5 / steps
    y = [1.0] * (m + 1)
    for _ in range(steps):
        y.append(((1 - 1.5 * z) * y[-1] - z * (y[-m] + y[-m - 1])) / (1 + 1.5 * z))
    return np.outer(y[m:], np.sin(np.linspace(0, math.pi, elements + 1)))


def double_mesh_error(elements, steps):
    """Both solutions are bilinear on the fine cells, so they differ most at a fine node."""
    def bisect(rows):
        return np.insert(rows, range(1, len(rows)), (rows[:-1] + rows[1:]) / 2, axis=0)
    coarse = bisect(bisect(crank_nicolson(elements, steps)).T).T
    return abs(coarse - crank_nicolson(2 * elements, 2 * steps)).max()


def test_the_tables_of_the_tutorial_have_the_errors_and_orders_of_theory(tutorial):
    assert column(tutorial / "linear/table.csv", "error_max") == pytest.approx(
        [double_mesh_error(8 << level, 20 << level) for level in range(4)], rel=1e-7)
    assert column(tutorial / "cubic/table.csv", "order_max")[-1] == pytest.approx(4, abs=0.1)


def characteristic_root(k):
    """Of s + 1.5 k² + k² exp(-s) = 0, on the first branch of the logarithm, which contracts."""
    s = 3j
    for _ in range(50):
        s = math.pi * 1j - cmath.log(1.5 + s / k**2)
    return s


def test_the_roots_of_the_tutorial_solve_the_characteristic_equation(tutorial):
    summary = json.loads(text(tutorial / "roots/summary.json"))
    roots = sorted(map(characteristic_root, range(2, 50)), key=lambda s: -s.real)
    assert roots[:2] == [characteristic_root(4), characteristic_root(5)]
    assert [complex(root["re"], root["im"]) for root in summary["roots"]] == pytest.approx(
        roots[:2], abs=1e-8)
    assert summary["high_mode_limit"] == pytest.approx(math.log(1 / 1.5))
    assert summary["critical"] == pytest.approx(1.5)


def test_the_coarse_scheme_of_the_tutorial_decays_though_the_equation_grows(tutorial):
    summary = json.loads(text(tutorial / "coarse/summary.json"))
    polynomials = ([1 + z, z - 1, *[0] * 8, 1.2 * z, 1.2 * z]
                   for z in (eigenvalue(k, 4) * 0.001 / 2 for k in (1, 2, 3)))
    radius = max(abs(np.roots(polynomial)).max() for polynomial in polynomials)
    assert summary["spectral_radius"] == pytest.approx(radius, abs=1e-9)
    assert summary["high_mode_limit"] == pytest.approx(math.log(1.2) / 0.01)


def test_the_commands_of_the_readme_work_as_printed_on_one_core(tmp_path):
    """In a new shell, where nothing allows Open MPI to run as root or to share a core."""
    checkout = make_checkout(tmp_path)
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
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"
    for path in re.findall(r"(?<![\w/])runs/[\w/*?\[\]-]+\.yaml", text(page)):
        assert list(ROOT.glob(path)), path


def test_links_lead_from_the_readme_to_every_page():
    reached = [README]
    for page in reached:
        reached += {target for target, _ in links(page) if target in PAGES} - set(reached)
    assert set(ROOT.glob("docs/**/*.md")) <= set(reached)


def test_the_pages_that_comments_and_messages_name_exist():
    sources = [path for folder in ("examples", "include", "runs", "scripts", "src")
               for path in (ROOT / folder).rglob("*") if path.is_file()]
    names = {name.decode() for path in [*sources, ROOT / "docs/mora.1"]
             for name in re.findall(rb"docs/[\w/-]+\.md", path.read_bytes())}
    assert "docs/options.md" in names and {ROOT / name for name in names} <= set(PAGES)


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
