use num_complex::Complex64;

use super::{read, write};
use crate::circuit::block::Network;

/// 50 Ω in series and then 50 Ω across, in a 50 Ω system.
const PAD: [f64; 4] = [0.2, 0.4, 0.4, -0.2];

#[track_caller]
fn assert_reads(text: &str, name: &str, wanted: &[f64]) -> Network {
    let network = read(text, name).unwrap();
    assert_eq!(network.scattering[0].len(), wanted.len());
    for (value, wanted) in network.scattering[0].iter().zip(wanted) {
        assert!((value - wanted).norm() < 1e-7, "{:?}", network.scattering[0]);
    }
    network
}

fn version_2(ports: usize, rest: &str) -> String {
    format!("[Version] 2.0\n[Number of Ports] {ports}\n{rest}\n[End]\n")
}

#[test]
fn milliohms_survive_the_round_trip_for_any_count_of_ports() {
    for ports in [1, 2, 5] {
        let entry = |index| Complex64::new(1e-3, 2e-4) / (1.0 + index as f64);
        let impedances = vec![(0..ports * ports).map(entry).collect(); 2];
        let network = Network::from_impedances(vec![0.0, 1.5e9], &impedances, 50.0).unwrap();
        let mut text = Vec::new();
        write(&mut text, &network, &vec!["cpu"; ports]).unwrap();
        assert_eq!(read(str::from_utf8(&text).unwrap(), &format!("a.s{ports}p")).unwrap(), network);
        if let [reflection] = network.scattering[0][..] {
            assert!((50.0 * (1.0 + reflection) / (1.0 - reflection) / entry(0) - 1.0).norm() < 1e-10);
        }
    }
}

#[test]
fn every_kind_of_parameter_gives_the_same_network() {
    for (options, data) in [
        ("S RI", ".2 0 .4 0 .4 0 -.2 0"),
        ("", ".2 0 .4 0 .4 0 .2 180"),
        ("dB R50", "-13.9794001 0 -7.9588002 0 -7.9588002 0 -13.9794001 -180"),
        ("R 50 RI Z", "2 0 1 0 1 0 1 0"),
        ("Y RI", "1 0 -1 0 -1 0 2 0"),
        ("H RI", "1 0 -1 0 1 0 1 0"),
        ("G RI", ".5 0 .5 0 -.5 0 .5 0"),
    ] {
        assert_eq!(assert_reads(&format!("#kHz {options}\n3 {data}"), "A.S2P", &PAD).hertz, [3e3]);
    }
    assert_reads(&version_2(2, "# Z RI\n[Network Data]\n1 100 0 50 0 50 0 50 0"), "a.ts", &PAD);
    assert_reads(&version_2(2, "# H RI\n[Network Data]\n1 50 0 -1 0 1 0 .02 0"), "a.ts", &PAD);
}

#[test]
fn entries_are_put_in_their_places() {
    assert_reads("# RI\n1 1 0 2 0 3 0 4 0", "a.s2p", &[1.0, 3.0, 2.0, 4.0]);
    let by_rows = version_2(2, "# RI\n[Two-Port Data Order] 12_21\n1 1 0 2 0 3 0 4 0");
    assert_reads(&by_rows, "a.s2p", &[1.0, 2.0, 3.0, 4.0]);
    let triangle =
        |shape| version_2(3, &format!("# RI\n[Matrix Format] {shape}\n1 1 0 2 0\n3 0 4 0 5 0 6 0"));
    assert_reads(&triangle("Lower"), "a.ts", &[1.0, 2.0, 4.0, 2.0, 3.0, 5.0, 4.0, 5.0, 6.0]);
    assert_reads(&triangle("upper"), "a.ts", &[1.0, 2.0, 3.0, 2.0, 4.0, 5.0, 3.0, 5.0, 6.0]);
}

#[test]
fn references_come_from_a_keyword_or_from_a_field_solver() {
    let listed = version_2(2, "# RI\n[Reference] 1 ! first\n75\n[Network Data]\n1 0 0 0 0 0 0 0 0");
    assert_eq!(read(&listed, "a.ts").unwrap().reference_ohms, [1.0, 75.0]);
    let matched = "#\n1 0 0\n! Gamma 0 7\n! Port Impedance150\n! 0\n2 0 0\n! Port Impedance 140 0\n";
    assert_reads(matched, "a.s1p", &[0.5]);
    // Power waves are matched by the conjugate: 50 - 50j in a 50 Ω system.
    let conjugate = read("# RI R (50+50j)\n1 0 0", "a.s1p").unwrap().scattering[0][0];
    assert!((conjugate - Complex64::new(0.2, -0.4)).norm() < 1e-12);
}

