use super::series_file;
use crate::support::{Outcome, Sandbox, assert_close};

/// Capacitors on one node, where 1 Ω at 100 kHz takes 1.59 µF.
const NODE: &str = "t\nC0 a 0 1f\n.port p a 0\n.target p z=1\n.ac dec 10 100k 200k\n";

fn sites(count: usize, place: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| format!(".site s{index} {}\n", place(index))).collect()
}

fn optimize(sandbox: &Sandbox, deck: &str, arguments: &[&str]) -> Outcome {
    sandbox.write("deck.cir", deck);
    sandbox.quietplane(&[&["optimize", "deck.cir", "--out", "best", "--no-plots"], arguments].concat())
}

/// The last word of each `.decap`, sorted.
fn decaps(outcome: &Outcome) -> Vec<String> {
    let deck = outcome.file("optimized.cir");
    let cards = deck.lines().filter(|line| line.starts_with(".decap"));
    let mut words: Vec<_> = cards.filter_map(|line| line.split(' ').next_back()).map(str::to_owned).collect();
    words.sort();
    words
}

fn board(target: &str) -> String {
    let sites = sites(5, |index| format!("on=pp at={}mm,5mm radius=0.2mm mount=0.4n", 4 + 4 * index));
    format!(
        "t\n.plane pp size=30mm,10mm h=0.1mm er=4 cell=5mm\n.port p on=pp at=1mm,5mm radius=0.3mm\n\
        .part big c=4.7u esr=8m esl=0.6n\n.part small c=220n esr=25m esl=0.3n\n{sites}.target p {target}\n.ac dec 10 1meg 30meg\n"
    )
}

#[test]
fn the_cheapest_parts_win_and_not_the_fewest() {
    let deck = |price| {
        format!("{NODE}.part big c=2u cost={price}\n.part small c=0.6u\n{}", sites(4, |_| "a 0".into()))
    };
    let out = optimize(&Sandbox::new(), &deck(3.5), &[]).ok();
    assert_eq!(decaps(&out), ["part=small"; 3]);
    assert!(out.file("bom.csv").contains("small,c=0.6u,3,1.0,3.0,"));
    assert_eq!(decaps(&optimize(&Sandbox::new(), &deck(2.5), &[]).ok()), ["part=big"]);
}

#[test]
fn the_result_is_the_same_on_any_threads_and_as_the_search_foresaw() {
    let [one, two] =
        ["1", "2"].map(|threads| optimize(&Sandbox::new(), &board("z=70m"), &["--threads", threads]).ok());
    assert_eq!(one.file("optimized.cir"), two.file("optimized.cir"));
    let margin = one.summary()["targets"][0]["margin_db"].as_f64().unwrap();
    assert!(
        one.stdout.contains(&format!("margin {margin:.2} dB by a full solve ({margin:.2} dB")),
        "{}",
        one.stdout
    );
}

#[test]
fn the_new_deck_runs_from_anywhere_with_its_files_and_settings() {
    let sandbox = Sandbox::new();
    sandbox.write("lib/cap.s2p", series_file()).write("lib/parts.inc", ".part k file=cap.s2p\n");
    sandbox.write("lib/sites.inc", sites(4, |_| "a 0".into()) + ".end\n");
    let deck = "t\n.param limit=100\n.include lib/parts.inc\n.include lib/sites.inc\nR1 a 0 1k\n.port p a 0\n\
        .target p z={limit}\n.ac dec 10 100k 200k\n.end\n";
    let out = optimize(&sandbox, deck, &["--set", "limit=6"]).ok();
    assert_eq!(decaps(&out), ["part=k"; 3]);
    let again = Sandbox::new().run(&out.file("optimized.cir"), &[]).ok();
    assert_eq!(again.summary()["targets"], out.summary()["targets"]);
}

#[test]
fn every_step_must_pass_and_bias_counts() {
    let derated = ".subckt x5r a b\nC1 a b c={1u/(1+v(a,b))}\n.ends\n.part k model=x5r\n";
    let deck =
        format!("{NODE}{derated}.param vdd=0\nV1 s 0 {{vdd}}\nR1 s a 1meg\n{}", sites(6, |_| "a 0".into()));
    assert_eq!(decaps(&optimize(&Sandbox::new(), &deck, &[]).ok()).len(), 2);
    assert_eq!(decaps(&optimize(&Sandbox::new(), &(deck + ".step param vdd list 0 2\n"), &[]).ok()).len(), 5);
}

#[test]
fn a_populated_board_is_pruned_and_ranked() {
    let held_by_nothing_else = NODE.replace("C0 a 0 1f\n", "");
    let deck = format!(
        "{held_by_nothing_else}.decap c1 a 0 c=0.1u\n.decap c2 a 0 c=0.7u\n.decap c3 a 0 c=1u\n.site c1\n.site c3\n"
    );
    let pruned = optimize(&Sandbox::new(), &deck, &["--prune"]).ok();
    assert_eq!(decaps(&pruned), ["c=0.7u", "c=1u"]);
    assert!(pruned.file("optimized.cir").contains(".site c1 a 0\n"));

    let ranking = optimize(&Sandbox::new(), &deck, &["--rank"]).ok().file("ranking.csv");
    let rows: Vec<Vec<&str>> = ranking.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.iter().map(|row| row[0]).collect::<Vec<_>>(), ["c3", "c2", "c1"]);
    assert_close(rows[0][3].parse().unwrap(), 20.0 * (1.8f64 / 0.8).log10(), 1e-6);
}

