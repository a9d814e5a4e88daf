"""Reports in a real browser: on a desktop, on a phone and on paper."""

import os
import re
import shutil

import pytest

import fewlives as fl

# The width in CSS pixels, and the medium. The paper is A4 less the report's margins of 15 mm.
VIEWS = {"desktop": (1280, "screen"), "phone": (360, "screen"), "paper": (680, "print")}
LONG = "bracket_left_hand_revision_C_supplier_2_heat_4471_shot_peened_final_results"

# A table or a wide figure may scroll sideways on a screen. Nothing can on paper.
FAULTS = """medium => {
    const page = document.documentElement, faults = [];
    if (page.scrollWidth > page.clientWidth) faults.push("the page overflows");
    for (const each of document.querySelectorAll("body *")) {
        if (each.scrollWidth <= each.clientWidth + 1 || !each.clientWidth) continue;
        const scrolls = getComputedStyle(each).overflowX === "auto" && each.matches(".table, figure");
        if (!(scrolls && medium === "screen")) faults.push(`${each.localName}.${each.className} overflows`);
    }
    for (const image of document.images) {
        const box = image.getBoundingClientRect();
        if (!image.complete || !image.naturalWidth) faults.push(`${image.alt} is broken`);
        else if (box.width < 250 || box.height < 60) faults.push(`${image.alt} is too small to read`);
    }
    return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = os.environ.get("FEWLIVES_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("there is no Chromium on PATH: install it, or set FEWLIVES_BROWSER to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """Between them they have every kind of block, the widest tables, and names with no place to break."""
    lives = fl.LifeData([9870, 4179], time_unit="hours", name=LONG)
    methods = {"posterior": fl.Lognormal(), LONG: fl.MaximumLikelihood(fl.Lognormal())}
    truths = [fl.Weibull(1.5, 1000), fl.Lognormal(7, 0.4)]
    designs = {"complete": {}, "short": {"stop_after": 2}}
    results = {
        "comparison": fl.compare(lives, methods, seed=1, replicates=100),
        "study": fl.study(truths, methods, n=3, designs=designs, replicates=20, checks=True, seed=1),
    }
    folder = tmp_path_factory.mktemp("reports")
    return {name: fl.report(result, folder / f"{name}.html") for name, result in results.items()}


def visit(browser, path, view):
    """The open page, and all that is wrong with it."""
    (width, medium), faults = VIEWS[view], []
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.emulate_media(media=medium)
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(f"it asks for {sent.url}"))
    # The browser reports here a request that the page's own security policy stopped.
    page.on("console", lambda message: faults.append(message.text))
    page.goto(path.as_uri())
    return page, [*page.evaluate(FAULTS, medium), *faults]


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", ["comparison", "study"])
def test_it_fits_shows_every_figure_and_asks_for_nothing(browser, reports, name, view):
    page, faults = visit(browser, reports[name], view)
    assert faults == []
    assert page.locator("figure img:visible").count() == page.locator("figcaption").count() >= 3
    assert "not drawn" not in page.inner_text("body")
    page.close()


def test_it_prints_with_every_section(browser, reports):
    page, _ = visit(browser, reports["comparison"], "paper")
    printed = page.pdf(format="A4", outline=True, tagged=True)
    assert 2 <= len(re.findall(rb"/Type /Page\b", printed)) <= 8
    for heading in page.locator("h2").all_inner_texts():
        assert f"/Title ({heading})".encode() in printed
    assert printed.count(b"/Alt (") >= page.locator("img").count()
    page.close()


@pytest.mark.parametrize(
    ("addition", "fault"),
    [
        ('<p style="width: 500px">wide</p>', "the page overflows"),
        ('<img alt="Plot" src="data:image/svg+xml;base64,AAAA">', "Plot is broken"),
        ('<link rel="stylesheet" href="absent.css">', "absent.css"),
    ],
)
def test_the_checks_find_a_spoilt_report(browser, reports, tmp_path, addition, fault):
    spoilt, text = tmp_path / "spoilt.html", reports["study"].read_text(encoding="utf-8")
    spoilt.write_text(text.replace("</body>", f"{addition}</body>"), encoding="utf-8")
    page, faults = visit(browser, spoilt, "phone")
    assert any(fault in each for each in faults)
    page.close()