#[test]
fn mixed_modes_become_single_ended_ports() {
    let bridged = version_2(2, "# RI\n[Mixed-Mode Order] D1,2 C1,2\n[Network Data]\n1 0 0 0 0 0 0 1 0");
    assert_reads(&bridged, "a.ts", &[0.5; 4]);
}

#[test]
fn noise_information_and_clutter_change_nothing() {
    let data = "1 .2 0 .4 0\t.4 0 -.2 0 ! note\r\n\r\n";
    assert_reads(&format!(" # RI\n# DB\n{data}1 .7 .6 69 .38\n\x1a"), "a.s2p", &PAD);
    let notes = "[Begin Information]\n[Maker] x\ny\n[End Information]";
    assert_reads(&version_2(2, &format!("# RI\n{notes}\n{data}[Noise Data]\n4 .7 .6 69 19")), "a.ts", &PAD);
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, name, line, cause) in [
        ("! nothing\n#\n", "a.s1p", 2, "no network data"),
        ("1 0 0", "a.s1p", 1, "no option line"),
        ("#\n1 0 0", "a.txt", 2, "count of ports"),
        ("# MHz S XY", "a.s1p", 1, "`xy` is not an option"),
        ("# R 0", "a.s1p", 1, "reference"),
        ("#\n1 0,5 0", "a.s1p", 2, "`0,5` is not a number"),
        ("#\n1 nan 0", "a.s1p", 2, "not finite"),
        ("#\n2 0 0\n1 0 0", "a.s1p", 3, "out of order"),
        ("#\n1 0 0\n2 0\n3 0 0", "a.s1p", 3, "needs 3 numbers, but has 2"),
        ("#\n1 0 0\n2 0", "a.s1p", 3, "needs 3 numbers, but has 2"),
        ("# Z RI\n1 -1 0", "a.s1p", 2, "no scattering matrix"),
        ("# H\n1 0 0", "a.s1p", 2, "two ports"),
        ("#\n1 0 0\n! Port Impedance 50 0\n2 0 0", "a.s1p", 4, "Port Impedance"),
        ("#\n[Number of Frequencies] 2\n1 0 0", "a.s1p", 2, "states 2 frequencies"),
        ("#\n1 0 0\n[Number of Ports] 2", "a.s1p", 3, "after the data"),
        ("[Reference] 50\n[Network Data]", "a.s2p", 2, "too short"),
        ("[Number of Ports] 99999999999", "a.ts", 1, "cannot follow"),
        ("[Sparse Matrix Mapping]", "a.ts", 1, "not a keyword"),
    ] {
        let error = read(text, name).unwrap_err();
        assert!(error.line == line && error.cause.contains(cause), "{text:?}: {error}");
    }
}

#[test]
fn a_damaged_file_is_read_whole_or_refused() {
    let pieces = [
        "[Version] 2.0\n",
        "[Number of Ports] 2\n",
        "[Number of Ports] 1\n",
        "[Reference]",
        "[End]\n",
        "[Noise Data]\n",
        "[Matrix Format] Upper\n",
        "[Mixed-Mode Order]",
        " D1,2",
        " C2,1",
        " S1",
        "# Y RI",
        "# G",
        "# DB R 1 2",
        "\n",
        "\n",
        " 1",
        " 0 0",
        " -1e308",
        " -inf",
        "\n2 0 0 1 0 1 0 0 0\n",
        "\n3 .5 9\n",
        "! Port Impedance",
        "!",
        "µ",
        "[",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        if let Ok(network) = read(&text, ["a.s1p", "a.s2p"][random.usize(..2)]) {
            let is_whole = |matrix: &Vec<Complex64>| {
                matrix.len() == network.ports().pow(2) && matrix.iter().all(|value| value.is_finite())
            };
            assert!(network.hertz.is_sorted() && network.scattering.iter().all(is_whole), "{text:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 10);
}
