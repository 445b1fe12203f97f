import re
from importlib import import_module
from pathlib import Path

import pytest

from saac_assets.reports import reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_generated_pages_are_current():
    """`make docs` writes them again."""
    assert (ROOT / "docs/settings.md").read_text("utf-8") == reference.settings_page()
    assert (ROOT / "docs/tables.md").read_text("utf-8") == reference.tables_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_is_listed_and_its_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ]


def test_the_public_names_are_those_that_the_modules_declare():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(saac_[\w.]+)` \| (.*)$", page)
    documented = {module: sorted(re.findall(r"`(\w+)`", names)) for module, names in rows}
    declaring = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in ROOT.glob("saac_*/**/*.py")
        if "__all__" in path.read_text(encoding="utf-8")
    ]
    assert documented == {name: sorted(import_module(name).__all__) for name in declaring}
