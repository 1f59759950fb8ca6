"""The source is laid out as docs/architecture.md says, and every option is documented."""
import graphlib
import re

from conftest import ROOT


def text(*paths):
    return "".join(path.read_text(encoding="utf-8") for path in paths)


def test_a_folder_includes_only_those_above_it():
    folders = re.findall(r"^\| `(\w+)/` \|", text(ROOT / "docs/architecture.md"), re.MULTILINE)
    assert sorted(folders) == sorted(path.name for path in (ROOT / "src").iterdir())
    for rank, folder in enumerate(folders):
        for path in (ROOT / "src" / folder).rglob("*.[ch]"):
            for header in re.findall(r'#include "(\w+/[^"]+)"', text(path)):
                assert header.split("/")[0] in folders[:rank + 1]


def test_no_modules_include_each_other_in_a_circle():
    """A module is x.h with x.c. Only programs and integrals are mutually recursive, since a
    program evaluates integrals, and an integrand is itself a program."""
    uses = {}
    for path in (ROOT / "src").rglob("*.[ch]"):
        module = str(path.relative_to(ROOT / "src").with_suffix(""))
        included = set(re.findall(r'#include "(\w+/[^"]+)\.h"', text(path)))
        uses.setdefault(module, set()).update(included - {module})
    uses["formula/integrate"].remove("formula/program")
    graphlib.TopologicalSorter(uses).prepare()  # its CycleError names the modules


def test_schemes_and_stability_see_only_the_system():
    """Runs and spectra make the system; stability.c and its setters hold the problem. The weights
    of lsq are splines. What is asked of the continuous equation is in discrete/linearised/."""
    makers = {"time/run", "time/settings", "time/breaking_points", "stability/spectrum",
              "stability/stability", "stability/setters", "time/moving_knots"}
    inner = re.compile(r"\bMora(?:Form(?!Style)|Assembl|Space|Axis(?!Eigen)|Mesh|Term)\w*"
                       r"|(?:->|\.)(?:form|assembler|space|fields|past)\b")
    found = {}
    for folder in ("time", "stability"):
        for path in (ROOT / "src" / folder).rglob("*.[ch]"):
            module = str(path.relative_to(ROOT / "src").with_suffix(""))
            if not module.startswith("time/lsq/") and (names := inner.findall(text(path))):
                found[module] = names
    assert "stability/spectrum" in found
    assert {module: found[module] for module in found.keys() - makers} == {}


def test_only_a_file_that_registers_a_type_includes_a_private_header_of_petsc():
    """Such a file has the type's constructor. pivots.c extends PETSc's own types, whose names and
    options must stay as they are."""
    private = [path for path in (ROOT / "src").rglob("*.[ch]") if "<petsc/private/" in text(path)]
    assert [path.name for path in private if not re.search(r"Create_\w+\(", text(path))] == [
        "pivots.c"]


def test_the_page_of_options_names_all_that_the_source_reads():
    read = set(re.findall(r'"(-[a-z]\w+[a-z])"', text(*ROOT.glob("src/**/*.c"))))
    named = set(re.findall(r"(?<!\w)-\w+", text(ROOT / "docs/options.md")))
    of_petsc = {"-mat_type", "-name", "-st_type", "-ts_adapt_type", "-ts_theta_endpoint",
                "-ts_view"}
    assert "-elements" in read and read - named - of_petsc == set()
