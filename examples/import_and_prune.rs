//! Imports the example KiCad board, gives its chip a target, and finds the capacitors that it can do without.
//!
//! ```text
//! cargo run --release --example import_and_prune
//! ```

use std::fs;

use quietplane::{Deck, Diagnostics, Import, Observer, Optimization, Output, Task};

const BOARD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/netlists/kicad/sensor.kicad_pcb");

struct Printer;

impl Observer for Printer {
    fn summary(&self, text: &str) {
        println!("{text}");
    }

    fn warn(&self, warnings: &Diagnostics) {
        eprint!("{warnings}");
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut import = Import::new(BOARD, "+3V3", "GND");
    (import.deck, import.force) = (Some("pruned.out/sensor.cir".into()), true);
    let path = import.write(&Printer)?;

    // The importer leaves a target in the deck as a comment.
    let deck = fs::read_to_string(&path)?.replace("*.target", ".target");
    fs::write(&path, deck.replace("step=0.5 to=100meg", "step=0.2 to=30meg"))?;

    let output = Output::new("pruned.out/result");
    let runs = Deck::read(&path)?.optimize(&Optimization::new(Task::Prune), &output, &Printer)?;
    println!("The target is {}.", if runs[0].meets_targets() { "met" } else { "missed" });
    Ok(())
}
