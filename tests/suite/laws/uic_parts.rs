//! Under `uic`, a part starts alike whether it is given by values, as a subcircuit or as a file.

use std::f64::consts::TAU;

use fastrand::Rng;
use num_complex::Complex64;

use crate::support::{Sandbox, assert_close};

struct Capacitor {
    farads: f64,
    ohms: f64,
    henries: f64,
}

impl Capacitor {
    fn random(random: &mut Rng) -> Self {
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        Self { farads: between(1e-8, 1e-6), ohms: between(0.01, 0.1), henries: between(3e-10, 1e-9) }
    }

    /// The cards that define it as the part `p`, in every way. The first is by values.
    fn definitions(&self) -> Vec<String> {
        let Self { farads, ohms, henries } = self;
        let model = |body: String| format!(".subckt m a b\n{body}\n.ends\n.part p model=m");
        vec![
            format!(".part p c={farads:e} esr={ohms:e} esl={henries:e}"),
            model(format!("R1 a m {ohms:e}\nL1 m n {henries:e}\nC1 n b {farads:e}")),
            model(format!("C1 a m {0:e}\nR1 m n {ohms:e}\nC2 n o {0:e}\nL1 o b {henries:e}", 2.0 * farads)),
            model(format!("L1 a m {henries:e}\nC1 m n q={{{farads:e}*v(m,n)}}\nR1 n b {ohms:e}")),
            ".part p file=part.s1p".to_owned(),
        ]
    }

    fn touchstone(&self) -> String {
        let line = |step: i32| {
            let hertz = 1e4 * 10f64.powf(f64::from(step) / 10.0);
            let s = Complex64::new(0.0, TAU * hertz);
            let z = 1.0 / (s * self.farads) + self.ohms + s * self.henries;
            let reflection = (z - 50.0) / (z + 50.0);
            format!("{hertz:e} {:e} {:e}\n", reflection.re, reflection.im)
        };
        "# Hz S RI R 50\n".to_owned() + &(0..=60).map(line).collect::<String>()
    }
}

const PLANE: &str = ".plane pp size=30mm,20mm h=0.1mm er=4 cell=10mm\n.tap a 0 on=pp at=0,0";

#[test]
fn every_form_of_a_part_gives_the_same_waveform() {
    let mut random = Rng::with_seed(12);
    let on_board = (PLANE, "on=pp at=20mm,10mm mount=0.3n");
    for (supply, place) in [on_board, ("C0 a 0 1n", "a 0 rmount=5m"), ("C0 a 0 1n", "0 a mount=1n")] {
        let (capacitor, volts) = (Capacitor::random(&mut random), 1.0 + 4.0 * random.f64());
        let sandbox = Sandbox::new();
        sandbox.write("part.s1p", capacitor.touchstone());
        let waveform = |part: &String| {
            let deck = format!(
                "t\n{supply}\n{part}\n.decap d {place} part=p\nI1 a 0 PWL(0 0 4n 0 6n 0.1)\n\
                 .ic v(a)={volts}\n.tran 0.1n 12n uic\n.print tran v(a)"
            );
            sandbox.run(&deck, &[]).ok().table("tran").real("v(a)")
        };
        let waveforms: Vec<_> = capacitor.definitions().iter().map(waveform).collect();
        for waveform in &waveforms {
            // Nothing moves until the load starts.
            waveform[..40].iter().for_each(|&row| assert_close(row, volts, 1e-4));
            waveform.iter().zip(&waveforms[0]).for_each(|(&row, &wanted)| assert_close(row, wanted, 2e-3));
        }
    }
}

#[test]
fn a_part_that_derates_starts_with_its_capacitance_under_bias() {
    let deck = format!(
        "t\n{PLANE}\n.subckt x5r a b\nR1 a m 0.1\nC1 m b c={{3u/(1+v(m,b))}}\n.ends\n.part p model=x5r\n\
         .decap d on=pp at=20mm,10mm part=p\nI1 a 0 PWL(0 0 10n 0.1)\n.ic v(a)=2\n.tran 1n 100n uic"
    );
    let table = Sandbox::new().run(&deck, &[]).ok().table("tran");
    // 0.1 A for 95 ns from 1 µF, behind 0.1 Ω.
    assert_close(table.at("v(a)", 100e-9), 2.0 - 0.0095 - 0.01, 1e-3);
}

#[test]
fn an_ic_inside_a_part_still_counts() {
    let deck = "t\nC0 a 0 1u\n.subckt m a b\nR1 a m 1\nC1 m b 1u ic=3\n.ends\n.part p model=m\n\
                .decap d a 0 part=p\n.ic v(a)=1\n.tran 1u 20u uic";
    assert_close(Sandbox::new().run(deck, &[]).ok().table("tran").at("v(a)", 20e-6), 2.0, 1e-3);
}
