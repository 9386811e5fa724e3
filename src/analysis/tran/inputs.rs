//! All that can move a circuit from where its transient starts, for a model that answers only that.

use super::start::{Balance, Origin};
use crate::circuit::Circuit;
use crate::circuit::equations::{Difference, Equations};
use crate::circuit::nonlinear::Devices;

/// Beyond this many different waveforms, the sources are not sorted by them.
const MOST_WAVEFORMS: usize = 250;

/// A circuit as a linear one with inputs.
pub struct Inputs {
    /// With each device as its conductance at the start. What a device does beyond that is an input.
    pub equations: Equations,
    /// The rows of each input, which all get one value.
    pub rows: Vec<Vec<Difference>>,
}

impl Inputs {
    /// `None` if there are too many, as when each store starts from a value of its own.
    pub fn new(circuit: &Circuit, equations: &Equations, devices: &Devices, origin: &Origin) -> Option<Self> {
        let Balance::Steady { clamps, .. } = &origin.balance else { return None };
        let (mut waveforms, mut rows) = (Vec::new(), Vec::<Vec<Difference>>::new());
        for excitation in &equations.excitations {
            let signal = circuit.element(excitation.source).device.signal();
            let Some(waveform) = signal.and_then(|signal| signal.waveform.as_ref()) else { continue };
            match waveforms.iter().position(|&known| known == waveform) {
                Some(input) => rows[input].push(excitation.rows),
                None if waveforms.len() == MOST_WAVEFORMS => return None,
                None => {
                    waveforms.push(waveform);
                    rows.push(vec![excitation.rows]);
                }
            }
        }
        let released = clamps.iter().map(|clamp| clamp.0.alone());
        rows.extend(released.chain(devices.outputs()).map(|rows| vec![rows]));
        let mut equations = equations.clone();
        devices.stamp(0.0, &mut equations.g);
        Some(Self { equations, rows })
    }
}
