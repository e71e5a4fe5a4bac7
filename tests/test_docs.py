"""Every Python example in the docstrings and the manual runs, and every public name is documented."""

import doctest
import importlib
import pkgutil

import pytest
from support import ROOT

import algdoe as ad

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(ad.__path__, "algdoe.") if "__main__" not in module.name]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {"ad": ad}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed == 0


@pytest.mark.parametrize("name", ad.__all__)
def test_public_names(name):
    assert getattr(ad, name).__doc__
    assert any(f"`{name}" in page.read_text(encoding="utf-8") for page in PAGES)
