"""The commands and code that the docs show, and the results that they state, as tests/support/pages.py reads them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

from fleet.alerts import units
from fleet.alerts.raising import Trouble
from fleet.messages.advice import AlertKind
from fleet.policies import POLICIES
from moveup.cli.main import app
from tests.support.pages import examples_in
from tests.support.scene import Cad, alerted, at_km, moved, of_type
from tests.support.shared_data import shared

ROOT = Path(__file__).parents[2]
PAGES = {str(path.relative_to(ROOT)): path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
EXAMPLES = {page: examples_in(page, text) for page, text in PAGES.items()}

ANALYSTS_PAGES = [f"docs/{page}.md" for page in ("your-log", "region", "roads", "planning", "events")]
"""Followed in this order, in the region that the README builds from a part of Cincinnati's log."""
LEFT_OUT = ("moveup region build", "moveup region matrix", "moveup region roads", "moveup plan activate")
RUN_ELSEWHERE = ("docs/going-live.md", "docs/own-feed.md", "docs/benchmarks/")
"""The guides are run in tests/e2e/web, and the benchmarks by hand."""


def commands(page):
    return [line for example in EXAMPLES[page] for line in example.commands]


def python_examples(page):
    return [example for example in EXAMPLES[page] if example.language == "python"]


def defined_in(page, name):
    """A class or a function from whichever of the page's examples defines it."""
    (example,) = (each for each in python_examples(page) if re.search(rf"^(class|def) {name}\b", each.code, re.M))
    return example.run_python()[name]


def readme_examples(word):
    return [example for example in EXAMPLES["README.md"] if any(word in line for line in example.commands)]


def is_run(page, command):
    if page == "README.md":
        return not command.startswith("moveup serve") and ("town" in command or "cincinnati" in command)
    return page in ANALYSTS_PAGES and not command.startswith(LEFT_OUT)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_every_command_shown_is_one_that_moveup_accepts(page):
    for line in commands(page):
        command, words = typer.main.get_command(app), shlex.split(re.split(r" [|>]", line)[0], comments=True)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert command.make_context(command.name, words).params, line


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], anchor


@pytest.mark.parametrize("page", [page for page in PAGES if not page.startswith(RUN_ELSEWHERE)])
def test_no_result_is_stated_for_a_command_that_is_never_run(page):
    for example in EXAMPLES[page]:
        if example.stated and example.language != "python":
            assert any(is_run(page, line) for line in example.commands), example.code


@pytest.mark.parametrize("page", [page for page in PAGES if python_examples(page) and page not in ANALYSTS_PAGES])
def test_python_examples_give_what_the_page_states(page):
    for example in python_examples(page):
        names = example.run_python()
        if page.startswith("docs/models"):
            assert any(type(value).__module__.startswith("optimizer.") for value in names.values())


def test_example_policy_runs(monkeypatch):
    monkeypatch.setitem(POLICIES, "nearest", defined_in("docs/architecture.md", "Nearest"))
    assert moved(Cad(policy="nearest").status("A", "available", **at_km(11))) == {"A": "P3"}


def test_example_alert_is_raised_on_time_and_cleared(monkeypatch):
    check = defined_in("docs/architecture.md", "_long_scene")
    stand_in = SimpleNamespace(LONG_SCENE=AlertKind.LONG_JOB)  # an enum cannot be given a member here
    check.__globals__.update(Trouble=Trouble, AlertKind=stand_in)
    monkeypatch.setattr(units, "CHECKS", (check,))
    cad = Cad().log_on(A="P0", B="P4")
    cad.status("A", "on_scene")
    assert not alerted(cad.wait(44))
    assert [alert.reason for alert in of_type(cad.wait(1), "alert")] == ["A has been on scene since 08:00."]
    assert alerted(cad.wait(9) + cad.status("A", "transporting")) == [(AlertKind.LONG_JOB, "A", False)]


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs examples in one folder, and holds each to the results that its page states."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def run(*command):
        ran = subprocess.run(command, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr

    def follow(examples, without=""):
        for example in examples:
            if example.language == "python":
                run(sys.executable, "-c", example.code)  # where no other test has imported anything for it
                example.run_python()
            else:
                lines = [line.replace(without, "") for line in example.commands if is_run(example.page, line)]
                example.check("".join(run("sh", "-c", line) for line in lines))

    return follow


def test_a_newcomer_sees_what_the_readme_shows(follow):
    examples = readme_examples("town")
    assert examples[0].stated
    follow(examples, without=" --report town.html")  # a report's extra runs are the next test's


def test_an_analyst_follows_the_readme_and_the_pages_that_it_leads_to(follow, tmp_path):
    data = shared("data/cincinnati")
    for name in ("stations.csv", "hospitals.csv"):
        shutil.copyfile(data / name, tmp_path / name)
    shutil.copyfile(data / "roads.osm.pbf", tmp_path / "ohio.osm.pbf")
    header, *rows = (data / "calls.csv").read_text().splitlines()
    days = [row for row in rows if "2026-06-10" <= row[-19:] < "2026-06-25 12"]
    (tmp_path / "calls.csv").write_text("\n".join([header, *days]))

    follow(readme_examples("cincinnati"))
    assert (tmp_path / "report.html").stat().st_size > 1e6

    follow(example for page in ANALYSTS_PAGES for example in EXAMPLES[page])
    assert len((tmp_path / "clean.csv").read_text().splitlines()) == len(days) + 1
