//! The interpolated sweep, held to direct solutions, alone and shared among the runs of a study.

use fastrand::Rng;

use super::reduced::{assert_agree, work};
use super::{PAIR, SLOTTED};
use crate::support::{Outcome, Sandbox, run, run_with};

/// Ports with a capacitor behind some wiring, as on an imported rail, and capacitors on the planes.
fn fittings(random: &mut Rng, board: &str, side: u32, cavities: &[&str], ports: usize) -> String {
    let mut cards = String::from("Lreg n0 0 50n Rser=5m\n");
    for index in 0..ports + 3 {
        let (x, y, between) = (random.u32(2..side), random.u32(2..side), cavities[index % cavities.len()]);
        let place = format!("on={board} at={x}mm,{y}mm radius=0.1mm between={between}");
        let values = format!("c={}n esr={}m esl=400p", random.u32(10..5000), random.u32(5..50));
        cards += &match index < ports {
            true => format!(
                ".tap t{index} 0 {place}\nL{index} t{index} n{index} {}p Rser=2m\n\
                 .decap c{index} n{index} 0 {values}\n.port p{index} n{index} 0\n",
                random.u32(100..2000)
            ),
            false => format!(".decap c{index} {place} {values}\n"),
        };
    }
    cards
}

/// Every value of every run is within 0.5 % of itself by direct solutions.
#[track_caller]
fn interpolated(deck: &str) -> Outcome {
    let (fast, direct) = (run(deck).ok(), run_with(deck, &["--engine", "direct"]).ok());
    assert_eq!(work(&fast)["paths"][0], "interpolated_sweep", "{deck}");
    assert_eq!(work(&direct)["paths"][0], "direct_sweep");
    assert_agree(&fast.table("ac"), &direct.table("ac"), 5e-3);
    fast
}

fn factorisations(outcome: &Outcome) -> u64 {
    work(outcome)["factorisations"].as_u64().unwrap()
}

#[test]
fn random_pairs_with_many_ports_take_few_factorisations() {
    let mut random = Rng::with_seed(1);
    for loss in ["tand=0.02 t=35um", "tand=0.002 t=18um", "t=35um", "model=lc"] {
        let plane = format!(".plane pp size={}mm,48mm h=0.2mm er=4 cell=3mm {loss}", random.u32(50..90));
        let fittings = fittings(&mut random, "pp", 46, &["top,bottom"], 12);
        let outcome = interpolated(&format!("pair\n{plane}\n{fittings}.ac dec 30 100k 2g\n"));
        assert!(factorisations(&outcome) < 50, "{loss}: {}", work(&outcome));
    }
}

#[test]
fn weak_transfers_between_cavities_are_as_exact_as_the_rest() {
    let fittings = fittings(&mut Rng::with_seed(2), "pcb", 26, &["p1,gnd", "p2,gnd"], 10);
    let table = interpolated(&format!("slot\n{SLOTTED}\n{fittings}.ac dec 25 10k 1g\n")).table("ac");
    let (own, transfer) = (table.complex("z(p0,p0)"), table.complex("z(p0,p1)"));
    assert!(own.iter().zip(transfer).any(|(own, transfer)| transfer.norm() < 1e-4 * own.norm()));
}

#[test]
fn dc_is_exact_and_any_number_of_threads_gives_one_answer() {
    let fittings = fittings(&mut Rng::with_seed(3), "pp", 46, &["top,bottom"], 12);
    let deck = format!("dc\n{PAIR}\n{fittings}.ac lin 150 0 1g\n");
    let [one, three] = ["1", "3"].map(|threads| run_with(&deck, &["--threads", threads]).ok());
    assert_eq!(work(&one)["paths"][0], "interpolated_sweep");
    assert_eq!(one.file("ac.csv"), three.file("ac.csv"));
    let direct = run_with(&deck.replace("lin 150 0 1g", "lin 1 0 0"), &["--engine", "direct"]).ok();
    let [ours, theirs] = [one, direct].map(|outcome| outcome.table("ac").complex("z(p3,p5)")[0]);
    assert!((ours - theirs).norm() < 1e-9 * theirs.norm(), "{ours} against {theirs}");
}

/// A lumped value and a capacitor on the planes differ from run to run.
fn study(sweep: &str) -> String {
    let fittings = fittings(&mut Rng::with_seed(4), "pp", 46, &["top,bottom"], 8);
    format!(
        "study\n{PAIR}\n{fittings}.param k=1\nRload n1 0 {{k}}\n\
         .decap ck on=pp at=70mm,20mm c={{k*20n}} esr=20m esl=500p\n.step param k list 1 2 5\n{sweep}\n"
    )
}

#[test]
fn runs_that_share_a_board_are_each_right_and_do_not_depend_on_their_shard() {
    for sweep in [".ac dec 20 1meg 1g", ".ac dec 1 1meg 1g"] {
        let (deck, sandbox) = (study(sweep), Sandbox::new());
        let whole = sandbox.run(&deck, &[]).ok();
        let direct = run_with(&deck, &["--engine", "direct"]).ok();
        let [ours, theirs] = [&whole, &direct].map(|outcome| outcome.table("ac").complex("z(p1,p2)"));
        assert!(ours.iter().zip(&theirs).all(|(ours, theirs)| (ours - theirs).norm() < 5e-3 * theirs.norm()));
        let rows = whole.file("ac.csv");
        sandbox.quietplane(&["run", "deck.cir", "--shard", "3/3", "--out", "last", "--no-plots"]).ok();
        assert!(sandbox.read("last/ac.csv").lines().all(|row| rows.lines().any(|other| other == row)));
    }
}

#[test]
fn check_names_the_method_that_a_run_takes() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", study(".ac dec 40 1meg 1g").replace(".step", "*"));
    let checked = sandbox.quietplane(&["check", "deck.cir", "--no-plots"]).ok().stdout;
    let work = work(&sandbox.run(&sandbox.read("deck.cir"), &[]).ok());
    let path = work["paths"][0].as_str().unwrap().replace('_', " ");
    let says = |line: &str| {
        line.contains(&format!("{path}, about")) && line.contains(work["reason"].as_str().unwrap())
    };
    assert!(checked.lines().any(says), "{checked}");
}
