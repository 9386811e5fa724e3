use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{capacitor, series_file};
use crate::support::{Outcome, Sandbox, assert_close, run};

const PLANE: &str = "parts\n.plane pp size=20mm,20mm h=0.1mm er=4 cell=5mm\n.port p on=pp at=5mm,5mm\n";
const RECIPES: [&str; 3] = ["c=100n esr=20m esl=0.4n", "model=maker", "file=cap.s2p"];
const MAKER: &str = ".subckt maker a b\nC1 a c 100n\nR1 c d 20m\nL1 d b 0.4n\n.ends\n";

fn with_file(deck: &str) -> Outcome {
    Sandbox::new().write("cap.s2p", series_file()).run(deck, &[])
}

#[test]
fn a_part_is_the_same_from_values_a_subcircuit_or_a_file() {
    let between_nodes = |recipe| {
        format!(
            "parts\n{MAKER}.part k {recipe}\n.decap c1 a 0 part=k mount=1n rmount=5m\n.port p a 0\n.ac dec 2 10k 1g\n"
        )
    };
    for recipe in RECIPES {
        let table = with_file(&between_nodes(recipe)).ok().table("ac");
        for (hertz, got) in table.axis().into_iter().zip(table.complex("z(p,p)")) {
            let wanted = capacitor(hertz) + Complex64::new(5e-3, TAU * hertz * 1e-9);
            assert!((got / wanted - 1.0).norm() < 1e-6, "{recipe} at {hertz}: {got}");
        }
    }
}

#[test]
fn on_a_plane_every_kind_of_part_acts_as_its_elements_on_a_tap() {
    let place = "on=pp at=12mm,14mm radius=0.2mm";
    let impedances = |cards: String| {
        with_file(&format!("{PLANE}{MAKER}{cards}\n.ac dec 2 10k 1g\n")).ok().table("ac").complex("z(p,p)")
    };
    let wanted = impedances(format!(".tap t 0 {place} l=1n\nX1 t 0 maker"));
    for recipe in RECIPES {
        let got = impedances(format!(".decap c1 {place} part=k mount=1n\n.site c1\n.part k {recipe}"));
        assert!(got.iter().zip(&wanted).all(|(got, wanted)| (got / wanted - 1.0).norm() < 1e-5), "{recipe}");
    }
}

#[test]
fn an_empty_site_adds_nothing() {
    let deck = |site| format!("{PLANE}.decap c1 on=pp at=0,0 c=1u esr=10m\n{site}\n.ac dec 1 1meg 1g\n");
    let [without, with] = ["", ".site s on=pp at=7mm,9mm radius=0.2mm"].map(|site| run(&deck(site)).ok());
    assert_eq!(without.file("ac.csv"), with.file("ac.csv"));
}

#[test]
fn a_block_blocks_dc_and_follows_its_elements_in_time() {
    let deck = "block\nV1 s 0 DC 1 PWL(0 0 5n 1)\nR1 s a 1\n.block k a 0 b 0 file=cap.s2p\nR2 b 0 1\n\
        R3 s c 1.02\nC1 c d 100n\nL1 d e 0.4n\nR4 e 0 1\n.op\n.tran 2n 400n\n";
    let out = with_file(deck).ok();
    assert_close(out.table("op").value("v(b)"), 0.0, 1e-12);
    let table = out.table("tran");
    table
        .real("v(b)")
        .into_iter()
        .zip(table.real("v(e)"))
        .for_each(|(got, wanted)| assert_close(got, wanted, 1e-3));
    let fit = &out.summary()["fits"]["k"];
    assert!(fit["poles"] == 2 && fit["worst_error"].as_f64().unwrap() < 1e-6, "{fit}");
}

#[test]
fn a_sweep_past_the_file_and_a_wrong_fixture_get_warnings() {
    let deck = |options, top| {
        format!("t\n.part k file=cap.s2p {options}\n.decap c a 0 part=k\nR1 a 0 1\n.ac dec 1 10k {top}\n")
    };
    assert!(!with_file(&deck("", "1g")).ok().stderr.contains("warning"));
    with_file(&deck("", "10g")).ok().says(&["leaves the file's band", "1 GHz"]);
    assert!(with_file(&deck("fixture=shunt", "1g")).stderr.contains("those of a series fixture"));
}

#[test]
fn an_edge_that_is_faster_than_the_file_gets_a_warning() {
    for model in [".part k file=cap.s2p\n.decap c a 0 part=k", ".block k a 0 b 0 file=cap.s2p\nR2 b 0 1"] {
        for analysis in [".tran 1n 20n", ".periodic"] {
            let deck = |edge| {
                format!("t\n{model}\nR1 a 0 1\nI1 0 a PULSE(0 1 0 {edge} {edge} 4n 10n)\n{analysis}\n")
            };
            assert!(!with_file(&deck("1n")).ok().stderr.contains("file's band"), "{model}, {analysis}");
            with_file(&deck("0.1n")).ok().says(&["reaches 5 GHz", "leaves the file's band", "1 GHz"]);
        }
    }
}

