"""The README, the pages under docs/ and the docstrings say what the package does."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest
from paths import ROOT

import sedumipy
from sedumipy import methods
from sedumipy.core.result import Status
from sedumipy.core.settings import Settings

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```$", text_of(page), re.M | re.S))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=name_of)
def test_a_pages_code_runs(page, tmp_path):
    # A copy of the examples stands for the checkout, which must not collect what pages write.
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text(code_of(page), encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"({name_of(p)})" not in text_of(PAGES[0])] == []


@pytest.mark.parametrize(
    "name", ["sedumi", "vec", "mat", "eigK", "eyeK", "cellK", "feasreal", "feascpx"]
)
def test_a_docstrings_examples_run(name):
    (examples,) = doctest.DocTestFinder().find(getattr(sedumipy, name))
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


def test_help_and_the_reference_name_every_field():
    fields = [
        *("f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex", "fid", "vplot", "callback"),
        *(name for name in Settings.__dataclass_fields__ if name not in ("options", "constant")),
        *methods.find("sedumi").parameters,
        *sedumipy.Info.__dataclass_fields__,
    ]
    help_text, reference = sedumipy.sedumi.__doc__, text_of(ROOT / "docs/reference.md")
    assert [name for name in fields if not re.search(rf"``(info\.)?{name}[`=]", help_text)] == []
    words = [*fields, *Status, *sedumipy.Record._fields]
    assert [word for word in words if f"`{word}`" not in reference] == []
