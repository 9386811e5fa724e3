"""Seeded random circuits, linear and nonlinear, must agree with ngspice in op, ac and tran.

    random_circuits.py [FIRST_SEED [COUNT]]

A circuit is a resistive net, which gives every node a path to ground, with random parts hung on it.
Controlled sources feed nothing back, so that each circuit is stable and has one operating point.
"""

import random
import sys
from collections.abc import Callable, Iterator

import harness
import numpy as np

STOP = 20e-9
TOLERANCES = {"op": 1e-4, "ac": 1e-3, "tran": 1e-2}
PLOTS = {"op": "Operating Point", "ac": "AC Analysis", "tran": "Transient Analysis"}


class Circuit:
    """A deck being written."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.cards = [f"Random circuit {seed}"]
        self.net = [f"n{index}" for index in range(self.random.randint(3, 8))]
        self.outputs: list[str] = []

    def value(self, low: float, high: float) -> str:
        """Spread evenly over the decades."""
        return f"{low * (high / low) ** self.random.random():.4g}"

    def add(self, letter: str, *words: str) -> str:
        name = f"{letter}{len(self.cards)}"
        self.cards.append(" ".join([name, *words]))
        return name

    def model(self, kind: str, *parameters: str) -> str:
        name = f"model{len(self.cards)}"
        self.cards.append(f".model {name} {kind}({' '.join(parameters)})")
        return name

    def some(self, *options: str) -> list[str]:
        return [option for option in options if self.random.random() < 0.5]

    def node(self) -> str:
        return self.random.choice(self.net)

    def pair(self) -> list[str]:
        return self.random.sample([*self.net, "0"], 2)

    def behind_resistor(self, node: str) -> str:
        inner = f"m{len(self.cards)}"
        self.add("R", inner, node, self.value(10, 200))
        return inner

    def output(self) -> str:
        node = f"out{len(self.cards)}"
        self.add("R", node, "0", self.value(50, 1e3))
        self.outputs.append(node)
        return node


def waveform(c: Circuit) -> str:
    low, high = f"{c.random.uniform(-1, 1):.3f}", c.value(1.5, 4)
    delay, rise, fall, width = (c.value(0.5e-9, 2e-9) for _ in range(4))
    return c.random.choice(
        [
            f"PULSE({low} {high} {delay} {rise} {fall} {width} {c.value(7e-9, 15e-9)})",
            f"SIN({low} {high} {c.value(5e7, 4e8)} {delay} {c.value(1e6, 1e8)} {c.value(1, 90)})",
            f"EXP({low} {high} {delay} {rise} {c.value(5e-9, 12e-9)} {fall})",
            f"PWL(0 {low} {delay} {high} 4n 0.2 6n {low}) r=0",
            f"SFFM({low} {high} {c.value(1e8, 3e8)} {c.value(0.5, 2)} {c.value(2e7, 6e7)})",
        ]
    )


def source(c: Circuit) -> str:
    return c.add("V", c.behind_resistor(c.node()), "0", "AC", c.value(0.5, 2), c.value(1, 180), waveform(c))


def load(c: Circuit) -> None:
    times = f"{c.value(5e-10, 5e-9)} {c.value(2e-10, 2e-9)} {c.value(2e-10, 2e-9)} 2n 9n"
    c.add("I", *c.pair(), "AC 1m", f"PULSE({c.value(1e-5, 1e-4)} {c.value(5e-4, 2e-3)} {times})")


def capacitor(c: Circuit) -> None:
    c.add("C", *c.pair(), c.value(1e-12, 1e-10), *c.some("m=2"))


def inductors(c: Circuit) -> None:
    names = [c.add("L", c.behind_resistor(a), b, c.value(5e-9, 2e-7)) for a, b in (c.pair(), c.pair())]
    c.add("K", *names, f"{c.random.uniform(-0.95, 0.95):.3f}")


def line(c: Circuit) -> None:
    ends = [c.behind_resistor(c.node()), "0", c.node(), "0"]
    c.add("T", *ends, f"Z0={c.value(20, 120)}", f"TD={c.value(0.3e-9, 3e-9)}", "rel=10 abs=1e30")


def lossy_line(c: Circuit) -> None:
    per_metre = [f"R={c.value(5, 200)}", f"L={c.value(2e-7, 6e-7)}", f"C={c.value(5e-11, 2e-10)}"]
    model = c.model("LTRA", *per_metre, f"LEN={c.value(0.1, 0.4)}", "rel=10 abs=1e30")
    c.add("O", c.behind_resistor(c.node()), "0", c.node(), "0", model)


def controlled(c: Circuit) -> None:
    letter = c.random.choice("EFGH")
    control = c.pair() if letter in "EG" else [source(c)]
    gain = {"E": c.value(0.5, 5), "F": c.value(0.5, 5), "G": c.value(1e-3, 1e-2), "H": c.value(10, 500)}
    c.add(letter, c.output(), "0", *control, gain[letter])


def subcircuit(c: Circuit) -> None:
    name = f"tee{len(c.cards)}"
    c.cards += [f".subckt {name} a b params: r=50 tau=1n", "R1 a mid {r}", "R2 mid b {2*r} tc1=2m"]
    c.cards += ["C1 mid 0 {tau/r}", ".ends"]
    c.add("X", *c.pair(), name, *c.some(f"r={c.value(20, 500)}", f"tau={c.value(2e-10, 5e-9)}"))


def diode(c: Circuit) -> None:
    extras = [f"N={c.value(1, 2)}", f"RS={c.value(0.5, 20)}", f"TT={c.value(1e-11, 1e-9)}"]
    extras += [f"BV={c.value(1.5, 6)}", f"M={c.value(0.3, 0.6)}", f"VJ={c.value(0.6, 1)}"]
    model = c.model("D", f"IS={c.value(1e-15, 1e-9)}", f"CJO={c.value(2e-13, 1e-11)}", *c.some(*extras))
    c.add("D", *c.pair(), model, *c.some(f"area={c.value(0.5, 4)}"))


def mosfet(c: Circuit) -> None:
    kind, sign = c.random.choice([("NMOS", ""), ("PMOS", "-")])
    extras = [f"LAMBDA={c.value(0.01, 0.1)}", f"GAMMA={c.value(0.1, 0.6)}", f"TOX={c.value(1e-8, 5e-8)}"]
    extras += [f"CGSO={c.value(1e-10, 5e-9)}", f"CGDO={c.value(1e-10, 5e-9)}", f"RD={c.value(1, 20)}"]
    extras += [f"CBD={c.value(1e-13, 1e-12)}", f"CJ={c.value(1e-4, 1e-3)}", f"LD={c.value(1e-8, 1e-7)}"]
    model = c.model(kind, f"VTO={sign}{c.value(0.3, 0.9)}", f"KP={c.value(3e-5, 2e-4)}", *c.some(*extras))
    drain, rail = c.output(), f"rail{len(c.cards)}"
    c.add("V", rail, "0", "3")
    c.add("R", drain, rail, c.value(100, 1e3))
    c.add("C", drain, "0", c.value(5e-13, 5e-12))
    body = rail if sign else "0"
    sizes = f"W={c.value(1e-5, 1e-4)} L={c.value(5e-7, 2e-6)} AD=100p AS=100p"
    c.add("M", drain, c.node(), c.behind_resistor(body), body, model, sizes, *c.some("m=2"))


def switch(c: Circuit) -> None:
    control, out = f"control{len(c.cards)}", c.output()
    c.add("V", control, "0", f"PULSE(0 1 {c.value(1e-9, 5e-9)} 2n 2n 3n 11n)")
    model = c.model("SW", f"VT={c.value(0.3, 0.7)} VH={c.value(0.01, 0.2)} RON={c.value(50, 200)} ROFF=1meg")
    c.add("E", f"{out}_in", "0", c.node(), "0", "1")
    c.add("S", f"{out}_in", out, control, "0", model)
    c.add("C", out, "0", c.value(2e-11, 1e-10))


def behavioural(c: Circuit) -> None:
    a, b = c.random.sample(c.net, 2)
    c.add("B", a, b, f"I={c.value(1e-3, 1e-2)}*tanh(v({a},{b})) + 1m*v({a},{b})*abs(v({a},{b}))")
    shapes = [f"sin(v({a}))*exp(-v({b})^2)", f"sqrt(1+v({a})*v({a}))/(2+cos(v({b})))", f"atan(v({a},{b}))"]
    c.add("B", c.output(), "0", f"V={c.random.choice(shapes)}")


def polynomial(c: Circuit) -> None:
    coefficients = [f"{c.random.uniform(-1, 1):.3f}" for _ in range(c.random.randint(3, 10))]
    c.add("E", c.output(), "0", "POLY(2)", *c.pair(), *c.pair(), *coefficients)


Part = Callable[[Circuit], object]
LINEAR: list[Part] = [source, load, capacitor, capacitor, inductors, line, lossy_line, controlled, subcircuit]
NONLINEAR: list[Part] = [diode, diode, mosfet, mosfet, switch, behavioural, polynomial]


def generate(seed: int) -> Circuit:
    """Odd seeds are nonlinear."""
    c = Circuit(seed)
    for index, node in enumerate(c.net):
        c.add("R", node, c.random.choice(c.net[:index] or ["0"]), c.value(20, 1e3))
    source(c)
    for parts in [LINEAR, NONLINEAR][: 1 + seed % 2]:
        for _ in range(c.random.randint(2, 6)):
            c.random.choice(parts)(c)
    c.cards += [*c.some(f".temp {c.value(10, 100)}"), ".op", ".ac dec 4 1meg 2g"]
    return c


def disagreements(c: Circuit) -> Iterator[str]:
    """We run at our default tolerances, and ngspice at tight ones and a short step."""
    with harness.scratch() as folder:
        ours, theirs = folder / "ours.cir", folder / "theirs.cir"
        ours.write_text("\n".join([*c.cards, f".tran 50p {STOP}", ".end\n"]))
        theirs.write_text("\n".join([*c.cards, f".tran 50p {STOP} 0 4p", ".options reltol=1e-6", ".end\n"]))
        out = harness.run_deck(ours, folder / "out", "--threads", "1")
        plots = {plot.name: plot.signals for plot in harness.run_ngspice(theirs)}
        for analysis, tolerance in TOLERANCES.items():
            table, peer = harness.read_csv(out / f"{analysis}.csv"), plots[PLOTS[analysis]]
            for name in (f"v({node})" for node in c.net + c.outputs):
                wanted = peer[name]
                if analysis == "tran":
                    wanted = np.interp(table["time"], peer["time"], wanted)
                # A signal that cancels to nearly nothing is judged against a few millivolts.
                error = np.max(np.abs(table[name] - wanted)) / max(np.max(np.abs(wanted)), 1e-2)
                if not error <= tolerance:
                    yield f"{analysis} {name} is off by {error:.2g} of its peak"


def main() -> int:
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 100
    failures = 0
    for seed in range(first, first + count):
        circuit = generate(seed)
        try:
            faults = list(disagreements(circuit))
        except harness.RunError as error:
            faults = [str(error)]
        if faults:
            failures += 1
            print("\n".join([*circuit.cards, *(f"* seed {seed}: {fault}" for fault in faults), ""]))
    print(f"{count - failures} of {count} random circuits agree with ngspice")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
