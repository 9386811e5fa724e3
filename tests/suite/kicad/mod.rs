//! Importing KiCad boards: the board in `netlists/kicad`, as it is and with changes.

mod faults;
mod physics;
mod reading;

use num_complex::Complex64;

use crate::support::{Outcome, Sandbox, largest};

const SENSOR: &str = include_str!("../../../netlists/kicad/sensor.kicad_pcb");
/// Coarse, to be quick: a via's inductance does not depend on it.
const CELL: &str = "cell=10mm";

/// A board in a folder of its own, and what `import` made of it.
struct Import {
    sandbox: Sandbox,
    outcome: Outcome,
}

impl Import {
    fn of(board: impl AsRef<[u8]>, arguments: &[&str]) -> Self {
        Self::within(Sandbox::new(), board, &[&["--power", "+3V3", "--ground", "GND"], arguments].concat())
    }

    fn within(sandbox: Sandbox, board: impl AsRef<[u8]>, arguments: &[&str]) -> Self {
        let command = [&["import", "pcb.kicad_pcb", "--no-plots"], arguments].concat();
        Self { outcome: sandbox.write("pcb.kicad_pcb", board).quietplane(&command), sandbox }
    }

    #[track_caller]
    fn deck(&self) -> String {
        assert_eq!(self.outcome.status, 0, "{}", self.outcome.stderr);
        self.sandbox.read("pcb.cir")
    }

    fn geometry(&self) -> String {
        self.sandbox.read("pcb.geometry.inc")
    }

    /// The one line of the deck that starts so.
    #[track_caller]
    fn card(&self, start: &str) -> String {
        let deck = self.deck();
        let cards: Vec<_> = deck.lines().filter(|line| line.starts_with(start)).collect();
        assert_eq!(cards.len(), 1, "`{start}` in:\n{deck}");
        cards[0].to_owned()
    }

    /// What the chip sees, at ten points a decade.
    #[track_caller]
    fn impedance(&self) -> Vec<Complex64> {
        impedance(&self.sandbox, &self.deck())
    }
}

#[track_caller]
fn impedance(sandbox: &Sandbox, deck: &str) -> Vec<Complex64> {
    let deck = changed(deck, ".ac dec 40", ".ac dec 10");
    let arguments: &[&str] = if deck.contains(".param cell") { &["--set", CELL] } else { &[] };
    sandbox.run(&deck, arguments).ok().table("ac").complex("z(u1,u1)")
}

fn worst_decibels(a: &[Complex64], b: &[Complex64]) -> f64 {
    assert_eq!((a.len(), b.len()), (51, 51));
    largest(a.iter().zip(b).map(|(a, b)| (20.0 * (a.norm() / b.norm()).log10()).abs()))
}

#[track_caller]
fn changed(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "`{from}` is not there to change");
    text.replace(from, to)
}

/// The board with more items.
fn with(board: &str, items: &str) -> String {
    format!("{}{items})", board.trim_end().strip_suffix(')').unwrap())
}

/// A filled rectangle of a net, by its number.
fn zone(net: u32, layer: &str, [left, top, right, bottom]: [f64; 4]) -> String {
    let corners = format!("(xy {left} {top}) (xy {right} {top}) (xy {right} {bottom}) (xy {left} {bottom})");
    format!("(zone (net {net}) (layer {layer}) (fill yes) (filled_polygon (layer {layer}) (pts {corners})))")
}

/// The board without its plane of +3V3, which is its last item.
fn without_power_plane() -> String {
    format!("{})", &SENSOR[..SENSOR.find("(zone (net 2)").unwrap()])
}
