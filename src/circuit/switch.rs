//! The switch, controlled by a voltage or a current.

use super::device::Switch;
use super::nonlinear::{EvalContext, Linearisation, Nonlinear};
use super::stamper::Stamper;

pub(super) fn stamp(stamper: &mut Stamper, switch: &Switch) {
    let (across, control) = (stamper.metered(switch.nodes), stamper.sense(switch.control));
    stamper.equations.wiring.conducting.push(across);
    let closed = switch.starts_closed;
    stamper.attach(
        Contact { switch: *switch, closed, was_closed: closed },
        vec![across, control],
        vec![across],
    );
}

struct Contact {
    switch: Switch,
    closed: bool,
    was_closed: bool,
}

impl Contact {
    /// How far it is closed, from 0 to 1, and the slope of that by the control.
    fn closure(&mut self, control: f64) -> (f64, f64) {
        let Switch { threshold, hysteresis, .. } = self.switch;
        if hysteresis < 0.0 {
            let along = ((control - threshold) / -hysteresis).clamp(-1.0, 1.0);
            return (0.5 + along * (0.75 - 0.25 * along * along), 0.75 * (1.0 - along * along) / -hysteresis);
        }
        if (control - threshold).abs() > hysteresis {
            self.closed = control > threshold;
        }
        (f64::from(self.closed), 0.0)
    }
}

impl Nonlinear for Contact {
    fn evaluate(&mut self, inputs: &[f64], _: EvalContext, linearisation: &mut Linearisation) {
        let (closure, slope) = self.closure(inputs[1]);
        let log_ratio = (self.switch.off_ohms / self.switch.on_ohms).ln();
        let siemens = (closure * log_ratio).exp() / self.switch.off_ohms;
        linearisation.currents[0] = siemens * inputs[0];
        linearisation.conductances.copy_from_slice(&[siemens, siemens * inputs[0] * log_ratio * slope]);
    }

    fn commit(&mut self) {
        self.was_closed = self.closed;
    }

    fn rewind(&mut self) {
        self.closed = self.was_closed;
    }
}
