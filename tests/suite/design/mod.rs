//! Parts, blocks, targets and `optimize`.

mod choice;
mod parts;
mod targets;
mod tutorial;

use std::f64::consts::TAU;

use num_complex::Complex64;

/// 100 nF, 20 mΩ and 0.4 nH.
fn capacitor(hertz: f64) -> Complex64 {
    let s = Complex64::new(0.0, TAU * hertz);
    1.0 / (s * 100e-9) + 0.02 + s * 0.4e-9
}

/// That capacitor in series between two ports, from 10 kHz to 1 GHz.
fn series_file() -> String {
    let line = |step: i32| {
        let hertz = 1e4 * 10f64.powf(f64::from(step) / 10.0);
        let passed = 100.0 / (100.0 + capacitor(hertz));
        let [s11, s21] = [1.0 - passed, passed].map(|value| format!("{:e} {:e}", value.re, value.im));
        format!("{hertz:e} {s11} {s21} {s21} {s11}\n")
    };
    "# Hz S RI R 50\n".to_owned() + &(0..=50).map(line).collect::<String>()
}
