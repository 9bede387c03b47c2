"""The report in a real browser: Chromium from the PATH, on a local file."""

import os
import shutil

import pytest

pytestmark = pytest.mark.release

# Labels that leave their drawing or run into one another. A text's box includes line spacing.
COLLISIONS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const labels = [...svg.querySelectorAll("text")]
    .map((t) => [t.textContent, t.getBoundingClientRect()]);
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  return labels.flatMap(([text, box], at) => [
    ...(shared(box, frame, "left", "right") < box.width - 3
      || shared(box, frame, "top", "bottom") < box.height - 3 ? [`cut off: ${text}`] : []),
    ...labels.slice(0, at)
      .filter(([, other]) => shared(box, other, "left", "right") > 3
        && shared(box, other, "top", "bottom") > 3)
      .map(([other]) => `${text} overlaps ${other}`),
  ]);
})"""


@pytest.fixture(scope="module")
def opened(html, tmp_path_factory):
    """The page, and everything that it logged or asked for."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None and os.environ.get("CI") != "true":
        pytest.skip("chromium is not on the PATH")
    assert chromium, "CI must install chromium"
    from playwright.sync_api import sync_playwright

    file = tmp_path_factory.mktemp("browser") / "report.html"
    file.write_text(html, encoding="utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, events = browser.new_page(viewport={"width": 1280, "height": 800}), []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: events.append(what))
        page.on("request", lambda request: events.append(request.url))
        page.goto(file.as_uri())
        yield page, events, file
        browser.close()


def test_a_table_sorts_by_value_with_no_error_or_request(opened, study):
    page, events, file = opened
    table = page.locator("figure", has_text="Every bank, by its share").locator("table")
    by_alpha = list(study.system.alpha.sort_values().index)
    for expected in (by_alpha, by_alpha[::-1]):
        table.get_by_role("button", name="Own mean").click()
        assert table.locator("td:nth-child(3)").all_inner_texts() == expected
    table.get_by_role("button", name="Identifier").click()
    assert table.locator("td:nth-child(3)").all_inner_texts() == sorted(by_alpha)
    assert events == [file.as_uri()]


def test_the_answers_fit_the_first_screen_and_no_labels_collide(opened):
    page, _, _ = opened
    bottoms = "cards => cards.map((card) => card.getBoundingClientRect().bottom + scrollY)"
    cards = page.locator(".answer").evaluate_all(bottoms)
    assert len(cards) == 3 and max(cards) <= 800
    assert page.evaluate(COLLISIONS) == []


def test_nothing_is_wider_than_a_printed_page(opened):
    page, _, _ = opened
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 less its margins
    page.emulate_media(media="print")
    width = page.evaluate("document.documentElement.scrollWidth")
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 1280, "height": 800})
    assert width <= 688
