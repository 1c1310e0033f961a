"""The replay, in a real browser. Without Chromium on the PATH these tests are skipped, except in CI."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from neuropso import GMPB, Algorithm, Setting, trace
from neuropso.cli import main

LABEL = '</title><script>window.injected = true</script> & "$css"'


def small(seed):
    return GMPB([1, 2, 3], Setting(center=(0, 400), evaluations_per_variable=600), seed, environments=3)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a file, offline. A script error, or a request for anything else, fails the test."""
    context = browser.new_context(offline=True, viewport={"width": 900, "height": 950})
    faults = []

    def opened(path):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url in path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        page.frames[-1].wait_for_selector("li[aria-current]")
        return page

    yield opened
    context.close()
    assert not [fault for fault in faults if not str(fault).startswith("data:")]


@pytest.fixture(scope="module")
def run():
    return trace({LABEL: "neuro-pso"}, small, 1000)


@pytest.fixture(scope="module")
def path(run, tmp_path_factory):
    run.to_html(path := tmp_path_factory.mktemp("replay") / "replay.html")
    return path


def component_of(run, dimension):
    return run.components.query("dimension == @dimension").component.item()


def every_frame(page):
    """The clock, the sentence and the highlighted lines of each frame, by pressing the button."""
    return page.evaluate("""() => Array.from({length: Number(slider.max) + 1}, () => {
        const seen = ["#clock", "#sentence", "li[aria-current] b"].map((id) => document.querySelector(id).textContent);
        document.getElementById("forward").click();
        return seen;
    })""")


def test_buttons_keys_and_the_slider_move_through_the_run(visit, path):
    page = visit(path)
    slider, current = page.locator("#slider"), page.locator("li[aria-current] b")
    expect(current).to_have_text("1–3")
    page.click("#forward")
    expect(current).to_have_text("5, 6, 11, 12")
    page.keyboard.press("ArrowRight")
    expect(current).to_have_text("7–9, 13, 14")
    page.click("#back")
    expect(slider).to_have_value("1")
    cursor = page.get_attribute(".cursor", "d")
    page.keyboard.press("Shift+ArrowRight")
    expect(page.locator("#clock")).to_contain_text("Environment 1, cycle 0. 0 of 3,600")
    assert page.get_attribute(".cursor", "d") != cursor
    slider.fill("5")
    page.click("#play")
    page.wait_for_function("slider.value > 6")
    page.keyboard.press("Space")
    paused_at = slider.input_value()
    page.wait_for_timeout(600)
    assert slider.input_value() == paused_at and page.inner_text("#play") == "Play"
    page.locator("#curve").click(position={"x": 380, "y": 50})
    expect(page.locator("#clock")).to_contain_text("Environment 2")


def test_the_sentences_tell_what_the_data_frames_hold(visit, path, run):
    page, c = visit(path), component_of(run, 1)
    page.select_option("#component", str(c))
    frames = every_frame(page)
    told = [
        (*map(int, re.findall(r"\d+", clock)[:2]), int(born[1]))
        for clock, sentence, _ in frames
        if (born := re.search(r"explorer converged and became exploiter (\d+)", sentence))
    ]
    births = (
        run.swarms.query("component == @c and role == 'exploiter'").groupby("swarm", as_index=False).first()
    )
    assert told == list(zip(births.environment, births.cycle, births.swarm)) and len(told) > 1
    assert {lines for *_, lines in frames} == set(page.locator("#algorithm-2 b").all_inner_texts())
    final = run.curve.error.iloc[-1]
    spent = run.allocation.query("environment == 2 and component == @c").evaluations.sum()
    assert float(frames[-1][0].split()[-1].rstrip(".")) == pytest.approx(final, rel=1e-3)
    expect(page.locator("#spent")).to_contain_text(f"Component {c} has had {spent:,} evaluations")


