"""Mora as a stranger gets it: from an archive or a clone, installed, and used elsewhere."""
import cmath
import csv
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import LAUNCHER, ROOT
from pytest import approx

# Nothing that a calling make has set may reach the makes in here.
ENVIRONMENT = {name: value for name, value in os.environ.items()
               if not name.startswith(("MAKE", "MFLAGS", "BUILD", "PREFIX", "DESTDIR"))}


def run(*command, cwd=None, succeeds=True, **variables):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env={**ENVIRONMENT, **variables},
                          stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done


def make(source, *arguments, **keywords):
    """Without optimisation, which would double the time."""
    return run("make", "-s", f"-j{os.cpu_count()}", "-C", source, "CFLAGS=-O0", *arguments,
               **keywords)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def assert_sweeps(prefix, folder):
    run(*LAUNCHER, "-n", 2, prefix / "bin/mora", "sweep",
        prefix / "share/mora/runs/delay-convergence.yaml", "-out", "table", cwd=folder)
    with open(folder / "table/table.csv", encoding="utf-8") as stream:
        orders = [float(row["order_knots"]) for row in list(csv.DictReader(stream))[1:]]
    assert orders == approx([2] * 4, abs=0.05)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation from the archive, whose source is then deleted."""
    folder = tmp_path_factory.mktemp("archive")
    archive = make(ROOT, "dist", f"BUILD={folder}").stdout.strip()
    run("tar", "-xf", archive, cwd=folder)
    source = Path(archive.removesuffix(".tar.gz"))
    make(source, "install", f"PREFIX={folder / 'prefix'}")
    shutil.rmtree(source)
    return folder / "prefix"


def build_example(prefix, name, folder):
    """With the commands of the guide, as they are printed for an installation in ~/.local."""
    guide = (prefix / "share/doc/mora/docs/library.md").read_text(encoding="utf-8")
    commands, = re.findall(r"```console\n([^`]*\bcc program\.c[^`]*)```", guide)
    (folder / ".local").symlink_to(prefix)
    shutil.copy(prefix / f"share/mora/examples/{name}.c", folder / "program.c")
    assert run("sh", "-ec", commands, cwd=folder, HOME=str(folder)).stderr == ""
    return folder / "program"


def test_the_program_from_the_archive_runs_a_sweep(prefix, tmp_path):
    assert_sweeps(prefix, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_a_clone_installs_under_destdir_runs_a_sweep_and_uninstalls(tmp_path):
    source, stage = tmp_path / "clone", tmp_path / "a stage"
    prefix, place = stage / "opt/mora", (f"DESTDIR={stage}", "PREFIX=/opt/mora")
    (prefix / "bin").mkdir(parents=True)
    (prefix / "bin/other").touch()
    run("git", "clone", "-q", ROOT.as_uri(), source)
    make(source, "install", *place)
    assert files_under(prefix) >= {
        "bin/mora", "bin/mora-submit", "lib/libmora.a", "lib/libmora.so", "lib/libmora.so.0",
        "include/mora.h", "share/man/man1/mora.1", "share/doc/mora/docs/library.md"}
    assert "prefix=/opt/mora\n" in (prefix / "lib/pkgconfig/mora.pc").read_text(encoding="utf-8")
    assert run("git", "status", "--porcelain", cwd=source).stdout == ""
    assert_sweeps(prefix, tmp_path)
    make(source, "uninstall", *place)
    assert files_under(stage) == {"opt/mora/bin/other"}


def test_the_links_of_the_installed_manual_lead_to_files(prefix):
    targets = {page.parent / link for page in (prefix / "share/doc/mora").rglob("*.md")
               for link in re.findall(r"\]\(([\w./-]+\.(?:md|png|c))[#)]",
                                      page.read_text(encoding="utf-8"))}
    assert targets and [target for target in targets if not target.is_file()] == []


def test_the_man_page_is_found_and_names_every_command(prefix):
    page = run("man", "--warnings", "-M", prefix / "share/man", "mora", MANWIDTH="100")
    commands = re.findall(r"^  ([a-z]+)  ", run(prefix / "bin/mora", "-help").stdout, re.MULTILINE)
    assert page.stderr == "" and "solve" in commands
    assert all(re.search(rf"^ +{command}\b", page.stdout, re.MULTILINE) for command in commands)


def test_a_program_solves_from_text_on_its_own_communicators(prefix, tmp_path):
    """Up to t = 1 the amplitude of sin x obeys y' = -1.5 y - a2."""
    program = build_example(prefix, "text", tmp_path)
    done = run(*LAUNCHER, "-n", 3, program, "-malloc_dump", cwd=tmp_path)
    values = dict(re.findall(r"a2 = (\d): u\(pi/2, 1\) = (\S+)", done.stdout))
    for a2 in (1, 2):
        exact = (1 + a2 / 1.5) * math.exp(-1.5) - a2 / 1.5
        assert float(values[str(a2)]) == approx(exact, abs=2e-8)
    assert done.stdout.count("TS radau") == 2
    assert len(done.stdout.splitlines()) == 4 and done.stderr == ""


