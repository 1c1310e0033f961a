"""The reference pages say what the code and the committed runs say."""

import re
from dataclasses import fields, replace

import pytest
from doc_blocks import parameters, profile_costs

from neuropso import Network, Setting, Tracker
from neuropso.catalog import ALGORITHMS, resolve
from neuropso.checkout import CHECKOUT
from neuropso.study.results import committed, side_studies

DOCS = CHECKOUT / "docs"


def anchors(page):
    """The names that GitHub and the book give to the page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)$", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_to_sections_lead_somewhere():
    pages = [*CHECKOUT.glob("*.md"), *DOCS.glob("*.md"), *CHECKOUT.glob("notebooks/**/*.md")]
    pages += CHECKOUT.glob("notebooks/**/[0-9][0-9]_*.py")
    broken = []
    for page in pages:
        for name, anchor in re.findall(r"\]\(([\w./-]+\.md)?#([\w-]+)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            if target.suffix == ".md" and anchor not in anchors(target):
                broken.append(f"{page.relative_to(CHECKOUT)}: {name}#{anchor}")
    assert not broken, "\n".join(broken)


def test_every_side_study_is_listed():
    section = (DOCS / "experiments.md").read_text("utf-8").split("## Side studies")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)`", section, re.MULTILINE)) == side_studies()


@pytest.mark.parametrize("name", [*ALGORITHMS, "benchmark", "network"])
def test_every_parameter_with_an_effect_is_explained(name):
    settings = {"benchmark": Setting(), "network": Network()}.get(name) or resolve(name)
    table = parameters.described(settings)
    left_out = {field.name for field in fields(settings)} - set(table.index)
    assert left_out == ({"patience", "settled", "finish", "push"} if name == "racing-es" else set())
    assert table.Meaning.notna().all(), "describe each field in a comment beside it"
    assert set(parameters.meanings(settings)) <= set(table.index), "a described parameter no longer exists"


def test_costs_on_different_processors_are_not_added():
    zen3 = {"cpu": "AMD EPYC (znver3)", "seconds": 9}
    other = {"cpu": "another", "seconds": 1800}
    table = profile_costs.costs({"paper": [zen3] * 1000 + [other]})
    assert table.reset_index().to_numpy().tolist() == [
        ["paper", "AMD Zen 3", "1,000", "2.5"],
        ["paper", "another", "1", "0.5"],
    ]


def test_a_tracker_saved_without_a_shift_estimate_can_be_moved_to_the_papers():
    tracker = Tracker.load(CHECKOUT / "tests" / "formats" / "tracker-4-neuro-pso.npz")
    assert tracker.algorithm.shift_estimate == "component"
    tracker.algorithm = replace(tracker.algorithm, shift_estimate="swarm")
    assert tracker.algorithm.shift_estimate == "swarm"


@pytest.mark.filterwarnings("ignore:these are not all results")
def test_what_the_page_on_rare_cases_says_about_watching():
    runs = committed("watching")
    watching, told = runs[runs.setting != "told"], runs[runs.setting == "told"]
    assert (watching.environments_seen == 100).all(), "the tracker no longer notices every change"
    excess = watching.groupby("function").offline_error.mean() / told.offline_error.mean()
    assert excess.between(1, 1.2).all(), "its offline error is no longer a little higher than when it is told"
