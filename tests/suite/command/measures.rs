//! `.meas`, on signals whose answers are known.

use std::f64::consts::TAU;

use super::RC;
use crate::support::{assert_close, run};

/// A triangle from 0 V up to 2 V at 1 s and down at 2 s, three times over, beside a ramp of 0.25 V/s.
const TRIANGLE: &str =
    "t\n.param top=2\nV1 a 0 PWL(0 0 1 2 2 0 3 2 4 0 5 2 6 0)\nV2 b 0 PWL(0 0 6 1.5)\nR1 a b 1\n";

#[track_caller]
fn expect(circuit: &str, kind: &str, cases: &[(&str, f64)], tolerance: f64) {
    let cards: String = cases
        .iter()
        .enumerate()
        .map(|(index, (rule, _))| format!(".meas {kind} m{index} {rule}\n"))
        .collect();
    let outcome = run(&format!("{circuit}\n{cards}")).ok();
    for (index, (rule, wanted)) in cases.iter().enumerate() {
        let got = outcome.measure(&format!("m{index}"));
        assert!(
            (got - wanted).abs() <= tolerance * wanted.abs().max(1.0),
            "{rule}: got {got}, wanted {wanted}"
        );
    }
}

#[test]
fn points_and_crossings_are_found_between_the_rows() {
    let cases = [
        ("WHEN v(a)=1", 0.5),
        ("WHEN v(a)=1 RISE=2", 2.5),
        ("WHEN v(a) = {top/2} FALL=1", 1.5),
        ("WHEN v(a)=1 CROSS=4", 3.5),
        ("WHEN v(a)=1 RISE=LAST", 4.5),
        ("WHEN v(a)=1 TD=1.7", 2.5),
        ("WHEN v(a)=1 FROM=1 TO=4 CROSS=LAST", 3.5),
        ("WHEN v(a)=v(b) FALL=1", 16.0 / 9.0),
        ("WHEN v(a) - v(b) = 0 FALL=1", 16.0 / 9.0),
        ("FIND v(b) WHEN v(a)=1 FALL=2", 0.875),
        ("FIND v(a) AT=0", 0.0),
        ("FIND v(b) AT 6", 1.5),
        ("FIND par('v(a)*2') AT=0.3", 1.2),
        ("DERIV v(a) AT=1.4", -2.0),
        ("DERIV v(b) WHEN v(a)=1", 0.25),
        ("TRIG v(a) VAL=0.2 RISE=1 TARG v(a) VAL=1.8 RISE=2", 2.8),
        ("TRIG AT=1 TARG v(b)=1", 3.0),
    ];
    expect(&format!("{TRIANGLE}.tran 3 6"), "tran", &cases, 1e-9);
}

#[test]
fn statistics_are_exact_for_straight_pieces() {
    let cases = [
        ("MAX v(a)", 2.0),
        ("MIN v(a) FROM=0.25 TO=1.5", 0.5),
        ("MAX_AT v(a) FROM=2 TO=4", 3.0),
        ("MIN_AT v(a) FROM=3 TO=5", 4.0),
        ("PP v(b) TD=2", 1.0),
        ("AVG v(a)", 1.0),
        ("RMS v(a) TO=2", 2.0 / 3_f64.sqrt()),
        ("INTEG v(a) FROM=0.5 TO=1.5", 1.5),
        ("AVG v(a) TRIG v(a) VAL=1 RISE=1 TARG v(a) VAL=1 FALL=1", 1.5),
    ];
    expect(&format!("{TRIANGLE}.tran 3 6"), "tran", &cases, 1e-9);
}

#[test]
fn a_measure_may_use_earlier_ones() {
    let cases = [
        ("MAX v(b)", 1.5),
        ("WHEN v(b)={m0/2}", 3.0),
        ("AVG v(b) FROM=m1", 1.125),
        ("PARAM='m0 * top + m1'", 6.0),
        ("PARAM m3 / 2", 3.0),
    ];
    expect(&format!("{TRIANGLE}.tran 0.5 6"), "tran", &cases, 1e-9);
}

