"""report.html in headless Chromium, driven by a real mouse over the DevTools pipe.

Usage: report_page.py [FOLDER], where FOLDER gets a picture of each page.
"""

import base64
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import harness

TITLE = '</title></script><script>alert("title")</script> & <img src=x onerror=alert(1)>'
NODE = "<script>n</script>"

HOSTILE = f"""{TITLE}
.plane pp size=60mm,40mm h=0.1mm er=4.3 tand=0.02 t=35um cell=4mm
.port {NODE} on=pp at=20mm,20mm
.decap c1 on=pp at=40mm,20mm c=1u esr=10m esl=1n
I1 0 {NODE} PWL(0 0 1n 1 2n 0)
.ac dec 60 1meg 2g
.tran 10p 10n
.target {NODE} z=0.1 to=100meg
.map peak on=pp
.meas tran top MAX v({NODE})
.meas tran never WHEN v({NODE})=100
"""

MILLION = """A million rows, with a spike of one row at 600 µs
V1 a b SIN(1 0.1 200k)
V2 b 0 PWL(0 0 599.999u 0 600u 5 600.001u 0)
R1 a 0 1
.tran 1n 1m
.print tran v(a)
"""

# Far above what they take, so that only a page that has become slow in kind fails.
LOAD_SECONDS, ZOOM_SECONDS = 10, 2

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --remote-debugging-pipe --window-size=1100,900"""


def require(is_so: object, what: str) -> None:
    if not is_so:
        sys.exit(f"not so: {what}")


class Browser:
    """One tab. `events` holds all that it has reported."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.process, self.pending, self.calls = process, b"", 0
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")

    def receive(self) -> dict[str, Any]:
        assert self.process.stdout is not None
        while b"\0" not in self.pending:
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            require(more, "Chromium is still running")
            self.pending += more
        text, _, self.pending = self.pending.partition(b"\0")
        self.events.append(json.loads(text))
        require(self.events[-1].get("method") != "Page.javascriptDialogOpening", "a user's text never runs")
        return self.events[-1]

    def call(self, method: str, **parameters: object) -> Any:
        assert self.process.stdin is not None
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != self.calls:
            pass
        return reply["result"]

    def value(self, script: str) -> Any:
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"].get("value")

    def open(self, page: Path) -> None:
        self.events.clear()
        self.call("Page.navigate", url=page.as_uri())
        while not self.reported("Page.loadEventFired"):
            self.receive()

    def reported(self, method: str) -> list[Any]:
        return [event["params"] for event in self.events if event.get("method") == method]

    def mouse(self, kind: str, share: float, clicks: int = 0) -> None:
        """A mouse event on the first plot, at `share` of the way along its axis."""
        script = "{ const p = document.querySelector('.panel'); p.scrollIntoView({block: 'nearest'});"
        left, top, width = self.value(
            script + "const b = p.getBoundingClientRect(); [b.x + LEFT, b.y, b.width - LEFT - RIGHT] }"
        )
        button = "left" if clicks else "none"
        self.call(
            "Input.dispatchMouseEvent",
            type=kind,
            x=left + share * width,
            y=top + 100,
            button=button,
            clickCount=clicks,
        )

    def readout(self, share: float) -> str:
        self.mouse("mouseMoved", share)
        return str(self.value("document.querySelector('.readout').innerText"))

    def drag(self, start: float, end: float) -> None:
        self.mouse("mousePressed", start, clicks=1)
        self.mouse("mouseReleased", end, clicks=1)

    def finish(self, picture: Path | None) -> None:
        """Checks that the page fetched nothing and met no error."""
        urls = [request["request"]["url"] for request in self.reported("Network.requestWillBeSent")]
        require(all(url.startswith("data:") for url in urls[1:]), "the page is one file")
        faults = self.reported("Runtime.exceptionThrown") + self.reported("Log.entryAdded")
        require(not faults, f"the page meets no error: {faults}")
        if picture:
            shot = self.call("Page.captureScreenshot", captureBeyondViewport=True)
            picture.write_bytes(base64.b64decode(shot["data"]))


@contextmanager
def browser(folder: Path) -> Iterator[Browser]:
    flags = [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    # Chromium talks on descriptors 3 and 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", harness.program("chromium"), *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


def page_of(deck: str, path: Path) -> Path:
    path.write_text(deck, encoding="utf-8")
    harness.quietplane("run", path, "--out", path.with_suffix(".out"))
    return path.with_suffix(".out") / "report.html"


def check_hostile(tab: Browser, page: Path) -> None:
    tab.open(page)
    require(
        tab.value("[document.title, document.querySelector('h1').innerText]") == [TITLE] * 2,
        "the title is text",
    )
    require(tab.value("document.scripts.length") == 2, "the page has only its own scripts")
    sections = tab.value("[...document.querySelectorAll('section')].map((section) => section.id)")
    order = ["verdict", "board", "plots", "maps", "measures", "warnings", "method", "deck"]
    require(sections == order, f"the sections are in order: {sections}")
    require(
        tab.value("document.querySelector('#verdict h2').innerText").startswith("Fail"),
        "the verdict is a miss",
    )
    require(tab.value("[...document.images].every((image) => image.naturalWidth > 0)"), "every picture shows")
    require(tab.value("document.querySelector('#deck pre').textContent") == HOSTILE, "the deck is as typed")

    name = f"z({NODE},{NODE})"
    ohms = abs(harness.read_csv(page.with_name("ac.csv"))[name][0])
    shown = tab.readout(0)
    require(f"1 MHz\n{name}: {1e3 * ohms:.6g} mΩ" in shown, f"the cursor gives the table's value: {shown}")


def check_million(tab: Browser, page: Path) -> None:
    started = time.monotonic()
    tab.open(page)
    loaded = time.monotonic()
    tab.drag(0.55, 0.65)
    zoomed = time.monotonic()
    print(f"a million rows load in {loaded - started:.2f} s and zoom in {zoomed - loaded:.2f} s")
    require(loaded - started < LOAD_SECONDS and zoomed - loaded < ZOOM_SECONDS, "the page is quick")

    for _ in range(2):
        tab.drag(0.49, 0.51)
    readouts = {tab.readout(share / 100) for share in range(40, 61)}
    require("600 µs\nv(a): 6 V" in readouts, f"zooming in finds the spike: {readouts}")
    tab.mouse("mousePressed", 0.5, clicks=2)
    tab.mouse("mouseReleased", 0.5, clicks=2)
    require(re.match(r"(1 ms|99\d\.?\d* µs)\n", tab.readout(1)), "a double click shows the whole again")


def main() -> None:
    pictures = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    with harness.scratch() as folder, browser(folder) as tab:
        for name, deck, check in [("hostile", HOSTILE, check_hostile), ("million", MILLION, check_million)]:
            check(tab, page_of(deck, folder / f"{name}.cir"))
            tab.finish(pictures / f"{name}.png" if pictures else None)
    print("the page is one file, keeps users' text as text, zooms, and reads out values")


if __name__ == "__main__":
    main()