def test_each_kind_of_component_is_drawn_with_its_peaks_and_predictions(visit, path, run):
    page = visit(path)
    page.click("#next-environment")
    page.click("#next-environment")
    for dimension, picture, caption in [
        (1, "polyline", "true group 0"),
        (2, "image", "true group 1"),
        (3, "image", "projected"),
    ]:
        c = component_of(run, dimension)
        page.select_option("#component", str(c))
        expect(page.locator(f"#scenery {picture}")).to_be_visible()
        expect(page.locator("#projection")).to_contain_text(caption)
        guesses = len(run.predictions.query("component == @c"))
        expect(page.locator("#particles .prediction")).to_have_count(guesses)
        expect(page.locator("#particles .explorer")).to_have_count(10)
        expect(page.locator("#scenery .peak")).to_have_count(
            len(run.peaks.query("environment == 2 and component == @c")) - 1
        )
    assert len(run.predictions)


def test_the_tallest_peak_is_drawn_where_it_is_and_on_the_lightest_ground(visit, path, run):
    page = visit(path)  # it opens on the component of two variables
    image, star = (page.locator(f"#scenery {name}").bounding_box() for name in ("image", ".tallest"))
    across = (star["x"] + star["width"] / 2 - image["x"]) / image["width"]
    down = (star["y"] + star["height"] / 2 - image["y"]) / image["height"]
    top = next(iter(small(1000))).sub_functions[1].peaks.optimum_x
    assert np.allclose([400 * across, 400 * (1 - down)], top, atol=4)
    colour = page.evaluate(
        """async ([x, y]) => {
            const picture = Object.assign(new Image(), {src: document.querySelector("image").getAttribute("href")});
            await picture.decode();
            const canvas = new OffscreenCanvas(400, 400).getContext("2d");
            canvas.drawImage(picture, 0, 0, 400, 400);
            return [...canvas.getImageData(x, 400 - y, 1, 1).data];
        }""",
        top.tolist(),
    )
    assert colour == [254, 232, 56, 255]


def test_labels_stay_text(visit, path):
    page = visit(path)
    assert LABEL in page.inner_text("h1") and LABEL in page.title() and not page.evaluate("window.injected")
    assert any(text.startswith("variable ") for text in page.locator("#landscape text").all_text_contents())


def brightness(frame):
    """Of the text and of the background, from 0 to 255."""
    colours = frame.evaluate(
        "['color', 'backgroundColor'].map((name) => getComputedStyle(document.body)[name])"
    )
    return [np.mean([int(number) for number in re.findall(r"\d+", colour)]) for colour in colours]


def test_it_follows_the_theme_of_the_system_or_of_the_notebook_around_it(visit, path, run, tmp_path):
    (notebook := tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{run.replay().data}", "utf-8")
    alone, around = visit(path), visit(notebook)
    for frame, darken in [
        (alone, lambda: alone.emulate_media(color_scheme="dark")),
        (around.frames[-1], lambda: around.evaluate("document.body.dataset.jpThemeLight = false")),
    ]:
        text, background = brightness(frame)
        assert text < 60 and background > 220
        darken()
        frame.wait_for_selector("html[data-theme=dark]")
        text, background = brightness(frame)
        assert text > 220 and background < 60


class RandomSearch(Algorithm):
    def cycle(self, state, search):
        search.objective(search.rng.uniform(-50, 50, (300, len(search.context.x))))


@pytest.mark.parametrize("other", ["racing-es", "gcm-pso", "tmmo", RandomSearch])
def test_other_algorithms_play_to_the_end(visit, other, tmp_path):
    trace(other, small, 1000, environments=2).to_html(tmp_path / "other.html")
    frames = every_frame(visit(tmp_path / "other.html"))
    assert frames[-1][1].startswith("The environment ended") and "3,600 of 3,600" in frames[-1][0]
    assert not any(re.search("undefined|NaN|null", " ".join(frame)) for frame in frames)


def test_the_command_writes_the_replay_of_the_run_that_it_reports(visit, tmp_path, capsys):
    arguments = ["run", "f1", "--environments", "1", "--seed", "1000", "--walls", "mirror"]
    main(arguments)
    main([*arguments, "--html", str(tmp_path / "f1.html")])
    plain, traced = re.findall(r"error .*evaluations", capsys.readouterr().out)
    assert plain == traced
    page = visit(tmp_path / "f1.html")
    expect(page.locator("#component option")).to_have_count(17)
    with pytest.raises(SystemExit, match="folder does not exist"):
        main([*arguments, "--html", str(tmp_path / "missing" / "f1.html")])
