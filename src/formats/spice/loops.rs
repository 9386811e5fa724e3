//! Loops of inductors, for which SPICE finds no operating point, or a wrong one.

use foldhash::HashMap;

use super::devices::letter;
use crate::circuit::device::Device;
use crate::circuit::{Circuit, ElementId};
use crate::solver::null_space::NullSpace;

/// Enough to open a loop, and too little to matter.
pub const LOOP_OHMS: f64 = 1e-7;

/// A resistance for each inductor, if inductors and voltage sources close a loop anywhere. It goes as the
/// inductance, so that parallel inductors share a steady current as they would share a rising one.
pub fn openers(circuit: &Circuit) -> HashMap<ElementId, f64> {
    let mut voltages = NullSpace::new(circuit.nodes().len() + 1);
    let mut shorts =
        circuit.elements.iter().filter(|element| matches!(letter(&element.device), 'l' | 'v' | 'e' | 'h'));
    if shorts.all(|short| {
        voltages.constrain(short.device.terminals().iter().map(|node| node.index()).zip([1.0, -1.0]))
    }) {
        return HashMap::default();
    }
    let inductors = circuit.elements.iter().enumerate().filter_map(|(id, element)| match element.device {
        Device::Inductor { henries, .. } if henries != 0.0 => Some((ElementId(id), henries.abs())),
        _ => None,
    });
    let largest = inductors.clone().map(|inductor| inductor.1).fold(0.0, f64::max);
    // Beside a far larger conductance, rounding would swamp the rest of the circuit.
    inductors.map(|(id, henries)| (id, LOOP_OHMS * (henries / largest).max(1e-2))).collect()
}