#[test]
fn nothing_before_the_first_row_is_measured() {
    expect(&format!("{TRIANGLE}.tran 0.5 6 2"), "tran", &[("WHEN v(a)=1", 2.5), ("MIN v(b)", 0.5)], 1e-9);
}

#[test]
fn sweeps_are_measured_in_either_direction() {
    let corner = 1e6 / TAU;
    let cases = [
        ("WHEN vdb(out)=-3.0103", corner),
        ("FIND phdeg(v(out)) WHEN vr(out)=0.5", -45.0),
        ("MAX z(p)", 1e3),
    ];
    expect(&format!("{RC}.port p out 0\n.ac dec 200 100 1meg"), "ac", &cases, 1e-4);
    let cases = [("WHEN v(b)=0.6", 1.2), ("FIND v(b) AT=0.3", 0.15), ("AVG v(b) FROM=2 TO=1", 0.75)];
    for sweep in ["0 2 0.5", "2 0 -0.5"] {
        expect(&format!("t\nV1 a 0 1\nR1 a b 1\nR2 b 0 1\n.dc v1 {sweep}"), "dc", &cases, 1e-9);
    }
    expect("t\nV1 a 0 3\nR1 a 0 1\n.op", "op", &[("FIND i(r1)", 3.0)], 1e-9);
}

#[test]
fn a_measure_reads_the_analysis_above_it() {
    let cards = ".control\ntran 1 2\nmeas tran early MAX v(b)\ntran 1 4\nmeas tran late MAX v(b)\n.endc";
    let outcome = run(&format!("{TRIANGLE}{cards}")).ok();
    assert_close(outcome.measure("early"), 0.5, 1e-9);
    assert_close(outcome.measure("late"), 1.0, 1e-9);
}

#[test]
fn a_failed_measure_is_null_and_says_why() {
    let cards = ".tran 1 6\n.meas never WHEN v(a)=5\n.meas few WHEN v(a)=1 RISE=4\n.meas late FIND v(a) AT=7\n\
                 .meas chain PARAM never*2\n.meas ac absent MAX vm(a)\n.meas short AVG v(a) TO=9";
    let outcome = run(&format!("{TRIANGLE}{cards}")).ok();
    let summary = outcome.summary();
    for name in ["never", "few", "late", "chain", "absent"] {
        assert_eq!(summary["measures"].get(name), Some(&serde_json::Value::Null));
        assert!(summary["warnings"].to_string().contains(&format!("`{name}` failed")));
    }
    outcome.says(&["never crosses", "only 3 of the 4", "outside the analysis", "`short` covers only"]);
}

#[test]
fn a_wrong_card_is_refused() {
    for (card, phrase) in [
        (".meas tran m MAXX v(a)", "did you mean `max`"),
        (".meas tran m FIND v(a)", "`AT=` or `WHEN`"),
        (".meas tran m TRIG v(a) VAL=1", "`TARG`"),
        (".meas tran m WHEN v(a) RISE=1", "the level"),
        (".meas tran m WHEN v(a)=1 RISE=0", "1"),
        (".meas tran m MAX v(a) FORM=1", "`form`"),
        (".meas tran m MAX v(a) TO=1 TO=2", "twice"),
        (".meas tran m PARAM v(a)", "changes during"),
        (".meas tran m MAX v(a)\n.meas tran m MIN v(a)", "already"),
        (".meas tran", "missing"),
    ] {
        run(&format!("{TRIANGLE}.tran 1 6\n{card}")).refused(&[phrase]);
    }
}

#[test]
fn a_run_too_long_to_keep_is_repeated_for_the_measures_that_wait() {
    let deck = "t\nV1 a 0 PWL(0 0 1 4)\nR1 a 0 1\n.tran 0.1 1 0 3u\n.meas tran top max v(a)
        .meas tran half when v(a)={top/2}\n.meas tran mean avg v(a) from={half} to=1\n.meas tran low min v(a)";
    let outcome = run(deck).ok();
    assert!(outcome.summary()["analyses"]["tran"]["steps"].as_u64().unwrap() > 300_000);
    for (name, wanted) in [("top", 4.0), ("half", 0.5), ("mean", 3.0), ("low", 0.0)] {
        assert_close(outcome.measure(name), wanted, 1e-9);
    }
}
