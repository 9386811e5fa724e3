//! A part by values equals the same part as a subcircuit and as a file.

use std::f64::consts::TAU;

use fastrand::Rng;
use num_complex::Complex64;

use crate::support::{Outcome, Sandbox, largest};

/// From an impedance to the first column of a scattering matrix.
type Fixture = fn(Complex64) -> Vec<Complex64>;

const FILES: [(&str, Fixture); 3] = [
    ("part.s1p", |z| vec![(z - 50.0) / (z + 50.0)]),
    ("series.s2p", |z| vec![z / (z + 100.0), 100.0 / (z + 100.0)]),
    ("shunt.s2p", |z| vec![-25.0 / (z + 25.0), z / (z + 25.0)]),
];

/// From `lowest` to 1 GHz.
fn file(lowest: f64, column: impl Fn(f64) -> Vec<Complex64>) -> String {
    let line = |step: i32| {
        let hertz = lowest * (1e9 / lowest).powf(f64::from(step) / 60.0);
        let mut values = column(hertz);
        if let [reflected, passed] = values[..] {
            values.extend([passed, reflected]);
        }
        values
            .iter()
            .fold(format!("{hertz:e}"), |line, value| format!("{line} {:e} {:e}", value.re, value.im))
    };
    (0..=60).map(line).fold("# Hz S RI R 50\n".to_owned(), |text, line| text + &line + "\n")
}

fn assert_same(got: &Outcome, wanted: &Outcome, case: &str) {
    let check =
        |what: &str, error: f64, limit: f64| assert!(error < limit, "{what} is off by {error:e}: {case}");
    for name in ["v(load)", "i(v1)"] {
        check(name, (got.table("op").value(name) / wanted.table("op").value(name) - 1.0).abs(), 1e-9);
    }
    let [ours, theirs] = [got, wanted].map(|outcome| outcome.table("ac").complex("v(load)"));
    check("the sweep", largest(ours.iter().zip(theirs).map(|(a, b)| (a / b - 1.0).norm())), 1e-5);
    let [ours, theirs] = [got, wanted].map(|outcome| outcome.table("tran").real("v(load)"));
    let swing = largest(theirs.iter().map(|volts| (volts - theirs[0]).abs()));
    check("the transient", largest(ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs())) / swing, 0.01);
}

#[test]
fn a_part_is_the_same_by_values_as_a_subcircuit_and_as_a_file() {
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        let (farads, ohms, henries) = (between(1e-8, 1e-3), between(2e-3, 0.1), between(2e-10, 3e-9));
        let lowest = between(1e2, 1e6);
        let sandbox = Sandbox::new();
        let mut recipes = vec!["model=maker".to_owned()];
        for (name, column) in FILES {
            let impedance = |s: Complex64| 1.0 / (s * farads) + ohms + s * henries;
            sandbox.write(name, file(lowest, |hertz| column(impedance(Complex64::I * TAU * hertz))));
            recipes.push(format!("file={name}"));
        }
        let mounted = if seed % 2 == 0 {
            "L1 rail load 1n\n.decap c1 load 0 part=k mount=0.5n"
        } else {
            ".plane pp size=20mm,20mm h=0.1mm er=4 t=35um cell=10mm\n.tap rail 0 on=pp at=0,0\n\
             .tap load 0 on=pp at=20mm,10mm\n.decap c1 on=pp at=12mm,14mm radius=0.2mm part=k mount=0.5n"
        };
        let deck = |recipe: &str| {
            format!(
                "part\n.subckt maker a b\nC1 a c {farads}\nR1 c d {ohms}\nL1 d b {henries}\n.ends\n.part k {recipe}\n\
                 V1 s 0 1\nR1 s rail 50m\n{mounted}\nI1 load 0 AC 1 SINSQ(1 2 2n 20n 20n 1u 2u)\n\
                 .op\n.ac dec 2 {lowest} 500meg\n.tran 2n 100n\n"
            )
        };
        let run =
            |recipe: &str| sandbox.run(&deck(recipe), &["--out", &recipe.replace(['=', ' ', '.'], "_")]).ok();
        let by_values = run(&format!("c={farads:e} esr={ohms:e} esl={henries:e}"));
        recipes.iter().for_each(|recipe| assert_same(&run(recipe), &by_values, &deck(recipe)));
    }
}
