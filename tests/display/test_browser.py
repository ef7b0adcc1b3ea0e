"""In a real browser, the page fits a phone, a desktop and paper, and makes no request."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from nmaregress.display.report import page

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
HARNESS = """<!DOCTYPE html><link rel="icon" href="data:,">
<iframe name="phone" src="screen" width="360" height="740"></iframe>
<iframe name="desktop" src="screen" width="1280" height="800"></iframe>
<iframe name="paper" src="paper" style="width: 176mm"></iframe>
<script>
onload = () => {
  const found = {};
  for (const {name, contentWindow, contentDocument: page} of document.querySelectorAll("iframe")) {
    const all = selector => [...page.querySelectorAll(selector)];
    const shown = () => all("tr").filter(row => row.offsetHeight).length;
    const folded = shown();
    all("details").forEach(details => details.open = true);
    const root = page.documentElement;
    const boxes = name == "paper" ? "h1, p, li, pre, figure, th, td, .scroll" : "h1, p, li, th, td";
    found[name] = {
      overflow: [root, ...all(boxes)]
        .filter(box => box.scrollWidth > box.clientWidth + 1 && !(name == "paper" && box == root))
        .map(box => box.tagName + " " + box.textContent.slice(0, 60)),
      requests: contentWindow.performance.getEntriesByType("resource").map(entry => entry.name),
      images: all("img").map(image => image.naturalWidth > 0),
      hidden: shown() - folded,
    };
  }
  document.body.textContent = JSON.stringify(found);
};
</script>"""


def measure(pages, profile):
    """Serve pages on this machine; return what the harness found, and the paths asked for."""
    asked = set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.add(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(pages.get(self.path, "").encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [BROWSER, *FLAGS.split(), f"--user-data-dir={profile}"]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command += [f"http://127.0.0.1:{server.server_port}/"]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
        server.shutdown()
    return json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.S)[1])), asked


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")
def test_no_overflow_and_no_requests(awkward_document, tmp_path):
    # Without the page's own policy, so that a request would be made and seen.
    screen = re.sub("<meta http-equiv.*>", "", page.render(awkward_document).decode())
    paper = screen.replace("@media screen", "@media speech").replace("@media print", "@media all")
    paper = paper.replace("page: sideways;", "width: 257mm;")
    found, asked = measure({"/": HARNESS, "/screen": screen, "/paper": paper}, tmp_path)
    assert asked == {"/", "/screen", "/paper"}
    assert list(found) == ["phone", "desktop", "paper"]
    for name, view in found.items():
        assert (view["overflow"], view["requests"]) == ([], []), name
        assert view["images"] == [True] * screen.count("<figure>") != []
        assert bool(view["hidden"]) == (name != "paper")
