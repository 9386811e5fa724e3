"""The work that is timed: each job as a deck for quietplane and, where a peer can do it, for the peer."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

Analysis = Literal["ac", "tran"]

LIGHT_SPEED = 299_792_458.0
MU_0 = 4e-7 * math.pi


def text(*lines: str) -> str:
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Line:
    """One transmission line of a plane's grid."""

    name: str
    ends: tuple[str, str]
    ohms: float
    closes_loop: bool


@dataclass(frozen=True)
class TerminatedPair:
    """A lossless plane pair with an R-L-C at each node of its edge, driven at its centre.

    A peer gets it element by element, with the fastest settings known for that peer.
    """

    columns: int
    rows: int
    analysis: Analysis

    CELL = 5e-3
    HEIGHT = 1.5e-3
    PERMITTIVITY = 4.1
    CELL_OHMS = MU_0 * LIGHT_SPEED * HEIGHT / (CELL * math.sqrt(PERMITTIVITY))
    DELAY = CELL * math.sqrt(PERMITTIVITY / 2) / LIGHT_SPEED

    def spots(self) -> dict[str, tuple[int, int]]:
        probe = min(20, self.rows - 1)
        return {"source": (self.columns // 2, self.rows // 2), "probe": (probe, probe)}

    def node(self, column: int, row: int) -> str:
        names = {spot: name for name, spot in self.spots().items()}
        return names.get((column, row), f"n{column}_{row}")

    def lines(self) -> Iterator[Line]:
        for i, j in product(range(self.columns + 1), range(self.rows + 1)):
            here, inner = self.node(i, j), math.sqrt(2) * self.CELL_OHMS
            if i < self.columns:
                ohms = inner if 0 < j < self.rows else 2 * inner
                yield Line(f"x{i}_{j}", (here, self.node(i + 1, j)), ohms, closes_loop=j > 0)
            if j < self.rows:
                ohms = inner if 0 < i < self.columns else 2 * inner
                yield Line(f"y{i}_{j}", (here, self.node(i, j + 1)), ohms, closes_loop=False)

    def lumped(self) -> Iterator[tuple[str, str, str, float]]:
        """The name, nodes and value of each R, L and C."""
        yield "rleak", "source", "0", 1e9
        for i, j in product(range(self.columns + 1), range(self.rows + 1)):
            if not (0 < i < self.columns and 0 < j < self.rows):
                edge = self.node(i, j)
                yield f"r{edge}", edge, f"{edge}a", 2 * self.CELL_OHMS
                yield f"l{edge}", f"{edge}a", f"{edge}b", 300e-12
                yield f"c{edge}", f"{edge}b", "0", 10e-9

    def quietplane(self) -> str:
        is_sweep = self.analysis == "ac"
        return text(
            "A terminated plane pair",
            f".plane pp size={5 * self.columns}mm,{5 * self.rows}mm h=1.5mm er=4.1 cell=5mm",
            ".det edge on=pp l=300p c=10n",
            *(f".tap {name} 0 on=pp at={5 * i}mm,{5 * j}mm" for name, (i, j) in self.spots().items()),
            "I1 0 source AC 1" if is_sweep else "I1 0 source PWL(0 0 500p 1)",
            ".ac lin 1000 1meg 1g" if is_sweep else ".tran 12p 20n",
            f".print {self.analysis} v(source) v(probe)",
        )

    def ngspice(self) -> str:
        """In time, lossless O lines without breakpoints, which ngspice steps faster than T lines."""
        lines = list(self.lines())
        if self.analysis == "ac":
            cards = [f"t{x.name} {x.ends[0]} 0 {x.ends[1]} 0 z0={x.ohms} td={self.DELAY}" for x in lines]
            cards.append(".ac lin 1000 1meg 1g")
        else:
            cards = [f"o{x.name} {x.ends[0]} 0 {x.ends[1]} 0 z{x.ohms:.0f}" for x in lines]
            for ohms in sorted({line.ohms for line in lines}):
                values = f"r=0 g=0 l={ohms * self.DELAY} c={self.DELAY / ohms} len=1"
                cards.append(f".model z{ohms:.0f} ltra {values} rel=10 abs=1e30 nocontrol")
            cards.append(f".tran 12p 20n 0 {self.DELAY / 2} uic")
        return text(
            "A terminated plane pair",
            *cards,
            *(" ".join(map(str, element)) for element in self.lumped()),
            "i1 0 source dc 0 ac 1 pwl(0 0 500p 1)",
            ".options klu pivrel=1e-9",
            ".save v(source) v(probe)",
            ".end",
        )

    def vacask(self) -> str:
        """In a sweep, a micro-ohm opens each loop of lines, or the operating point is singular."""
        devices = {"r": "resistor", "l": "inductor", "c": "capacitor", "t": "tline_ideal"}
        cards = [f'load "{device}.osdi"\nmodel {letter} {device}' for letter, device in devices.items()]
        lumped = list(self.lumped())
        for line in self.lines():
            start, end = line.ends
            if line.closes_loop and self.analysis == "ac":
                lumped.append((f"r{line.name}", start, line.name, 1e-6))
                start = line.name
            cards.append(f"t{line.name} ({start} 0 {end} 0) t z0={line.ohms} td={self.DELAY}")
        cards += [f"{name} ({a} {b}) {name[0]} {name[0]}={value}" for name, a, b, value in lumped]
        step = self.DELAY / 2
        control = {
            "ac": text(
                "i1 (0 source) i dc=0 mag=1",
                "control",
                "save dv(source) dv(probe)",
                'analysis answer ac from=1M to=1G mode="lin" points=999',
            ),
            "tran": text(
                'i1 (0 source) i type="pulse" val0=0 val1=1 delay=0 rise=500p width=1 fall=1',
                "control",
                "options tran_lteratio=1e6 tran_redofactor=0",
                "save v(source) v(probe)",
                f'analysis answer tran step={step} stop=20n maxstep={step} icmode="uic"',
            ),
        }
        head = ("A terminated plane pair", "ground 0", "model i isource")
        return text(*head, *cards, control[self.analysis], "endc")


def square_pair(side: int) -> str:
    return TerminatedPair(side, side, "tran").quietplane()


def lossy_pulse(cell_mm: float) -> str:
    """A million cells at 0.5 mm."""
    return text(
        "A pulse crosses a lossy plane pair",
        f".plane pp size=500mm,500mm h=0.1mm er=4.3 tand=0.02 t=35um cell={cell_mm}mm",
        ".tap source 0 on=pp at=200mm,250mm",
        ".tap probe 0 on=pp at=400mm,350mm",
        "I1 0 source PWL(0 0 200p 1 400p 0)",
        ".tran 5p 3n",
        ".print tran v(probe)",
    )


def load_step(cell_mm: float) -> str:
    return text(
        "A load step of a millisecond",
        f".plane pp size=200mm,150mm h=0.1mm er=4.3 tand=0.02 t=35um cell={cell_mm}mm",
        ".tap cpu 0 on=pp at=150mm,75mm radius=0.15mm",
        ".tap vrm 0 on=pp at=10mm,75mm radius=0.15mm",
        ".decap c1 on=pp at=130mm,60mm radius=0.15mm c=100u esr=3m esl=1n",
        ".decap c2 on=pp at=170mm,90mm radius=0.15mm c=100u esr=3m esl=1n",
        ".decap bulk on=pp at=60mm,75mm radius=0.15mm c=1.5m esr=8m esl=3n",
        "Vreg a 0 1",
        "Rreg a b 1m",
        "Lreg b vrm 50n",
        "Iload cpu 0 PWL(0 0 10u 0 11u 19 410u 19 411u 0)",
        ".tran 100n 1m",
        ".print tran v(cpu)",
    )


def scattered(chance: random.Random) -> str:
    """A via somewhere on a board of 125 by 100 mm."""
    return f"at={chance.uniform(3, 122):.2f}mm,{chance.uniform(3, 97):.2f}mm radius=0.15mm"


def capacitor(index: int) -> str:
    return ("c=100n esr=30m esl=0.4n", "c=1u esr=12m esl=0.45n", "c=22u esr=4m esl=0.6n")[index % 3]


def six_layers(cell_mm: float, points: int, highest_hertz: float = 1e9) -> str:
    """Six planes, 200 capacitors, 8 ports and 80 stitching vias: 250,000 unknowns at 0.5 mm."""
    chance = random.Random(6)
    layers = ("g1", "p1", "g2", "g3", "p2", "g4")
    heights = (0.1, 0.2, 0.6, 0.2, 0.1)
    rails = ("p1,g1", "p2,g4")
    stack = [
        f".layer {name}\n.dielectric h={h}mm er=4.2 tand=0.02"
        for name, h in zip(layers, heights, strict=False)
    ]
    return text(
        "Six layers",
        f".board pcb size=125mm,100mm cell={cell_mm}mm",
        *stack,
        f".layer {layers[-1]}",
        ".endboard",
        *(f".via v{i} on=pcb {scattered(chance)} joins=g1,g2,g3,g4" for i in range(60)),
        *(f".via w{i} on=pcb {scattered(chance)} joins=p1,p2" for i in range(20)),
        *(
            f".decap c{i} on=pcb {scattered(chance)} between={rails[i % 2]} {capacitor(i)}"
            for i in range(200)
        ),
        *(f".port u{i} on=pcb {scattered(chance)} between={rails[i % 2]}" for i in range(8)),
        f".ac lin {points} 2meg {highest_hertz}",
    )


def decoupled_pair(capacitors: int, points: int) -> str:
    chance = random.Random(2)
    return text(
        "A decoupled plane pair",
        ".plane pp size=125mm,100mm h=0.1mm er=4.3 tand=0.02 t=35um cell=1mm",
        *(f".port u{i} on=pp {scattered(chance)}" for i in range(2)),
        *(f".decap c{i} on=pp {scattered(chance)} {capacitor(i)}" for i in range(capacitors)),
        f".ac lin {points} 1meg 1g",
    )


def rail_sweep(rail: str) -> str:
    """`rail` is an imported board whose chip is U1, with no analysis."""
    return rail + text(".ac dec 40 10k 1g", ".print ac z(U1,U1)")


def clock_burst(rail: str, nanoseconds: int) -> str:
    return rail + text(
        "Iclock u1_vdd u1_gnd PULSE(0 0.15 1n 2n 2n 6n 16n)",
        f".tran 50p {nanoseconds}n",
        ".print tran v(u1_vdd)",
    )


def cmos_outputs(rail: str, nanoseconds: int) -> str:
    """Eight outputs switch together, behind the chip's package and its own capacitance."""
    return rail + text(
        "Lsupply u1_vdd vdd 0.8n Rser=30m",
        "Lreturn vss u1_gnd 0.5n Rser=30m",
        "Cchip vdd vss 1n Rser=0.4",
        "Vdata data vss PULSE(0 3.3 1n 1.2n 1.2n 6.8n 16n)",
        "Mup pad data vdd vdd pull_up w=80u l=0.5u m=8",
        "Mdown pad data vss vss pull_down w=35u l=0.5u m=8",
        "Cpins pad u1_gnd 120p Rser=3",
        ".model pull_up PMOS(vto=-0.7 kp=45u lambda=0.04)",
        ".model pull_down NMOS(vto=0.65 kp=110u lambda=0.04)",
        f".tran 50p {nanoseconds}n",
        ".print tran v(u1_vdd) v(vss)",
    )


def long_transient(nanoseconds: int) -> str:
    """The rows stay at a thousand, so that only the steps grow."""
    return text(
        "A clock on a terminated plane pair",
        ".plane pp size=200mm,150mm h=1.5mm er=4.1 cell=5mm",
        ".det edge on=pp l=300p c=10n",
        ".tap source 0 on=pp at=100mm,75mm",
        "I1 0 source SIN(0 1 700meg)",
        f".tran {nanoseconds}p {nanoseconds}n",
    )


def supply_grid(side: int, analysis: Literal["op", "tran"]) -> str:
    """A chip's supply in plain SPICE, built as IBM's benchmarks are.

    Two layers of wires cross at right angles and are joined by zero-volt sources. Every tenth
    crossing each way has a pad, and every other one a pulsed load with its decoupling.
    """
    chance = random.Random(1)
    cards = []
    for i, j in product(range(side), repeat=2):
        at = f"{i}_{j}"
        cards.append(f"v{at} a{at} b{at} 0")
        if i + 1 < side:
            cards.append(f"ra{at} a{at} a{i + 1}_{j} {chance.uniform(0.5, 1.5):.4f}")
        if j + 1 < side:
            cards.append(f"rb{at} b{at} b{i}_{j + 1} {chance.uniform(0.1, 0.3):.4f}")
        if i % 10 == j % 10 == 5:
            cards += [f"rp{at} b{at} x{at} 0.25", f"lp{at} x{at} y{at} 1n", f"vp{at} y{at} 0 1.8"]
        if (i + j) % 2 == 0:
            amperes = round(chance.uniform(1e-3, 3e-3), 6)
            pulse = f"pulse({amperes} {20 * amperes:.6f} {chance.randrange(8) * 50}p 100p 100p 10p 3n)"
            cards.append(f"i{at} a{at} 0 {amperes if analysis == 'op' else pulse}")
            if analysis == "tran":
                cards += [f"rd{at} a{at} z{at} 4", f"cd{at} z{at} 0 120p"]
    probes = " ".join(f"v(a{side * k // 5}_{side * k // 7})" for k in range(1, 5))
    requests = [".op"] if analysis == "op" else [".tran 10p 10n", f".save {probes}"]
    return text("A supply grid", *cards, *requests, ".end")
