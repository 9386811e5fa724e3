#!/usr/bin/env python3
"""Times the release build beside ngspice and VACASK, checks that the answers agree, and prints the ratios.

docs/performance.md gives the method. The exit status is 1 if any answers disagree.
"""

import argparse
import bz2
import json
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/peers"))

import decks
import harness
from harness import Signal, Table
from timing import Bench, Peer, Run, version

SWEEP_TOLERANCE = 1e-3
WAVEFORM_TOLERANCE = 0.03
"""Of the peak: the peers' own steps round off the corners of a wave on a lossless grid."""


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    against: str
    ratio: str
    difference: float | None = None
    tolerance: float = 0

    @property
    def disagrees(self) -> bool:
        return self.difference is not None and not self.difference <= self.tolerance

    def __str__(self) -> str:
        check = "not compared" if self.difference is None else f"{self.difference:.1e} of {self.tolerance:g}"
        cells = (self.work, self.ours, self.against, self.ratio, check + " DISAGREE" * self.disagrees)
        return f"| {' | '.join(cells)} |"


def cost(run: Run) -> str:
    return f"{run.seconds:.3g} s, {run.megabytes:.0f} MB" if run.finished else f"stopped at {run.seconds:g} s"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def pointwise(ours: Signal, theirs: Signal) -> float:
    return float(np.max(np.abs(ours / theirs - 1)))


def difference(ours: Table, theirs: Table) -> float:
    """The worst of the shared signals, at our points: of its swing in time, of its value in a sweep."""
    axis = next((name for name in ("time", "frequency") if name in ours), None)
    shared = sorted(name for name in ours.keys() & theirs.keys() if name[0] in "vz")
    if not shared:
        raise harness.RunError("the two answers have no signal in common")
    if axis is None:
        return harness.mismatch(
            *(np.concatenate([table[name] for name in shared]) for table in (ours, theirs))
        )

    def mismatch(name: str) -> float:
        other: Signal = np.interp(ours[axis], theirs[axis], theirs[name])
        if axis == "frequency":
            return pointwise(ours[name], other)
        return harness.mismatch(ours[name] - other[0], other - other[0])

    return float(np.max([mismatch(name) for name in shared]))


def race(work: str, ours: Run, name: str, other: Run, tolerance: float) -> Row:
    ratio = f"{'' if other.finished else 'more than '}{times(other.seconds / ours.seconds)} times as fast"
    found = difference(ours.answer, other.answer) if other.finished else None
    return Row(work, cost(ours), f"{name}: {cost(other)}", ratio, found, tolerance)