#[test]
fn only_a_capacitor_with_a_site_is_changed() {
    let deck = format!("{NODE}.part big c=2u\n.decap c1 a 0 c=1n\n.decap c2 a 0 c=2n\n.site c2\n");
    assert_eq!(decaps(&optimize(&Sandbox::new(), &deck, &[]).ok()), ["c=1n", "part=big"]);
}

#[test]
fn a_target_out_of_reach_gets_the_best_choice_and_the_reason() {
    let too_small = format!("{NODE}.part k c=0.1u\n{}", sites(3, |_| "a 0".into()));
    let mounted = format!("{NODE}.part k c=1\n{}", sites(3, |_| "a 0 mount=10u".into()));
    for (deck, reason) in [
        (too_small, "more capacitance"),
        (mounted, "by the mounting"),
        (board("z=5m from=20meg"), "between it and the sites"),
    ] {
        let out = optimize(&Sandbox::new(), &deck, &[]);
        assert!(out.status == 3 && out.stdout.contains(reason), "{}{}", out.stdout, out.stderr);
        assert!(decaps(&out).len() >= 3);
    }
}

#[test]
fn a_deck_with_nothing_to_choose_is_refused() {
    for (deck, cause) in [
        ("t\nR1 a 0 1\n.part k c=1u\n.site s a 0\n.port p a 0\n.ac lin 1 1k 1k\n".to_owned(), "no target"),
        (format!("{NODE}R1 a 0 1\n"), "no `.decap`"),
        (format!("{NODE}.site s a 0\n"), "no part"),
        (format!("{NODE}.part k c=1u\n.subckt m n\n.site s n 0\n.ends\nX1 a m\n"), "top level"),
    ] {
        optimize(&Sandbox::new(), &deck, &[]).refused(&[cause]);
    }
}

#[test]
fn a_value_set_on_an_element_counts_in_the_full_solve_and_is_warned_of() {
    let deck = format!("{NODE}.part small c=0.6u\n{}", sites(4, |_| "a 0".into()));
    let out = optimize(&Sandbox::new(), &deck, &["--set", "c0=1.2u"]).ok();
    assert_eq!(decaps(&out), ["part=small"]);
    out.says(&["`c0` is not a `.param`"]);
}

#[test]
fn capacitors_of_other_rails_are_kept() {
    let supply = "V1 s 0 1\nRa s a 10\nRb s b 1\nRload a g 2\nRother b g 2\nRg g 0 1m\n.port p a g\n\
                  .decap own g a c=1n\n.decap other b g c=2n\n";
    let planes = ".board pcb size=20mm,20mm cell=10mm\n.layer v1 t=35um\n.dielectric h=0.1mm er=4\n.layer gnd t=35um\n\
                  .dielectric h=0.1mm er=4\n.layer v2 t=35um\n.endboard\n.port p on=pcb at=0,0 between=v1,gnd\nR1 p 0 1\n\
                  .decap own on=pcb at=10mm,0 between=gnd,v1 c=1n\n.decap other on=pcb at=10mm,0 between=v2,gnd c=2n\n";
    for rails in [supply, planes] {
        for (sites, arguments) in [("", &["--prune"][..]), (".part k c=1u\n.site own\n.site other\n", &[])] {
            let deck = format!("t\n{rails}{sites}.target p z=5\n.ac dec 10 100k 200k\n");
            let out = optimize(&Sandbox::new(), &deck, arguments).ok();
            assert_eq!(decaps(&out), ["c=2n"], "{deck}");
            assert!(out.stdout.contains("no rail with a target: 1 part (other)"), "{}", out.stdout);
        }
    }
}

#[test]
fn a_port_without_a_target_is_guarded_unless_told_otherwise() {
    // Of 2.1 µF at the far chip, 0.1 µF is 0.4 dB, and 1.1 µF is 6.4 dB.
    let deck = format!(
        "{NODE}C1 a 0 2u\nL1 a b 1m\n.port far b 0\n.decap c1 b 0 c=1u\n.decap c2 b 0 c=1u\n.decap c3 b 0 c=0.1u\n"
    );
    let prune = |more: &[&str]| optimize(&Sandbox::new(), &deck, &[&["--prune"], more].concat());
    let guarded = prune(&[]).ok();
    assert_eq!(decaps(&guarded), ["c=1u"; 2]);
    assert!(guarded.stdout.contains("far rises most, by 0.42 dB"), "{}", guarded.stdout);
    for (rise, kept) in [("0", 3), ("7", 1), ("inf", 0)] {
        assert_eq!(decaps(&prune(&["--max-rise", rise]).ok()).len(), kept);
    }
    assert_eq!(prune(&["--max-rise", "nan"]).status, 2);
}

#[test]
fn a_failing_board_loses_only_what_harms_it() {
    let too_little = format!("{NODE}.decap c1 a 0 c=1u\n.decap c2 a 0 c=1n\n");
    let out = optimize(&Sandbox::new(), &too_little, &["--prune"]);
    assert_eq!((out.status, decaps(&out).len()), (3, 2));

    // The 10 nF resonates with the big part's inductance, and the 10 pF does nothing in the band.
    let ringing = "t\n.port p a 0\n.target p z=0.2\n.ac dec 10 10meg 100meg\n.decap big a 0 c=10u esr=5m esl=1n\n\
                   .decap ring a 0 c=10n esr=5m\n.decap idle a 0 c=10p\n";
    let out = optimize(&Sandbox::new(), ringing, &["--prune"]);
    assert_eq!((out.status, decaps(&out)), (3, vec!["c=10p".to_owned(), "esl=1n".to_owned()]));
}
