//! The columns of a table.

use std::f64::consts::{FRAC_PI_4, TAU};

use num_complex::Complex64;

use super::{RC, TEE};
use crate::support::{assert_close, run};

#[test]
fn unasked_a_table_holds_nodes_impedances_and_supplies() {
    let outcome =
        run("t\nV1 +3V3 0 3.3\nL1 +3V3 a 1n\nR1 a 0 3.3\n.port p a 0\n.op\n.ac lin 1 1k 1k\n.ac lin 2 1 2")
            .ok();
    assert_eq!(outcome.table("op").header, ["v(+3v3)", "v(a)", "i(v1)", "i(l1)"]);
    assert_close(outcome.table("op").value("i(v1)"), -1.0, 1e-12);
    let header = "frequency,re(v(+3v3)),im(v(+3v3)),re(v(a)),im(v(a)),\"re(z(p,p))\",\"im(z(p,p))\",re(i(v1)),im(i(v1))\r\n";
    assert!(outcome.file("ac.csv").starts_with(header));
    assert_eq!(outcome.table("ac2").axis(), [1.0, 2.0]);
    assert!(outcome.file("ports2.s1p").contains("# Hz S RI R 50"));
}

#[test]
fn each_card_serves_its_own_analysis_and_save_serves_all() {
    let cards =
        ".op\n.tran 1u 2u\n.print tran V(In, Out) time\n.plot tran v(out) (0,1)\n.save out V1#branch @r1[i]";
    let outcome = run(&format!("{RC}{cards}")).ok();
    let tran = outcome.table("tran");
    assert_eq!(tran.header, ["time", "v(in,out)", "v(out)", "i(v1)", "i(r1)"]);
    assert_close(tran.at("v(in,out)", 1e-6), (-1.0_f64).exp(), 2e-3);
    assert_close(tran.at("i(r1)", 1e-6), -tran.at("i(v1)", 1e-6), 1e-12);
    assert_eq!(outcome.table("op").header, ["v(out)", "i(v1)", "i(r1)"]);
}

#[test]
fn parts_and_expressions_of_phasors_match_the_closed_form() {
    let hertz = 1e6 / TAU;
    let signals = "vdb(out) vm(out) vp(out) vr(out) vi(out) phdeg(v(out)) db(v(out)/v(in)) zin={-v(in)/i(v1)} par('frequency * 2')";
    let table = run(&format!("{RC}.ac lin 1 {hertz} {hertz}\n.print ac {signals}")).ok().table("ac");
    let half_power = -10.0 * 2_f64.log10();
    for (name, wanted) in [
        ("vdb(out)", half_power),
        ("vm(out)", 0.5_f64.sqrt()),
        ("vp(out)", -FRAC_PI_4),
        ("vr(out)", 0.5),
        ("vi(out)", -0.5),
        ("phdeg(v(out))", -45.0),
        ("db(v(out)/v(in))", half_power),
        ("frequency*2", 2.0 * hertz),
    ] {
        assert_close(table.value(name), wanted, 1e-9);
    }
    assert_close(table.complex("zin")[0], Complex64::new(1e3, -1e3), 1e-6);
}

#[test]
fn port_matrices_match_those_of_a_tee() {
    let table = run(&format!("{TEE}.ac lin 1 1k 1k\n.print ac z(a) z(a,b) y(a,a) y(b,a) s(b,a) sdb(a,a)"))
        .ok()
        .table("ac");
    let loaded = 90.0 * 100.0 - 900.0;
    for (name, wanted) in [
        ("z(a,a)", 40.0),
        ("z(a,b)", 30.0),
        ("y(a,a)", 50.0 / 1100.0),
        ("y(b,a)", -30.0 / 1100.0),
        ("s(b,a)", 3000.0 / loaded),
    ] {
        assert_close(table.complex(name)[0], Complex64::from(wanted), 1e-9);
    }
    assert_close(table.value("sdb(a,a)"), 20.0 * (1900.0 / loaded).log10(), 1e-9);
}

#[test]
fn a_sweep_of_two_sources_lists_both() {
    let table =
        run("t\nV1 a 0 0\nI1 0 b 0\nR1 a b 2\n.dc v1 0 1 1 i1 0 3 3\n.print dc v(b)").ok().table("dc");
    assert_eq!(table.header, ["v1", "i1", "v(b)"]);
    assert_eq!(table.rows, [[0.0, 0.0, 0.0], [1.0, 0.0, 1.0], [0.0, 3.0, 6.0], [1.0, 3.0, 7.0]]);
}

#[test]
fn a_steady_state_has_a_waveform_harmonics_and_measures() {
    let cards = ".periodic\n.print periodic v(a) p={v(a)*v(a)}\n.meas periodic swing PP v(a)";
    let outcome = run(&format!("t\nI1 0 a SIN(1 2 1meg)\nR1 a 0 3\n{cards}")).ok();
    assert_close(outcome.measure("swing"), 12.0, 0.01);
    assert_close(outcome.table("periodic").at("p", 0.25e-6), 81.0, 0.1);
    let spectrum = outcome.table("spectrum");
    assert_eq!(spectrum.header, ["frequency", "re(v(a))", "im(v(a))"]);
    assert_close(spectrum.phasor_at("v(a)", 1e6), Complex64::new(0.0, -6.0), 1e-6);
}

#[test]
fn a_header_is_never_a_formula_to_a_spreadsheet() {
    let outcome = run(&format!("{RC}.op\n.print op {{-v(in)}} v(out)")).ok();
    assert_eq!(outcome.table("op").header, ["'-v(in)", "v(out)"]);
}

#[test]
fn wrong_signals_are_all_named_at_once() {
    let cards = ".tran 1u 2u\n.print tran v(outt) i(r9) z(a) v(a,b,c)\n.print noise onoise";
    run(&format!("{RC}{cards}")).refused(&[
        "did you mean `out`",
        "r9",
        "only in `.ac`",
        "one node or two",
        "no `.noise`",
    ]);
    let nested = format!("{}v(out){}", "db(".repeat(500), ")".repeat(500));
    run(&format!("{RC}.op\n.print op {nested}")).refused(&["limit"]);
    run(&format!("{RC}.op\n.print tran v(out)")).ok().says(&["no `.tran`"]);
}
