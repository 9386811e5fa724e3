//! The decks in `netlists/`, against the figures in the papers.

use crate::support::{Outcome, Sandbox};

fn study(name: &str) -> Outcome {
    let deck = format!("{}/netlists/{name}.cir", env!("CARGO_MANIFEST_DIR"));
    Sandbox::new().quietplane(&["run", &deck, "--no-plots", "--out", "deck.out"]).ok()
}

#[test]
fn novaks_equivalent_inductances() {
    let outcome = study("novak/inductance");
    for (spot, picohenries) in [("l_corner", 124.0), ("l_midx", 51.0), ("l_midy", 64.0), ("l_centre", 22.3)] {
        assert!((outcome.measure(spot) * 1e12 - picohenries).abs() < 3.5, "{spot}");
    }
}

#[test]
fn rossers_eight_measured_peaks() {
    let measured: [&[f64]; 3] = [&[11.0, 4.9], &[44.0, 23.0, 37.0], &[-1.4, -2.7, -5.9]];
    let mut error = 0.0;
    for (case, millivolts) in (1..).zip(measured) {
        let outcome = study(&format!("rosser/case{case}"));
        let peaks = ["peak_3r", "peak_7r", "peak_e1"].iter().zip(millivolts);
        error +=
            peaks.map(|(peak, millivolts)| (outcome.measure(peak) * 1e3 - millivolts).abs()).sum::<f64>();
    }
    assert!(error / 8.0 <= 2.5, "the mean error is {} mV", error / 8.0);
}
