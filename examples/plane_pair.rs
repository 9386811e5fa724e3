//! Builds a plane pair with a few capacitors, and prints the impedance that a chip sees.
//!
//! ```text
//! cargo run --release --example plane_pair
//! ```

use quietplane::{Circuit, Decap, Error, PlanePair};

fn main() -> Result<(), Error> {
    let mut circuit = Circuit::new();
    let plane = circuit.plane(PlanePair::new([0.1, 0.06], 0.2e-3, 4.3).cell(2e-3))?;
    circuit.port("cpu", plane.at(0.07, 0.03).via(0.15e-3))?;
    for (x, farads) in [(0.02, 10e-6), (0.06, 100e-9), (0.08, 100e-9)] {
        circuit.decap(plane.at(x, 0.03).via(0.15e-3), Decap::new(farads, 20e-3, 1e-9))?;
    }

    let hertz: Vec<f64> = (0..=20).map(|step| 1e5 * 10f64.powf(f64::from(step) / 5.0)).collect();
    let impedance = circuit.sweep(&hertz)?.impedance("cpu", "cpu").unwrap_or_default();
    for (hertz, ohms) in hertz.iter().zip(impedance) {
        println!("{:9.2} MHz {:9.4} Ω", hertz / 1e6, ohms.norm());
    }
    Ok(())
}
