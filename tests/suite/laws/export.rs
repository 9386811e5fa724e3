//! A board equals its own Touchstone export.

use fastrand::Rng;

use crate::support::{Sandbox, largest};

/// A plane pair with ports `p0`, `p1` and so on, a few capacitors, and perhaps a resistor.
fn board(random: &mut Rng, ports: usize) -> String {
    let (width, height) = (random.u32(30..60), random.u32(20..40));
    let place = |random: &mut Rng| {
        format!("on=pp at={}mm,{}mm radius=0.2mm", random.u32(2..width - 2), random.u32(2..height - 2))
    };
    let mut cards = format!(".plane pp size={width}mm,{height}mm h=0.1mm er=4.2 tand=0.02 t=35um cell=8mm\n");
    for port in 0..ports {
        cards += &format!(".port p{port} {}\n", place(random));
    }
    for index in 0..random.usize(..4) {
        let (nanofarads, milliohms) = (10f64.powf(2.0 + 2.5 * random.f64()), random.u32(3..30));
        cards += &format!(".decap c{index} {} c={nanofarads}n esr={milliohms}m esl=1n\n", place(random));
    }
    if random.bool() {
        cards += &format!(".tap bleed 0 {}\nRbleed bleed 0 {}\n", place(random), random.u32(5..500));
    }
    cards
}

/// A regulator on the first port, and a load on the second.
const SURROUNDINGS: &str = "V1 s 0 1\nR1 s p0 5m\nI1 p1 0 AC 1 SINSQ(1 2 2n 20n 20n 1u 2u)\n\
    .op\n.ac dec 2 1.7k 200meg\n.tran 2n 100n\n.print op v(p0,p1) i(v1)\n";

fn assert_equal_to_its_export(seed: u64, ports: usize, has_dc_row: bool) {
    let board = board(&mut Rng::with_seed(seed), ports);
    let exported =
        Sandbox::new().run(&format!("export\n{board}.ac dec 12 1k 500meg\n.ac lin 1 0 0\n"), &[]).ok();
    let file = format!("ports.s{ports}p");
    let mut text = exported.file(&file);
    if has_dc_row {
        let band = text.split_once("R 50\n").unwrap().1;
        text = exported.file(&format!("ports2.s{ports}p")) + band;
    }
    let nodes: String = (0..ports).map(|port| format!(" p{port} 0")).collect();
    let [own, block] = [board.clone(), format!(".block b{nodes} file={file}\n")].map(|cards| {
        let deck = format!("loaded\n{cards}{SURROUNDINGS}.print ac v(p0) v(p1)\n.print tran v(p1)\n");
        Sandbox::new().write(&file, &text).run(&deck, &[]).ok()
    });
    let check = |what: &str, error: f64, limit: f64| {
        assert!(error < limit, "{what} is off by {error:e} for\n{board}{}", block.stderr);
    };

    for name in ["v(p0,p1)", "i(v1)"] {
        check(name, (block.table("op").value(name) / own.table("op").value(name) - 1.0).abs(), 1e-4);
    }
    for name in ["v(p0)", "v(p1)"] {
        let [wanted, got] = [&own, &block].map(|outcome| outcome.table("ac").complex(name));
        check(name, largest(got.iter().zip(wanted).map(|(got, wanted)| (got / wanted - 1.0).norm())), 5e-3);
    }
    let [wanted, got] = [&own, &block].map(|outcome| outcome.table("tran").real("v(p1)"));
    let swing = largest(wanted.iter().map(|volts| (volts - wanted[0]).abs()));
    check("the transient", largest(got.iter().zip(&wanted).map(|(a, b)| (a - b).abs())) / swing, 0.02);
    assert_eq!(block.summary()["fits"]["b"]["dc"], if has_dc_row { "file" } else { "extrapolated" });
}

#[test]
fn a_board_equals_its_export() {
    for (seed, ports) in [(1, 2), (2, 2), (3, 3)] {
        assert_equal_to_its_export(seed, ports, false);
    }
}

#[test]
fn a_board_equals_its_export_that_has_a_row_at_dc() {
    for seed in [4, 5] {
        assert_equal_to_its_export(seed, 2, true);
    }
}
