//! A fitted network as its state equations, with a node for each state and each wave.
//!
//! ```text
//! dx/dt = A x + B a      b = C x + D a      a = v / √R - b      i = v / R - 2 b / √R
//! ```

use std::io::Result;

use super::cards::Cards;
use crate::circuit::block::Block;

pub fn write(block: &Block, ports: &[[&str; 2]], cards: &mut Cards) -> Result<()> {
    let ground = cards.ground;
    let mut nodes = |count| (0..count).map(|_| cards.node()).collect::<Vec<_>>();
    let (states, incident, reflected) = (nodes(block.states), nodes(ports.len()), nodes(ports.len()));

    // Each state's equation is divided by its own rate, so that its conductances are near 1 S.
    let mut rates = vec![0.0_f64; block.states];
    block.a.iter().for_each(|&(row, _, value)| rates[row] = rates[row].max(value.abs()));
    for (state, rate) in states.iter().zip(&rates) {
        cards.value('C', state, ground, 1.0 / rate)?;
    }
    for (matrix, sources) in [(&block.a, &states), (&block.b, &incident)] {
        for &(row, column, value) in matrix {
            cards.controlled('G', [ground, &states[row]], [&sources[column], ground], value / rates[row])?;
        }
    }
    for (matrix, sources) in [(&block.c, &states), (&block.d, &incident)] {
        for &(row, column, value) in matrix {
            cards.controlled('G', [ground, &reflected[row]], [&sources[column], ground], value)?;
        }
    }

    for (port, (&[plus, minus], &ohms)) in ports.iter().zip(&block.reference_ohms).enumerate() {
        let (a, b) = (incident[port].as_str(), reflected[port].as_str());
        cards.value('R', a, ground, 1.0)?;
        cards.value('R', b, ground, 1.0)?;
        cards.controlled('G', [ground, a], [plus, minus], 1.0 / ohms.sqrt())?;
        cards.controlled('G', [ground, a], [b, ground], -1.0)?;
        cards.value('R', plus, minus, ohms)?;
        cards.controlled('G', [minus, plus], [b, ground], 2.0 / ohms.sqrt())?;
    }
    Ok(())
}
