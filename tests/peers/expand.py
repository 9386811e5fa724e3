"""ngspice runs what `quietplane expand` writes, and agrees with quietplane on the deck that it came from.

expand.py [DECK...]     by default, each deck in tests/suite/papers/expand
"""

import shutil
import sys
from pathlib import Path

import harness
import numpy as np

DECKS = harness.ROOT / "tests/suite/papers/expand"

PLOTS = {
    "op": "Operating Point",
    "dc": "DC transfer characteristic",
    "ac": "AC Analysis",
    "tran": "Transient Analysis",
}

# As a share of a signal's largest value. In frequency, what is left is the error of the fitted loss.
TOLERANCES = {"op": 1e-4, "dc": 1e-3, "ac": 0.02, "tran": 0.03}


def their_signal(name: str, signals: harness.Table) -> harness.Signal:
    """One of our columns, from ngspice's node voltages and branch currents."""
    inside = name[2:-1]
    if name.startswith("i("):
        return signals[name] if name in signals else signals[f"i(v_{inside})"]
    plus, _, minus = inside.partition(",")
    return signals[f"v({plus})"] - (signals[f"v({minus})"] if minus else 0)


def worst_mismatch(analysis: str, ours: harness.Table, theirs: harness.Table) -> tuple[float, str]:
    """Over all voltages and currents, with the name of the worst. A transient is judged by its swing."""
    mismatches = []
    for name, signal in ours.items():
        if not name.startswith(("v(", "i(")):
            continue
        peer = their_signal(name, theirs)
        if analysis == "tran":
            peer = np.interp(ours["time"], theirs["time"], peer)
            signal, peer = signal - peer[0], peer - peer[0]
        if analysis == "op":
            signal, peer = np.append(signal, 1e-3), np.append(peer, 1e-3)
        mismatches.append((harness.mismatch(signal, peer), name))
    return max(mismatches)


def agrees(deck: Path, folder: Path) -> bool:
    plain = folder / "plain.cir"
    harness.quietplane("expand", deck, "--out", plain)
    theirs = {plot.name: plot.signals for plot in harness.run_ngspice(plain)}
    results = harness.run_deck(deck, folder / "ours")
    verdicts = []
    for analysis, plot in PLOTS.items():
        if (table := results / f"{analysis}.csv").is_file():
            error, signal = worst_mismatch(analysis, harness.read_csv(table), theirs[plot])
            verdicts.append(error <= TOLERANCES[analysis])
            print(
                f"{'ok  ' if verdicts[-1] else 'FAIL'} {deck.name:18} {analysis:4} {error:8.2e} in {signal}"
            )
    shutil.rmtree(results)
    return bool(verdicts) and all(verdicts)


def main() -> int:
    decks = [Path(name) for name in sys.argv[1:]] or sorted(DECKS.glob("*.cir"))
    with harness.scratch() as folder:
        verdicts = [agrees(deck, folder) for deck in decks]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
