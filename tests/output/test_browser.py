"""The HTML report in headless Chromium, inside a frame as wide as a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import polars as pl
import pytest

import groupwise as gw

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
# The policy makes any request an event that the page reports, and blocks it.
HOST = """<!DOCTYPE html><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:;
    style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<script>
var faults = [];
function measure(frame) {
  const page = frame.contentDocument, images = [...page.images];
  setTimeout(() => document.title = JSON.stringify({
    faults, width: page.documentElement.scrollWidth, images: images.length,
    broken: images.filter(image => !image.naturalWidth || !image.alt).length,
  }), 200);
}
</script><iframe style="width: 390px; border: 0" onload="measure(this)" srcdoc="PAGE"></iframe>"""
LISTENER = """<head><script>
for (const kind of ['error', 'securitypolicyviolation'])
  addEventListener(kind, event => parent.faults.push(kind), true);
</script>"""

pytestmark = pytest.mark.skipif(
    not BROWSER and not os.environ.get("GROUPWISE_NEEDS_BROWSER"),
    reason="Chromium is not installed",
)


def measured(page, folder):
    host = folder / "host.html"
    host.write_text(HOST.replace("PAGE", html.escape(page.replace("<head>", LISTENER))), "utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--virtual-time-budget=5000", f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    # Chromium's sandbox refuses to start for root, as in a container.
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    dom = subprocess.run(
        [BROWSER, *flags, host.as_uri()], capture_output=True, timeout=120, check=True
    )
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.stdout.decode())[1]))


def test_the_report_loads_with_no_request_or_error_and_fits_a_phone(tmp_path):
    frame = gw.example("cowpea").with_columns(pl.col("variety") + "_a_very_long_name" * 4)
    gw.report(frame, "yield ~ variety * spacing | block").save(tmp_path / "report.html")
    found = measured((tmp_path / "report.html").read_text("utf-8"), tmp_path)
    assert (found["faults"], found["broken"]) == ([], 0)
    assert found["images"] > 3
    assert found["width"] <= 390


def test_the_probe_notices_a_request_and_an_overflow(tmp_path):
    found = measured(
        '<head></head><img src="absent.png"><div style="width: 900px">.</div>', tmp_path
    )
    assert found["faults"]
    assert found["width"] > 390
