"""Short ways to read and work the report's page."""

import pytest

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect
expect.set_options(timeout=30_000)

_BIDS = """(bids) => bids.map((bid) => Object.fromEntries(
  [...bid.querySelectorAll("[data-column]")].map((cell) => [cell.dataset.column, cell.textContent])))"""


def scrub(page, time_s):
    page.locator("#scrubber").fill(str(time_s))
    expect(page.locator("#clock b")).to_have_text(f"{time_s:,.1f} s")


def click_on_map(page, x_m, y_m):
    """The town's corner is drawn 1.6 m from its lanes, which is well within a click's reach."""
    x, y = page.evaluate("(point) => report.map.viewport.pixel(point)", [x_m + 1.6, y_m + 1.6])
    page.locator("#movers").click(position={"x": x, "y": y})


def cells(page, table):
    script = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return page.locator(f"{table} tbody tr").evaluate_all(script)


def queue(page, *columns):
    """These cells of each bid that is shown."""
    page.wait_for_selector(".queue")
    return [[bid[name] for name in columns] for bid in page.locator(".queue tbody").evaluate_all(_BIDS)]


def arrows(page, kind="g"):
    page.wait_for_selector(".sequence")
    return page.locator(f".sequence {kind} text:not(.time)").all_text_contents()


def legend(page):
    entries = page.locator("#legend li:has(b:not(:empty))").all_inner_texts()
    return {label.strip(): int(count) for label, count in (entry.rsplit("\n", 1) for entry in entries)}


def titled(title):
    """The selector of a view's table."""
    return f".block:has(> h3:text-is('{title}'))"
