import json
import os
import shutil

import pytest

from speechsift.evaluation.commands.report import report

PLAY_ALL = """
const played = [...document.querySelectorAll('audio')].map(async audio => {
  audio.muted = true;
  await audio.play();
  return audio.duration;
});
Promise.all(played).then(arguments[0], error => arguments[0](String(error)));
"""


@pytest.fixture
def browser(tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync autoplay-policy=no-user-gesture-required"
    for flag in [*flags.split(), *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path / 'profile'}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_a_browser_marks_the_words_and_plays_the_clips(chords, checked, browser, tmp_path):
    report([checked], output=tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    excerpts = {x.text.split(",")[0]: x for x in browser.find_elements("class name", "excerpt")}
    marks = excerpts["s1-02"].find_elements("tag name", "mark")
    assert [mark.text for mark in marks] == [chords.text["s1-02"][3]]
    assert "<script>" in excerpts["s2-09"].text and not browser.find_elements("tag name", "script")
    assert not excerpts["s4-11"].find_elements("tag name", "audio")
    lengths = browser.execute_async_script(PLAY_ALL)
    assert len(lengths) == len(excerpts) - 1 and all(1 < seconds <= 8 for seconds in lengths)
    assert browser.find_element("tag name", "img").get_property("naturalWidth") > 0
    assert browser.get_log("browser") == []


def test_a_summary_cannot_draw_other_files_into_the_page(checked, tmp_path):
    shutil.copytree(checked, tmp_path / "out")
    (tmp_path / "out/clips").rename(tmp_path / "clips")
    summary = json.loads((checked / "summary.json").read_text())
    for excerpt in summary["details"]["excerpts"]:
        excerpt["clip"] = f"../{excerpt['clip']}"
    (tmp_path / "out/summary.json").write_text(json.dumps(summary))
    report([tmp_path / "out"], output=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<mark>" in page and "<audio" not in page
