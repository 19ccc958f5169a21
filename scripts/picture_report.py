"""Draw docs/images/report.png: parts of a report on a made-up week of counts and a simulated hive's tracks.

bee-tracking simulate --duration 40 --format video --out hive
bee-tracking track hive/side-by-side.mp4 --side-by-side --out run
PYTHONPATH=test python scripts/picture_report.py run
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from support.browser import render
from support.runs import PARIS, moment, write_season

from bee_tracking.files.output import RUN_FILE, read_json, write_json

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
DAYS = 7
# Runs before the plots are drawn, and moves three of them next to each other.
EXCERPT = """<style>
  nav, section, footer, figcaption, .modebar { display: none !important; }
  header, main { padding: 14px 20px; }
  header p { margin-bottom: 0; }
  #excerpt { display: grid; grid-template-columns: 1fr 1fr; gap: 14px; }
  #excerpt figure { grid-column: auto; }
  #excerpt figure:nth-child(2) { grid-row: span 2; }
</style><div id="excerpt"></div><script>
  for (const [title, height] of [["Entries and exits", 230], ["Tracks", 470], ["Daily rhythm", 165]]) {
    const figure = [...document.querySelectorAll("h3")].find(h => h.textContent == title).parentNode;
    figure.querySelector(".plot").style.height = `${height}px`;
    excerpt.append(figure);
  }
  document.querySelectorAll("section").forEach(section => section.remove());
</script></main>"""


def write_week(hive: Path, run: Path) -> None:
    random, hours = np.random.default_rng(3), np.arange(24 * DAYS)
    weather = np.repeat([0.8, 1.0, 0.9, 0.35, 0.7, 1.1, 1.0], 24) * random.lognormal(0, 0.08, len(hours))
    daylight = np.sin((hours % 24 - 5.5) / 15 * np.pi).clip(0) ** 2
    exits = random.poisson(1500 * weather * daylight)
    entries = random.binomial(np.rint((exits + np.roll(exits, 1)) / 2).astype(int), 0.98)
    night = [hour for hour in hours if not 5 <= hour % 24 < 22]
    write_season(hive / "week", moment("2025-06-02 00:00"), exits.tolist(), entries.tolist(), [54], night)
    clip = Path(shutil.copytree(run, hive / "zoom")) / RUN_FILE
    write_json(clip, read_json(clip) | {"start": "2025-06-04T06:00:00+02:00"})


def main() -> None:
    with TemporaryDirectory() as scratch:
        hive, out = Path(scratch, "Simulated hive"), Path(scratch, "report")
        write_week(hive, Path(sys.argv[1]))
        report = [sys.executable, "-m", "bee_tracking", "report", hive, "--timezone", PARIS, "--out", out]
        subprocess.run(report, check=True)
        page = out / "report.html"
        page.write_text(page.read_text().replace("</main>", EXCERPT, 1))
        window = ("--window-size=1280,900", "--hide-scrollbars", "--run-all-compositor-stages-before-draw")
        render(page, f"--screenshot={out / 'page.png'}", *window, "--timeout=20000")
        picture = Image.open(out / "page.png").convert("RGB").crop((0, 0, 1280, 790))
    picture.quantize(255, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
