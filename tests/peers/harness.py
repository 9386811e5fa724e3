"""What the checks against other programs share: running each program, and reading what it wrote."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]

Signal = NDArray[Any]
"""Real or complex samples."""

Table = dict[str, Signal]
"""Signals by lower-case name, in the file's order."""


class RunError(Exception):
    """A program failed; the message holds what it printed."""


@dataclass(frozen=True)
class Plot:
    """One analysis in a rawfile."""

    name: str
    signals: Table


def program(name: str) -> str:
    """The path of a peer. A missing peer fails the check, so that it cannot pass by doing nothing."""
    path = shutil.which(name)
    if path is None:
        sys.exit(f"{name} is not on the PATH; .ci/run shows how to install it")
    return path


def binary() -> str:
    """The quietplane under test: $QUIETPLANE, or the release build."""
    path = Path(os.environ.get("QUIETPLANE", ROOT / "target/release/quietplane")).resolve()
    if not path.is_file():
        sys.exit(f"{path} is missing: run `cargo build --release`, or set QUIETPLANE")
    return str(path)


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="quietplane-") as folder:
        yield Path(folder)


def execute(command: Sequence[str | Path], statuses: Sequence[int] = (0,), seconds: float = 300) -> str:
    """Runs a command and returns its standard output."""
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=seconds, check=False
    )
    if done.returncode not in statuses:
        words = " ".join(map(str, command))
        raise RunError(f"`{words}` ended with status {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def quietplane(*arguments: str | Path) -> str:
    """Runs quietplane and returns its standard output. A missed target is not a failure."""
    return execute([binary(), *arguments], statuses=(0, 3))


def run_deck(deck: Path, out: Path, *options: str) -> Path:
    """Runs a deck without plots, and returns the result folder."""
    quietplane("run", deck, "--out", out, "--no-plots", "--quiet", *options)
    return out


def read_csv(path: Path) -> Table:
    """One of our tables. The columns `re(x)` and `im(x)` become the complex signal `x`."""
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    table: Table = {}
    for name, column in columns.items():
        if name.startswith("re(") and f"im{name[2:]}" in columns:
            table[name[3:-1]] = column + 1j * columns[f"im{name[2:]}"]
        elif not (name.startswith("im(") and f"re{name[2:]}" in columns):
            table[name] = column
    return table


def read_raw(path: Path) -> list[Plot]:
    """Every plot of a binary rawfile. `time` and `frequency` are real, also in a complex plot."""
    rest = path.read_bytes()
    plots = []
    while rest.strip():
        head, mark, rest = rest.partition(b"Binary:\n")
        if not mark:
            raise RunError(f"{path} is not a binary rawfile")
        settings, _, variables = head.decode(errors="replace").partition("\nVariables:\n")
        fields = {key: value.strip() for key, _, value in (s.partition(":") for s in settings.splitlines())}
        names = [line.split()[1].lower() for line in variables.strip().splitlines()]
        kind = np.complex128 if "complex" in fields["Flags"] else np.float64
        values = np.frombuffer(rest, kind, int(fields["No. Points"]) * len(names))
        rest = rest[values.nbytes :]
        signals: Table = dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
        for axis in {"time", "frequency"} & signals.keys():
            signals[axis] = signals[axis].real
        plots.append(Plot(fields["Plotname"], signals))
    return plots


def run_ngspice(deck: Path, seconds: float = 300) -> list[Plot]:
    """Runs a deck in ngspice, leaving the rawfile beside it."""
    raw = deck.with_suffix(".ngspice.raw")
    raw.unlink(missing_ok=True)
    printed = execute([program("ngspice"), "-n", "-b", "-r", raw, deck], seconds=seconds)
    if not raw.is_file():
        raise RunError(f"ngspice wrote no results for {deck}\n{printed}")
    return read_raw(raw)


def mismatch(ours: Signal, theirs: Signal) -> float:
    """The largest difference, as a fraction of the peer's largest value.

    A NaN gives infinity, since `max` may pass over a NaN.
    """
    share = np.max(np.abs(ours - theirs)) / max(np.max(np.abs(theirs)), sys.float_info.min)
    return float(np.inf if np.isnan(share) else share)