def test_a_program_solves_from_callbacks(prefix, tmp_path):
    """Bratu's solution is 2 ln cosh(θ/4) in the middle, where θ = √2 cosh(θ/4)."""
    theta = 1
    for _ in range(50):
        theta = math.sqrt(2) * math.cosh(theta / 4)
    done = run(*LAUNCHER, "-n", 2, build_example(prefix, "callbacks", tmp_path), "-malloc_dump")
    assert float(done.stdout.split("=")[1]) == approx(2 * math.log(math.cosh(theta / 4)), abs=1e-8)


def test_a_program_finds_roots_and_reaches_the_eps(prefix, tmp_path):
    """The first mode has s + 1 + 2 exp(-s tau) = 0, and s = i√3 at tau = 2π/√27."""
    done = run(*LAUNCHER, "-n", 2, build_example(prefix, "roots", tmp_path), "-malloc_dump")
    verdict, root, critical = (line.split() for line in done.stdout.splitlines())
    s = complex(float(root[1]), float(root[2]))
    assert verdict == ["stable,", "by", "EPS", "krylovschur"]
    assert abs(s + 1 + 2 * cmath.exp(-s)) < 1e-6
    assert float(critical[2]) == approx(2 * math.pi / math.sqrt(27), abs=1e-6)


def test_a_program_reads_the_columns_of_a_sweep(prefix, tmp_path):
    """Cubic splines converge at order 4. The table is made on one rank and read on both."""
    done = run(*LAUNCHER, "-n", 2, build_example(prefix, "sweep", tmp_path), "-malloc_dump")
    assert done.stdout.splitlines()[-1].startswith("with 32 elements")
    assert float(done.stdout.split()[-1]) == approx(4, abs=0.1)


def test_the_submit_script_finds_the_program_and_its_templates(prefix, tmp_path):
    done = run(prefix / "bin/mora-submit", "--dry-run", prefix / "share/mora/runs/layers-1.yaml",
               cwd=tmp_path)
    assert "#SBATCH" in done.stdout and str(prefix / "bin/mora") in done.stdout


def test_the_examples_compile_without_warnings(prefix):
    flags = run("pkg-config", "--cflags", "mora",
                PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout.split()
    run("cc", "-fsyntax-only", "-Wall", "-Werror", *flags, *prefix.glob("share/mora/examples/*.c"))


def test_each_header_stands_alone_in_c_and_in_cxx(prefix):
    flags = run("pkg-config", "--cflags", "mora",
                PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout.split()
    for header in (prefix / "include").iterdir():
        for language in ["c"] + ["c++"] * bool(shutil.which("c++")):
            run("cc", "-fsyntax-only", "-Wall", "-Werror", *flags, "-x", language, header)


@pytest.mark.parametrize("minor, macros, words", [
    (17, ["REAL_DOUBLE"], "3.18 or newer"), (18, ["REAL_DOUBLE", "COMPLEX"], "a real PETSc"),
    (18, ["REAL_SINGLE"], "double precision")])
def test_an_unsuitable_petsc_is_named_once_before_the_build(tmp_path, minor, macros, words):
    """PETSC_DIR points to a mock, whose header holds just the configuration."""
    (tmp_path / "lib/pkgconfig").mkdir(parents=True)
    for name in ("petsc", "PETSc", "slepc"):
        (tmp_path / f"lib/pkgconfig/{name}.pc").write_text(
            f"libdir={tmp_path}/lib\nName: {name}\nDescription: mock\nVersion: 3.{minor}\n"
            f"Cflags: -I{tmp_path}\n")
    (tmp_path / "petscsys.h").write_text(f"#define PETSC_VERSION_LT(a, b, c) ({minor} < (b))\n"
                                         + "".join(f"#define PETSC_USE_{m} 1\n" for m in macros))
    done = make(ROOT, f"BUILD={tmp_path}/build", succeeds=False, PETSC_DIR=str(tmp_path))
    assert len(re.findall(rf"error: .*{words}", done.stderr)) == 1
    assert "CC " not in done.stdout
