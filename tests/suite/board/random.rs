//! The laws of physics, on seeded random boards.

use std::f64::consts::TAU;

use fastrand::Rng;
use num_complex::Complex64;

use super::stack;
use crate::support::{Table, assert_close, largest, run};

/// A lossy board of two to four planes with a slanted corner, cutouts, a via, and the ports `a` and `b`.
/// Its cutouts keep to the middle, and its connections to the sides.
fn board(seed: u64, cell: f64) -> String {
    let mut rng = Rng::with_seed(seed);
    let planes = rng.usize(2..5);
    let last = planes - 1;
    let mut within = |low: f64, high: f64| low + (high - low) * rng.f64();
    let outline = format!("0 0 30mm 0 30mm {}mm {}mm 20mm 0 20mm", within(14.0, 19.0), within(20.0, 28.0));
    let dielectric = format!("h={}mm er={} tand={}", within(0.1, 0.6), within(3.0, 5.0), within(0.005, 0.03));
    let mut deck = stack(&format!("outline=({outline}) cell={cell}mm"), planes, &dielectric);
    let (x, y) = (within(9.0, 12.0), within(3.0, 6.0));
    let slot = format!("{x}mm {y}mm {}mm {}mm", x + within(0.1, 2.0), y + within(5.0, 10.0));
    deck += &format!(".cutout on=pcb layer=p1 rect=({slot})\n");
    deck += &format!(
        ".cutout on=pcb layer=p{last} circle=(19mm {}mm {}mm)\n",
        within(6.0, 14.0),
        within(0.3, 2.5)
    );
    let mut place = |low: f64, high: f64| {
        format!("on=pcb at={}mm,{}mm radius={}mm", within(low, high), within(1.0, 13.0), within(0.1, 0.6))
    };
    deck += &format!(".port a {} between=p1,p0\n", place(1.0, 7.0));
    deck += &format!(".port b {} between=p{},p{last}\n", place(24.0, 29.0), last - 1);
    if planes > 2 {
        deck += &format!(".via v {} joins=p0,p2\n", place(1.0, 7.0));
    }
    deck
}

fn sweep(deck: &str, frequencies: &str) -> Table {
    run(&format!("{deck}.ac {frequencies}\n")).ok().table("ac")
}

#[test]
fn a_board_is_reciprocal_and_passive() {
    for seed in 0..6 {
        let table = sweep(&board(seed, 3.0), "dec 2 10k 3g");
        let [aa, ab, ba, bb] = ["z(a,a)", "z(a,b)", "z(b,a)", "z(b,b)"].map(|name| table.complex(name));
        for row in 0..aa.len() {
            assert_close(ab[row], ba[row], 1e-9 * aa[row].norm());
            assert!(
                aa[row].re > 0.0 && aa[row].re * bb[row].re > ab[row].re.powi(2),
                "seed {seed}, row {row}"
            );
        }
    }
}

#[test]
fn a_finer_cell_comes_nearer_to_one_answer() {
    let mut errors = [0.0; 2];
    for seed in 6..9 {
        let [coarse, middle, fine] = [3.0, 1.5, 0.6].map(|cell| sweep(&board(seed, cell), "lin 1 1g 1g"));
        // Against the inductance of the cavities, since an entry may be near a zero.
        let scale =
            ["z(a,a)", "z(a,b)", "z(b,b)"].map(|name| fine.complex(name)[0].norm()).iter().sum::<f64>();
        for name in ["z(a,a)", "z(a,b)", "z(b,b)"] {
            for (error, table) in errors.iter_mut().zip([&coarse, &middle]) {
                *error = largest([*error, (table.complex(name)[0] - fine.complex(name)[0]).norm() / scale]);
            }
        }
    }
    assert!(errors[0] < 0.06 && errors[1] < 0.6 * errors[0], "{errors:?}");
}

#[test]
fn a_transient_is_the_transform_of_the_sweep() {
    const STEP: f64 = 10e-12;
    let pulse: Vec<_> = (0..=100).map(|row| (TAU * f64::from(row) / 200.0).sin().powi(2)).collect();
    let corners: Vec<_> =
        pulse.iter().enumerate().map(|(row, amps)| format!("{}p {amps}", 10 * row)).collect();
    // The loads and terminations let the ringing die well within the run.
    let circuit = format!("Ra a 0 2\nRb b 0 2\nIa 0 a AC 1 PWL({})\n", corners.join(" "));
    for seed in 9..12 {
        let mut deck = board(seed, 3.0);
        for lower in 1..deck.matches(".layer").count() {
            deck += &format!(".det d{lower} on=pcb between=p{},p{lower} every=20mm\n", lower - 1);
        }
        let outcome = run(&format!("{deck}{circuit}.ac lin 4 100meg 1g\n.tran 10p 10n\n")).ok();
        let (ac, tran) = (outcome.table("ac"), outcome.table("tran"));
        for (row, hertz) in ac.axis().into_iter().enumerate() {
            let transform = |samples: &[f64]| -> Complex64 {
                let times = (0..).map(|row| f64::from(row) * STEP);
                samples
                    .iter()
                    .zip(times)
                    .map(|(sample, time)| sample * Complex64::cis(-TAU * hertz * time))
                    .sum()
            };
            for name in ["v(a)", "v(b)"] {
                let got = transform(&tran.real(name)) / transform(&pulse);
                assert_close(got, ac.complex(name)[row], 0.01 * ac.complex("v(a)")[row].norm());
            }
        }
    }
}
