"""The code in the README and the manual, and what they say that it prints."""

import doctest
import re

import pytest
from support import ROOT, python

GUIDE = sorted(ROOT.glob("docs/guide/*.md"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *GUIDE]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def named(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", GUIDE, ids=named)
def test_guide_shows_its_output(page):
    assert blocks(page, "pycon") and not blocks(page, "python")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=named)
def test_pages_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A blank line in place of each fence ends the output, and keeps the line numbers.
    text = re.sub(r"^```.*", "", page.read_text("utf-8"), flags=re.M)
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    failed, attempted = runner.run(test)
    assert attempted and not failed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=named)
def test_scripts_print_what_they_show(page, tmp_path):
    printed = python("-c", "\n".join(blocks(page, "python")), cwd=tmp_path)
    assert printed == "".join(blocks(page, "text"))


@pytest.mark.parametrize("page", [ROOT / "README.md", *GUIDE], ids=named)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
