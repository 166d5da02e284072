"""Opens pages in headless Chromium, which is kept off the network."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest


def rendered(path):
    """Give the markup of a page after its scripts have run, without scripts and styles."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        f"--user-data-dir={Path('profile').resolve()}",
    ]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [browser, *flags, "--dump-dom", Path(path).resolve().as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)


def measured(frames, script):
    """Load each (path, width, detail), and list what a function of `page` and `detail` returns.

    Frames stand in for windows, which Chromium does not make as narrow as a phone. They also
    let it start just once.
    """
    markup = "".join(
        f'<iframe width="{width}" height="800" data-detail="{html.escape(detail)}" '
        f'srcdoc="{html.escape(Path(path).read_text())}"></iframe>'
        for path, width, detail in frames
    )
    Path("frames.html").write_text(f"""<!DOCTYPE html><meta charset="utf-8">{markup}<script>
        const measure = (page, detail) => {{ {script} }};
        onload = () => document.body.innerText = JSON.stringify(
            [...document.querySelectorAll("iframe")].map(
                (one) => measure(one.contentDocument, one.dataset.detail)));
    </script>""")
    body = re.search(r"<body>(.*)</body>", rendered("frames.html"), re.DOTALL)
    return json.loads(html.unescape(body[1]))