@dataclass
class Suite:
    bench: Bench
    peers: list[Peer]
    is_small: bool
    ibm: Path | None
    peer_runs: dict[tuple[Peer, decks.TerminatedPair], Run] = field(default_factory=dict)

    def pair(self, analysis: decks.Analysis) -> decks.TerminatedPair:
        return decks.TerminatedPair(*((12, 10) if self.is_small else (114, 95)), analysis)

    def peer_on(self, peer: Peer, pair: decks.TerminatedPair) -> Run:
        if (peer, pair) not in self.peer_runs:
            deck = pair.ngspice() if peer == "ngspice" else pair.vacask()
            self.peer_runs[peer, pair] = self.bench.peer(peer, deck)
        return self.peer_runs[peer, pair]

    def against_peers(
        self, work: str, deck: str, pair: decks.TerminatedPair, tolerance: float
    ) -> Iterator[Row]:
        ours = self.bench.ours(deck, pair.analysis)
        for peer in self.peers:
            size = f"{pair.columns} x {pair.rows} cells"
            yield race(f"{work}, {size}", ours, version(peer), self.peer_on(peer, pair), tolerance)

    def in_peer_runs(self, work: str, ours: Run, found: float | None, tolerance: float) -> Row:
        """For work that no peer finishes, the yardstick is ngspice on a small grid."""
        side = 12 if self.is_small else 32
        unit = self.peer_on("ngspice", decks.TerminatedPair(side, side, "tran"))
        ratio = f"{'' if unit.finished else 'under '}{times(ours.seconds / unit.seconds)} peer runs"
        yardstick = f"{version('ngspice')} on {side} x {side} cells: {cost(unit)}"
        return Row(work, cost(ours), yardstick, ratio, found, tolerance)

    def tran(self) -> Iterator[Row]:
        pair = self.pair("tran")
        return self.against_peers("a ramp", pair.quietplane(), pair, WAVEFORM_TOLERANCE)

    def ac(self) -> Iterator[Row]:
        pair = self.pair("ac")
        return self.against_peers("1,000 frequencies", pair.quietplane(), pair, SWEEP_TOLERANCE)

    def lines(self) -> Iterator[Row]:
        pair = self.pair("tran")
        plain = harness.quietplane("expand", self.bench.stage(pair.quietplane()))
        return self.against_peers("the ramp as plain T elements", plain, pair, WAVEFORM_TOLERANCE)

    def million(self) -> Iterator[Row]:
        cell = 2 if self.is_small else 0.5
        work = f"{round(500 / cell) ** 2:,} lossy cells"
        one, two = (self.bench.ours(decks.lossy_pulse(cell), "tran", "--threads", count) for count in "12")
        modal_sum_peak = 0.03776
        found = abs(float(np.max(two.answer["v(probe)"])) / modal_sum_peak - 1)
        yield self.in_peer_runs(work, two, None if self.is_small else found, 0.05)
        yield race(f"{work}, two threads", two, "one thread", one, 1e-9)

    def load_step(self) -> Iterator[Row]:
        ours = self.bench.ours(decks.load_step(5 if self.is_small else 1), "tran")
        modal_sum = {13e-6: 0.8607, 20e-6: 0.8846, 40e-6: 0.9327, 400e-6: 0.9316, 415e-6: 1.0788, 900e-6: 1}
        volts = np.interp(list(modal_sum), ours.answer["time"], ours.answer["v(cpu)"])
        found = harness.mismatch(volts - 1, np.array(list(modal_sum.values())) - 1)
        yield self.in_peer_runs("a load step of 1 ms", ours, found, WAVEFORM_TOLERANCE)

    def update(self) -> Iterator[Row]:
        """From criterion's medians, as the kernel cannot be timed from outside the process."""
        manifest = harness.ROOT / "Cargo.toml"
        os.environ["CRITERION_HOME"] = str(self.bench.folder)
        harness.execute(
            ["cargo", "bench", "--manifest-path", manifest, "--bench", "kernels", "^grid/"], seconds=3600
        )
        for size in ("in_cache", "out_of_cache"):
            reports = (
                self.bench.folder / "grid" / loop / size / "new/estimates.json"
                for loop in ("update", "stream")
            )
            update, stream = (
                json.loads(path.read_text())["median"]["point_estimate"] / 1e3 for path in reports
            )
            work = f"the lossless grid update, {size.replace('_', ' ')}"
            yield Row(
                work,
                f"{update:.4g} µs",
                f"a streaming loop: {stream:.4g} µs",
                f"{stream / update:.2f} of its speed",
            )

    def six_layers(self) -> Iterator[Row]:
        """Two direct runs, of 2 and 12 points, give the cost of a point apart from that of gridding."""
        cell, points = (4, 100) if self.is_small else (0.5, 500)
        ours = self.bench.ours(decks.six_layers(cell, points), "ac")
        hertz = ours.answer["frequency"]
        stride = (points - 1) // 11
        few, some = (
            self.bench.ours(
                decks.six_layers(cell, count, hertz[stride * (count - 1)]), "ac", "--engine", "direct"
            )
            for count in (2, 12)
        )
        seconds = few.seconds + (some.seconds - few.seconds) / 10 * (points - 2)
        sampled = {name: signal[: 12 * stride : stride] for name, signal in ours.answer.items()}
        errors = [pointwise(sampled[name], some.answer[name]) for name in sampled if name[0] == "z"]
        found = float(np.max(errors))
        against = f"a direct solve at each point: {seconds:.3g} s, scaled from 12 points"
        work = f"six layers, {cell} mm cells, 200 capacitors, 8 ports, {points} frequencies"
        yield Row(
            work,
            cost(ours),
            against,
            f"{times(seconds / ours.seconds)} times as fast",
            found,
            SWEEP_TOLERANCE,
        )

    def imported_rail(self) -> str:
        """The example KiCad board as one deck, without the analysis that the importer adds."""
        deck, board = self.bench.stage(""), harness.ROOT / "netlists/kicad/sensor.kicad_pcb"
        rail = ("--power", "+3V3", "--ground", "GND", "--cell", "5mm" if self.is_small else "0.5mm")
        harness.quietplane("import", board, *rail, "--out", deck, "--force", "--no-plots", "--quiet")
        lines = []
        for line in deck.read_text().splitlines():
            if line.startswith(".include"):
                lines.append(deck.with_name(line.split('"')[1]).read_text())
            elif line.partition(" ")[0] not in (".ac", ".print", ".end"):
                lines.append(line)
        return decks.text(*lines)

    def against_direct(self, work: str, deck: str, table: str, tolerance: float) -> tuple[Run, Row]:
        ours = self.bench.ours(deck, table)
        direct = self.bench.ours(deck, table, "--engine", "direct", limit=self.bench.peer_limit)
        return ours, race(work, ours, "--engine direct", direct, tolerance)

    def board_sweep(self) -> Iterator[Row]:
        deck = decks.rail_sweep(self.imported_rail())
        yield self.against_direct("an imported board, 201 frequencies", deck, "ac", SWEEP_TOLERANCE)[1]

    def board_tran(self) -> Iterator[Row]:
        rail, (long, short) = self.imported_rail(), (50, 20) if self.is_small else (1000, 100)
        jobs = {
            f"an imported board, {long} ns of clock current": decks.clock_burst(rail, long),
            f"an imported board, {short} ns of CMOS outputs": decks.cmos_outputs(rail, short),
        }
        for work, deck in jobs.items():
            ours, row = self.against_direct(work, deck, "tran", WAVEFORM_TOLERANCE)
            yield row
            yield self.in_peer_runs(work, ours, row.difference, WAVEFORM_TOLERANCE)

    def against_ngspice(self, work: str, deck: str) -> Row:
        table, tolerance = ("tran", WAVEFORM_TOLERANCE) if "\n.tran" in deck else ("op", 1e-6)
        # ngspice would otherwise write every node at every step.
        theirs = deck.replace("\n.print tran", "\n.save")
        theirs = theirs.replace("\n", "\n.options klu\n", 1)
        if table == "tran":
            theirs = theirs.replace("\n.tran", "\n.options method=gear\n.tran")
        ours = self.bench.ours(deck, table)
        return race(work, ours, version("ngspice"), self.bench.peer("ngspice", theirs), tolerance)

    def supply(self) -> Iterator[Row]:
        still, moving = (30, 12) if self.is_small else (250, 120)
        yield self.against_ngspice(
            f"a supply grid of {still} x {still}, at DC", decks.supply_grid(still, "op")
        )
        yield self.against_ngspice(
            f"a supply grid of {moving} x {moving}, 10 ns", decks.supply_grid(moving, "tran")
        )
        for path in sorted(self.ibm.glob("*.spice*")) if self.ibm else []:
            packed = path.read_bytes()
            deck = bz2.decompress(packed) if path.suffix == ".bz2" else packed
            yield self.against_ngspice(path.name.split(".")[0], deck.decode())

    def scaling(self) -> Iterator[Row]:
        base = 0.1 if self.is_small else 1
        jobs: dict[str, tuple[str, Callable[[float], str]]] = {
            "cells": ("tran", lambda size: decks.square_pair(round(200 * size**0.5))),
            "elements": ("op", lambda size: decks.supply_grid(round(120 * size**0.5), "op")),
            "steps": ("tran", lambda size: decks.long_transient(round(2000 * size))),
            "capacitors": ("ac", lambda size: decks.decoupled_pair(round(50 * size), 200)),
            "sweep points": ("ac", lambda size: decks.decoupled_pair(20, round(1000 * size))),
        }
        for name, (table, deck) in jobs.items():
            once, tenfold = (self.bench.ours(deck(base * factor), table) for factor in (1, 10))
            memory = (tenfold.megabytes or 0) / (once.megabytes or 1)
            ratio = f"{tenfold.seconds / once.seconds:.1f} times the time, {memory:.1f} times the memory"
            yield Row(f"ten times the {name}", cost(tenfold), f"the base: {cost(once)}", ratio)


