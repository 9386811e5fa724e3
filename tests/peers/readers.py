"""Other people's readers get the right numbers from our files: ngspice's, spicelib's and scikit-rf's."""

from pathlib import Path

import harness
import numpy as np
import skrf
from spicelib import RawRead

CIRCUIT = """An R-C with a time constant of 1 µs
.param r=1k
V1 in 0 DC 2 AC 1 PWL(0 0 1p 1)
R1 in out {r}
C1 out 0 1n
"""


def rawfile(folder: Path, cards: str) -> RawRead:
    """What spicelib reads after the command line that it gives ngspice itself."""
    deck, raw = folder / "deck.cir", folder / "deck.raw"
    deck.write_text(CIRCUIT + cards, encoding="utf-8")
    harness.quietplane("-D", "ngbehavior=kiltpsa", "-b", "-o", folder / "deck.log", "-r", raw, deck)
    return RawRead(raw, verbose=False)


def check_analyses(folder: Path) -> None:
    plots = rawfile(folder, ".op\n.dc v1 0 1 0.25\n.ac dec 5 1k 10meg\n.tran 10n 5u\n").plots
    names = ["Operating Point", "DC transfer characteristic", "AC Analysis", "Transient Analysis"]
    np.testing.assert_equal([plot.get_plot_name() for plot in plots], names)
    op, dc, ac, tran = plots
    np.testing.assert_allclose(op.get_wave("v(out)"), [2])
    np.testing.assert_allclose(dc.get_wave("v(out)"), [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(dc.get_wave("v(v-sweep)"), [0, 0.25, 0.5, 0.75, 1])
    hertz = np.logspace(3, 7, 21)
    np.testing.assert_allclose(ac.get_wave("frequency"), hertz)
    np.testing.assert_allclose(ac.get_wave("v(out)"), 1 / (1 + 2j * np.pi * hertz * 1e-6))
    decay = np.exp(-np.linspace(0, 5, 501))
    np.testing.assert_allclose(tran.get_wave("v(out)"), 1 - decay, atol=1e-4)
    np.testing.assert_allclose(tran.get_wave("i(v1)")[1:], -1e-3 * decay[1:], atol=1e-7)


def check_ngspice(folder: Path) -> None:
    rawfile(folder, ".ac dec 1 1k 10k\n.op\n")
    script = folder / "load.cir"
    commands = f"load {folder / 'deck.raw'}\nprint v(out)\nquit"
    script.write_text(f"Load\n.control\n{commands}\n.endc\n.end\n", encoding="utf-8")
    log = folder / "load.log"
    harness.execute([harness.program("ngspice"), "-n", "-b", "-o", log, script])
    printed = log.read_text(encoding="utf-8", errors="replace")
    if "v(out) = 2.0" not in printed or "misplaced" in printed or "no such command" in printed:
        raise harness.RunError(f"ngspice does not load the rawfile cleanly\n{printed}")


def check_steps(folder: Path) -> None:
    plots = rawfile(folder, ".step param r list 1k 2k\n.tran 10n 2u\n").plots
    ends = [plot.get_wave("v(out)")[-1] for plot in plots]
    np.testing.assert_allclose(ends, 1 - np.exp([-2, -1]), atol=1e-4)


def check_touchstone(folder: Path, ports: int) -> None:
    """A star of milliohms, made one-way by a controlled source so that a transposed matrix shows."""
    cards = ["A star", "Rm m 0 1m", "Lm m 0 1n", "G1 0 m p1 0 100", ".ac dec 3 1k 1g"]
    for port in range(1, ports + 1):
        cards += [f"R{port} p{port} m {port}m", f".port p{port} p{port} 0"]
    deck = folder / "star.cir"
    deck.write_text("\n".join(cards), encoding="utf-8")
    out = harness.run_deck(deck, folder / "star.out")
    network, table = skrf.Network(out / f"ports.s{ports}p"), harness.read_csv(out / "ac.csv")
    np.testing.assert_equal(network.f, table["frequency"])
    np.testing.assert_equal(network.port_names, [f"p{port + 1}" for port in range(ports)])
    for a, b in np.ndindex(ports, ports):
        np.testing.assert_allclose(network.z[:, a, b], table[f"z(p{a + 1},p{b + 1})"], rtol=1e-6)


def main() -> None:
    with harness.scratch() as folder:
        check_analyses(folder)
        check_steps(folder)
        print("spicelib reads real and complex plots, four analyses in one file, and steps")
        check_ngspice(folder)
        print("ngspice loads a rawfile without complaint")
        for ports in (1, 2, 3, 5):
            check_touchstone(folder, ports)
        print("scikit-rf reads Touchstone files of 1, 2, 3 and 5 ports")


if __name__ == "__main__":
    main()
