//! Numbers, expressions, steps and draws.

use std::f64::consts::PI;

use super::assert_op;
use crate::support::{assert_close, run, run_with};

/// Makes each text the value of a source, written by `card`.
#[track_caller]
fn assert_values(head: &str, card: impl Fn(usize, &str) -> String, cases: &[(&str, f64)]) {
    let cards: Vec<String> = cases.iter().enumerate().map(|(n, (text, _))| card(n, text)).collect();
    let table = run(&format!("title\n{head}\n{}\n.op", cards.join("\n"))).ok().table("op");
    for (n, (text, wanted)) in cases.iter().enumerate() {
        let got = table.value(&format!("v(n{n})"));
        assert!((got - wanted).abs() <= 1e-9 * wanted.abs(), "`{text}` gave {got}, not {wanted}");
    }
}

#[test]
fn numbers_have_their_spice_meaning() {
    let cases = [
        ("4k7", 4700.0),
        ("4R7", 4.7),
        ("2meg2", 2.2e6),
        ("1MEG", 1e6),
        ("1m", 1e-3),
        ("1F", 1e-15),
        ("1A", 1.0),
        ("1.5e+00kOhm", 1500.0),
        ("10\u{3a9}", 10.0),
        ("1\u{b5}F", 1e-6),
        ("1\u{3bc}", 1e-6),
        (".5", 0.5),
        ("1D-3", 1e-3),
        ("3dB", 3.0),
        ("5.", 5.0),
        ("-3.3V", -3.3),
        ("+2E3", 2e3),
        ("2mil", 50.8e-6),
        ("1in", 0.0254),
        ("3cm", 0.03),
        ("2oz", 70e-6),
        ("5%", 0.05),
        ("( 1m )", 1e-3),
        ("DC=2", 2.0),
    ];
    assert_values("", |n, text| format!("V{n} n{n} 0 {text}"), &cases);
}

const EXPRESSIONS: [(&str, f64); 24] = [
    ("1 + two*3", 7.0),
    ("-two^2", -4.0),
    ("two**3**2", 64.0),
    ("two^-1", 0.5),
    ("10 - two - 3", 5.0),
    ("-7 % two", -1.0),
    ("7 \\ two", 3.0),
    ("two > 1 && two <= 2", 1.0),
    ("!(two == 2) || 0", 0.0),
    ("two != 2 ? 1 : two < 0 ? 2 : 3", 3.0),
    ("if(two >= 2, 5, 6)", 5.0),
    ("({two} + '1')*2", 6.0),
    ("log(exp(two))", 2.0),
    ("log10(50*two)", 2.0),
    ("int(-1.3*two)", -2.0),
    ("nint(1.25*two)", 2.0),
    ("round(1.25*two)", 3.0),
    ("limit(two, 1.5, 0)", 1.5),
    ("max(1, two, 0)", 2.0),
    ("table(two, 0,0, 1,5)", 5.0),
    ("pwl(two, 0,0, 1,5)", 10.0),
    ("pwrs(-two, 2)", -4.0),
    ("atan2(two, -two)", 0.75 * PI),
    ("area(two, 3) + uramp(-two)", 6.0),
];

#[test]
fn an_expression_means_the_same_as_a_parameter_and_as_a_source() {
    let head = ".func area(a, b) {a*b}";
    let as_parameter = |n, text: &str| format!(".param p{n} = {text}\nV{n} n{n} 0 p{n}");
    assert_values(&format!("{head}\n.param two=2"), as_parameter, &EXPRESSIONS);
    let as_source = |n, text: &str| format!("B{n} n{n} 0 V={}", text.replace("two", "v(s)"));
    assert_values(&format!("{head}\nVs s 0 2"), as_source, &EXPRESSIONS);
}

#[test]
fn powers_of_negative_numbers_follow_ngspice() {
    let as_parameter = [("(-2)^3", 8.0), ("pow(-2,3)", -8.0), ("pwr(-2,3)", 8.0)];
    assert_values("", |n, text| format!("V{n} n{n} 0 {{{text}}}"), &as_parameter);
    let as_source = [("v(s)^3", 8.0), ("pow(v(s),3)", 8.0), ("pwr(v(s),3)", -8.0)];
    assert_values("Vs s 0 -2", |n, text| format!("B{n} n{n} 0 V={text}"), &as_source);
}

