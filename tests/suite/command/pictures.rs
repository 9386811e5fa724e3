//! Plots and the page. `tests/peers/report_page.py` tries the page in a browser.

use crate::support::Sandbox;

#[test]
fn the_page_leads_with_the_verdict_and_users_text_stays_text() {
    let sandbox = Sandbox::new();
    let deck = "<script>alert(1)</script> & co\nR1 a 0 1 tol=5%\n.port <script>p a 0\n.ac dec 2 1k 1meg\n.target <script>p z=0.5\n.montecarlo 3";
    let outcome = sandbox.write("deck.cir", deck).quietplane(&["run", "deck.cir"]);
    assert_eq!(outcome.status, 3, "{}", outcome.stderr);

    let page = outcome.file("report.html");
    assert_eq!(page.matches("<script").count(), 2, "the data and the code");
    assert!(!page.contains("http:") && !page.contains("https:"));
    let places =
        ["Fail: a target is missed", "id=\"plots\"", "id=\"deck\""].map(|text| page.find(text).unwrap());
    assert!(places.is_sorted());

    let svg = outcome.file("impedance.svg");
    assert!(!svg.contains("<script"));
    for text in ["&amp; co", "target &lt;script&gt;p", "3 runs", "median", "10 kHz", "500 mΩ", "Phase"] {
        assert!(svg.contains(text), "{text}");
    }
    assert!(std::fs::read(sandbox.path("deck.out/impedance.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn one_row_and_minus_infinity_can_be_drawn() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", "t\nV1 a 0 1\nR1 a 0 1\n.ac lin 1 0 0\n.print ac vdb(a)");
    let outcome = sandbox.quietplane(&["run", "deck.cir"]).ok();
    assert_eq!(outcome.table("ac").rows, [[0.0, f64::NEG_INFINITY]]);
    assert!(outcome.file("ac.svg").contains("vdb(a)"));
}

#[test]
fn a_dip_between_two_rows_is_in_the_range_and_on_the_plot() {
    let deck = "t\nV1 s 0 1\nR1 s a 1\nI1 a 0 PWL(0 0 4.2n 0 4.3n 0.4 4.4n 0)\n.tran 1n 10n\n.print tran v(a) {2*v(a)}\n";
    let sandbox = Sandbox::new();
    let outcome = sandbox.write("deck.cir", deck).quietplane(&["run", "deck.cir"]).ok();
    assert_eq!(outcome.table("tran").real("v(a)"), [1.0; 11]);
    assert!(
        outcome.stdout.contains("600 mV to 1 V") && outcome.stdout.contains("1.2 to 2"),
        "{}",
        outcome.stdout
    );
    // The axis reaches down to it, in one run and in the envelope of many.
    assert!(outcome.file("tran.svg").contains("600 mV"));
    let trials = deck.replace("s a 1", "s a 1 tol=1%") + ".montecarlo 4";
    let outcome = sandbox.write("deck.cir", trials).quietplane(&["run", "deck.cir"]).ok();
    assert!(outcome.file("tran.svg").contains("600 mV"));
}
