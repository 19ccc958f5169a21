"""Open a page in headless Chromium, and see what its scripts made of it."""

import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from html.parser import HTMLParser

import pytest

_FLAGS = (
    *("--headless", "--no-first-run", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr"),
    # WebGL in software, for the 3D plots.
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),
)


@dataclass
class Rendered:
    elements: list[tuple[str, dict]]
    """Each tag with its attributes."""
    texts: list[str]
    """What a reader sees, the labels of figures included."""
    errors: list[str]
    """Uncaught errors, and anything that the page tried to load."""

    def texts_in(self, css_class):
        """The text that each element of a class begins with."""
        return [each.get("text") for _, each in self.elements if each.get("class") == css_class]

    def count(self, css_class):
        return sum(css_class in (attributes.get("class") or "").split() for _, attributes in self.elements)


def render(page, *flags):
    """`flags` may ask for a picture: --screenshot=FILE --window-size=W,H."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("Chromium is not installed, so pages are not opened in a browser")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = [*_FLAGS, *as_root, *flags, f"--user-data-dir={profile}", "--virtual-time-budget=3000"]
        done = subprocess.run(
            [chromium, *options, "--dump-dom", page.as_uri()], capture_output=True, timeout=300, check=True
        )
    console = re.findall(r"CONSOLE.*", done.stderr.decode(errors="replace"))
    reader = _Reader(
        Rendered([], [], [line for line in console if re.search("Uncaught|Security Policy", line)])
    )
    reader.feed(done.stdout.decode())
    return reader.rendered


class _Reader(HTMLParser):
    def __init__(self, rendered):
        super().__init__()
        self.rendered = rendered

    def handle_starttag(self, tag, attrs):
        self.rendered.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip() and self.rendered.elements[-1][0] not in ("script", "style"):
            self.rendered.texts.append(data.strip())
            self.rendered.elements[-1][1].setdefault("text", data.strip())