ROWS: dict[str, Callable[[Suite], Iterator[Row]]] = {
    "tran": Suite.tran,
    "ac": Suite.ac,
    "lines": Suite.lines,
    "million": Suite.million,
    "load-step": Suite.load_step,
    "update": Suite.update,
    "six-layers": Suite.six_layers,
    "board-sweep": Suite.board_sweep,
    "board-tran": Suite.board_tran,
    "supply": Suite.supply,
    "scaling": Suite.scaling,
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="default: all")
    parser.add_argument("--peers", nargs="+", choices=("ngspice", "vacask"), default=["ngspice", "vacask"])
    parser.add_argument(
        "--limit", type=float, default=300, metavar="SECONDS", help="for a peer's or a direct run (300)"
    )
    parser.add_argument("--small", action="store_true", help="small jobs, to try the command itself")
    parser.add_argument(
        "--ibm", type=Path, metavar="FOLDER", help="add IBM's *.spice[.bz2] grids to `supply`"
    )
    options = parser.parse_args()
    if options.ibm and not any(options.ibm.glob("*.spice*")):
        parser.error(f"{options.ibm} holds no *.spice or *.spice.bz2 file")
    return options


def main() -> int:
    options = arguments()
    if "QUIETPLANE" not in os.environ:
        harness.execute(
            ["cargo", "build", "--release", "--manifest-path", harness.ROOT / "Cargo.toml"], seconds=3600
        )
    try:
        programs = [harness.quietplane("--version").strip(), *map(version, options.peers)]
    except harness.RunError as error:
        sys.exit(str(error))
    print(f"{', '.join(programs)}; {len(os.sched_getaffinity(0))} cores\n")
    print("| work | quietplane | against | ratio | difference, of that allowed |\n|---|---|---|---|---|")
    failures = 0
    with harness.scratch() as folder:
        suite = Suite(Bench(folder, options.limit), options.peers, options.small, options.ibm)
        for name in options.rows:
            try:
                for row in ROWS[name](suite):
                    print(row, flush=True)
                    failures += row.disagrees
            except harness.RunError as error:
                print(f"{name}: {error}", file=sys.stderr)
                failures += 1
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
