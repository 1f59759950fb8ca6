"""docs/gallery.md shows the files in runs/ as they are. `make gallery` draws its pictures."""
import re

from conftest import ROOT

PAGE = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
ENTRY = re.compile(r"^```yaml\n(?P<text>.*?)^```\n\n`mora \w+ (?P<file>\S+) [^`]*-plot[^`]*` draws "
                   r"`\w+`:\n\n!\[[^\]]+\]\((?P<picture>\S+)\)$", re.MULTILINE | re.DOTALL)


def test_each_problem_of_the_gallery_is_its_file_without_the_comments():
    entries = list(ENTRY.finditer(PAGE))
    assert len(entries) == PAGE.count("```yaml") == PAGE.count("![") > 0
    for entry in entries:
        text = (ROOT / entry["file"]).read_text(encoding="utf-8")
        assert entry["text"] == re.sub(r"(?m)^#.*\n", "", text), entry["file"]


def test_the_gallery_shows_all_its_pictures_and_they_stay_small():
    shown = {ROOT / "docs" / entry["picture"] for entry in ENTRY.finditer(PAGE)}
    assert set((ROOT / "docs/gallery").iterdir()) <= shown
    assert sum(path.stat().st_size for path in shown) < 2e6