#[test]
fn each_capacitor_draws_its_own_value() {
    let deck = "t\n.part k c=1u tol=0.2\n.decap c1 a 0 part=k\n.decap c2 b 0 part=k\n.port a a 0\n.port b b 0\n\
        .ac lin 1 1k 1k\n.montecarlo 20\n";
    let table = run(deck).ok().table("ac");
    let [first, second] = ["im(z(a,a))", "im(z(b,b))"]
        .map(|name| table.real(name).iter().map(|ohms| -1e3 / (TAU * ohms)).collect::<Vec<_>>());
    assert!(first.iter().zip(&second).all(|(a, b)| a != b && (0.8..=1.2).contains(a)));
    assert!(
        first.iter().any(|&microfarads| microfarads < 0.95)
            && first.iter().any(|&microfarads| microfarads > 1.05)
    );
}

#[test]
fn faulty_cards_and_files_are_refused_with_their_cause() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: String = (1..40).map(|step| format!("{step} 0.7 {}\n", random.u32(..360))).collect();
    let sandbox = Sandbox::new();
    sandbox.write("cap.s2p", series_file()).write("cut.s2p", "# Hz\n1 0 0 1 0 1 0 0 0\n2 0 0 1\n");
    sandbox.write("pad.s2p", "#\n1 0 0 .5 0 .5 0 0 0\n").write("noise.s1p", format!("#\n{noise}"));
    for (cards, cause) in [
        (".part k file=cut.s2p", "cut.s2p:3: this frequency needs 9 numbers"),
        (".part k file=pad.s2p", "fixture=series"),
        (".block k a 0 file=noise.s1p", "no good model"),
        (".block k a 0 b file=cap.s2p", "need 4 nodes"),
        (".part k file=cap.s2p tol=0.1", "no effect"),
        (".part k c=1u tol=20", "fractions below 1"),
        (".subckt three a b c\n.ends\n.part k model=three", "two pins"),
        (".part mlcc c=1u\n.decap c1 a 0 part=mlc", "mlcc"),
        (".decap c1 a 0 c=1u\n.decap c1 a 0 c=1u", "already a `.decap`"),
        (".site s1", "no place"),
        (".decap c1 a 0 c=1u mount=1n\n.site c1 a 0", "differs"),
    ] {
        sandbox.run(&format!("t\nR1 a 0 1\n{cards}\n.op\n"), &[]).refused(&[cause]);
    }
}

#[test]
fn a_one_path_file_is_named_and_completed_only_when_asked() {
    let one_path = |kept: [bool; 4]| {
        let line = |line: &str| {
            let words: Vec<&str> = line.split(' ').collect();
            let pairs = words[1..]
                .chunks(2)
                .zip(kept)
                .map(|(pair, is_kept)| if is_kept { pair.join(" ") } else { "0 0".into() });
            format!("{} {}\n", words[0], pairs.collect::<Vec<_>>().join(" "))
        };
        "# Hz S RI R 50\n".to_owned() + &series_file().lines().skip(1).map(line).collect::<String>()
    };
    let run = |kept, card: &str| {
        let deck = format!("t\nV1 s 0 AC 1\nR1 s a 1\n{card}\nR2 b 0 1\n.ac lin 1 1meg 1meg\n");
        Sandbox::new().write("cap.s2p", one_path(kept)).run(&deck, &[])
    };
    let block = ".block k a 0 b 0 file=cap.s2p";
    let completed = format!("{block} complete=symmetric");
    for (kept, blank) in
        [([true, true, false, false], "S12 and S22"), ([false, false, true, true], "S11 and S21")]
    {
        run(kept, block).ok().says(&[blank, "complete=symmetric"]);
        for card in [&completed, ".part k file=cap.s2p\n.decap c a b part=k"] {
            let outcome = run(kept, card).ok();
            assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
            assert_close(outcome.table("ac").complex("v(b)")[0], 1.0 / (2.0 + capacitor(1e6)), 1e-6);
        }
    }
    run([true; 4], &completed).refused(&["driven from one end"]);
    run([false, true, false, false], &completed).refused(&["both a reflection and a transmission"]);
}

#[test]
fn data_that_have_not_settled_make_dc_a_guess() {
    // A resistance that is all skin effect has no limit to show.
    let line =
        |step: i32| format!("{:e} {1:e} {1:e}\n", 1e7 * 1.2f64.powi(step), 0.1 * 1.2f64.powi(step).sqrt());
    let band: String = (0..20).map(line).collect();
    let warns = |row: &str, analysis: &str| {
        let deck = format!("t\nI1 0 a 1 AC 1\n.block k a 0 file=skin.s1p\n{analysis}\n");
        let outcome = Sandbox::new().write("skin.s1p", format!("# Hz Z RI R 1\n{row}{band}")).run(&deck, &[]);
        outcome.ok().stderr.contains("is a guess")
    };
    assert!(warns("", ".op") && !warns("", ".ac lin 1 20meg 20meg"));
    assert!(!warns("0 0.01 0\n", ".op") && warns("0 0.01 0\n", ".ac lin 1 1meg 1meg"));
}