#[test]
fn parameters_come_in_any_order_and_the_last_counts() {
    assert_op("V1 a 0 {b}\n.param b={2*c} c=1\n.param\n+ c = 1 + 2, d='c'", &[("v(a)", 6.0)]);
}

#[test]
fn set_overrides_a_parameter_an_element_or_the_temperature() {
    let deck = "title\n.param r=1 twice={2*r}\nI1 0 a 1\nR1 a 0 {twice} tc1=0.01\n.op";
    for (assignment, volts) in [("R=1k", 2e3), ("i1=3", 6.0), ("r1=7", 7.0), ("temp=77", 3.0)] {
        assert_close(run_with(deck, &["--set", assignment]).ok().table("op").value("v(a)"), volts, 1e-9);
    }
    run_with(deck, &["--set", "twise=1"]).refused(&["did you mean `twice`"]);
}

#[test]
fn steps_of_every_kind_give_their_values() {
    let cases: [(&str, &[f64]); 5] = [
        ("param p list 3 {1+1}", &[3.0, 2.0]),
        ("param p 0.1 0.4 0.1", &[0.1, 0.2, 0.3, 0.4]),
        ("lin param p 1 -1 1", &[1.0, 0.0, -1.0]),
        ("dec param p 1m 1 1", &[1e-3, 1e-2, 0.1, 1.0]),
        ("oct param p 1 5 1", &[1.0, 2.0, 4.0]),
    ];
    for (step, values) in cases {
        let table = run(&format!("title\nV1 a 0 {{p}}\n.step {step}\n.op")).ok().table("op");
        assert_eq!((&table.real("p")[..], &table.real("v(a)")[..]), (values, values));
    }
}

#[test]
fn the_first_of_nested_steps_changes_fastest() {
    let deck = "title\nV1 a 0 0\nB1 b 0 V=v(a)+temper\n.step V1 1 2 1\n.step temp list 10 20\n.op";
    assert_eq!(run(deck).ok().table("op").real("v(b)"), [11.0, 12.0, 21.0, 22.0]);
}

#[test]
fn draws_are_nominal_until_asked_for_and_then_independent() {
    let deck = "title\n.subckt part n\nI1 0 n 1\nR1 n 0 1 tol=30%\n.ends\nX1 a part\nX2 b part\n\
                .param g={agauss(1, 0.3, 3)}\nV1 c 0 {g}\nV2 d 0 {g}\n.op\n";
    let nominal = run(deck).ok().table("op");
    assert_eq!([nominal.value("v(a)"), nominal.value("v(c)")], [1.0, 1.0]);

    let table = run(&format!("{deck}.montecarlo 400")).ok().table("op");
    let covariance = |one: &str, other: &str| {
        table.real(one).iter().zip(table.real(other)).map(|(x, y)| (x - 1.0) * (y - 1.0)).sum::<f64>() / 400.0
    };
    assert_close(covariance("v(a)", "v(a)"), 0.03, 0.005);
    assert_close(covariance("v(a)", "v(b)"), 0.0, 0.005);
    assert_close(covariance("v(c)", "v(c)"), 0.01, 0.0025);
    assert_eq!(table.real("v(c)"), table.real("v(d)"));
}

#[test]
fn sweeps_have_ngspice_s_frequencies() {
    let axis =
        |sweep: &str| run(&format!("title\nV1 a 0 AC 1\nR1 a 0 1\n.ac {sweep}")).ok().table("ac").axis();
    assert_eq!(axis("dec 1 1k 1meg"), [1e3, 1e4, 1e5, 1e6]);
    assert_eq!(axis("dec 1 1 400"), [1.0, 20.0, 400.0]);
    assert_eq!(axis("oct 1 1 5"), [1.0, 2.0, 4.0]);
    assert_eq!(axis("lin 3 0 1g"), [0.0, 5e8, 1e9]);
    assert_eq!(axis("lin 2 1m 1t"), [1e-3, 1e12]);
    assert_eq!(axis("list 2k 1k"), [1e3, 2e3]);
}
