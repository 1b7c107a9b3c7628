"""A real browser, and the things that a person does in it."""

import os
import shutil

import pytest
from playwright.sync_api import expect

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PATIENCE = 90_000

needs_browser = pytest.mark.skipif(
    not BROWSER and not os.environ.get("GROUPWISE_NEEDS_BROWSER"),
    reason="Chromium is not installed",
)
expect.set_options(timeout=PATIENCE)


def drop(page, name, content):
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [name, list(content)],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    idle(page)


def paste(page, text):
    page.evaluate(
        """(text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            const event = new ClipboardEvent("paste", {clipboardData, bubbles: true});
            document.body.dispatchEvent(event);
        }""",
        text,
    )
    idle(page)


def idle(page):
    page.wait_for_function("() => document.body.ariaBusy !== 'true'")


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    idle(page)


def enter(page, selector, text):
    page.fill(selector, text)
    page.press(selector, "Tab")
    idle(page)


def choose(page, path):
    page.set_input_files("#file", path)
    idle(page)


def role_of(page, column):
    return page.locator("#columns").get_by_role("combobox", name=column, exact=True)


def set_role(page, column, role):
    role_of(page, column).select_option(role)
    idle(page)


def back(page):
    depth = page.evaluate("history.state.depth")
    page.evaluate("history.back()")
    page.wait_for_function(f"() => (history.state?.depth ?? 0) < {depth}")
    idle(page)


def downloaded(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value


def formula_is(page, text):
    expect(page.locator("#formula")).to_have_value(text)


def answer_of(result):
    return result.tables["text"]["text"].to_list()[0]
