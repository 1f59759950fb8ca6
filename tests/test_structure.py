"""The source is laid out as docs/architecture.md says, and every option is documented."""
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


def test_the_page_of_options_names_all_that_the_source_reads():
    read = set(re.findall(r'"(-[a-z]\w+[a-z])"', text(*ROOT.glob("src/**/*.c"))))
    named = set(re.findall(r"(?<!\w)-\w+", text(ROOT / "docs/options.md")))
    of_petsc = {"-mat_type", "-name", "-st_type", "-ts_adapt_type", "-ts_theta_endpoint",
                "-ts_view"}
    assert "-elements" in read and read - named - of_petsc == set()
