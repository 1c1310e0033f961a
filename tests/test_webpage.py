"""The first run's report.html."""

import re
import shutil

import pandas as pd

from neuropso.checkout import CHECKOUT
from neuropso.report import webpage
from neuropso.study.plan import plan


def test_the_first_profile_is_full_size_runs_of_the_papers_algorithms_in_every_setting():
    runs = plan("first")
    assert {run.algorithm for run in runs} == {"neuro-pso", "ctr", "tmmo", "gcm-pso"}
    assert {run.setting for run in runs} == {run.setting for run in plan("paper")}
    assert {run.environments for run in runs} == {30}


def test_the_page_stands_alone_and_compares_like_with_like(tmp_path):
    for name in ("paper_tables", "figures"):
        shutil.copytree(CHECKOUT / name, tmp_path / name)
    path = tmp_path / "paper_tables" / "runs.csv"
    committed = pd.read_csv(path).query(
        "setting == 'default' and function == 'f1' and algorithm == 'neuro-pso'"
    )
    fresh = committed[:3].assign(error=[committed.error.iloc[0], 700.0, 900.0])
    pd.concat([fresh, fresh.assign(algorithm="<script>*x*")]).to_csv(path, index=False)

    page = webpage.write(tmp_path).read_text("utf-8")
    row = re.findall(r"<td>(.*?)</td>", page)[:7]
    medians = [f"{errors.median():#.3g}" for errors in (committed.error[:3], committed.error)]
    assert row == ["f1", "Neuro-PSO", "700", "5.04 to 18.1", "9.24", *medians]  # from the paper's Table 2
    assert "over 3 seeds" in page and "3 of your runs, and 1 of them agree" in page
    assert all(f"<h3>Figure {number}: " in page for number in (1, 2, 3))
    assert all(f"<summary>Table {number}: " in page for number in range(1, 13))
    (link,) = re.findall('href="(.*?)"', page)
    assert "Replay of neuro-pso on f1" in (tmp_path / link).read_text("utf-8")
    assert "&lt;script&gt;*x*" in page and "<script" not in page
    assert (
        page.count('src="data:image/png') == page.count("src=") == len(list(tmp_path.glob("figures/*.png")))
    )


def test_runs_with_another_shift_estimate_are_not_expected_to_agree():
    place = {"setting": "default", "function": "f1", "seed": 0, "environments": 30}
    fresh = pd.DataFrame(place | {"algorithm": ["ctr", "tmmo"], "shift_estimate": "swarm", "error": 1.0})
    text = webpage.agreement(fresh, fresh.assign(shift_estimate=["swarm", "component"], error=[1.0, 2.0]))
    assert "1 of your runs, and 1 of them agree" in text and "For TMMO," in text and "processor" not in text
