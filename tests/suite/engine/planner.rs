//! The choice of a method, and what is said of it.

use super::path;
use crate::support::{Sandbox, run, run_with};

fn deck(analysis: &str) -> String {
    format!(
        "t\n.plane pp size=60mm,40mm h=0.1mm er=4.3 tand=0.02 t=35um cell=4mm\n.tap a 0 on=pp at=20mm,20mm\n\
         .decap c1 on=pp at=40mm,20mm c=100n esr=30m esl=1n\nR1 a 0 1\nI1 a 0 SINSQ(0 1 0 1n 1n 1n 1)\n{analysis}\n"
    )
}

#[test]
fn a_short_run_is_explicit_a_long_one_is_reduced_and_check_says_which_and_why() {
    for (stop, taken, named, rival) in [
        ("2n", "explicit_grid", "explicit grid", "reduced model"),
        ("20u", "reduced_model", "reduced model", "explicit grid"),
    ] {
        let sandbox = Sandbox::new();
        let outcome = sandbox.run(&deck(&format!(".tran {{{stop}/100}} {stop}")), &[]).ok();
        assert_eq!(path(&outcome), taken);
        let reason = outcome.summary()["analyses"]["tran"]["reason"].as_str().unwrap().to_owned();
        assert!(reason.contains(rival) && outcome.stdout.contains(&reason), "{reason}");
        let checked = sandbox.quietplane(&["check", "deck.cir", "--no-plots"]).ok().stdout;
        assert!(
            checked.lines().any(|line| line.contains(&format!("{named}, about")) && line.contains(&reason)),
            "{checked}"
        );
    }
}

#[test]
fn the_direct_engine_keeps_the_whole_grid() {
    assert_eq!(path(&run_with(&deck(".tran 1n 100n"), &["--engine", "direct"]).ok()), "explicit_grid");
    assert_eq!(path(&run(&deck(".tran 10n 5u")).ok()), "reduced_model");
}

#[test]
fn a_job_of_over_a_minute_says_so_before_it_starts() {
    let check = |options: &str| {
        let sandbox = Sandbox::new();
        sandbox.write("deck.cir", deck(&format!(".tran 1u 2m\n{options}")));
        sandbox.quietplane(&["check", "deck.cir", "--no-plots"]).ok()
    };
    check(".options engine=direct").says(&[
        "will take about",
        "minutes",
        "explicit grid",
        "would shorten it",
    ]);
    check(".param r=1\n.step param r 1 9000 1").says(&["these 9000 runs will take about"]);
    assert!(!check("").stderr.contains("will take"));
}

#[test]
fn a_short_line_does_not_set_the_step_of_a_long_run() {
    let outcome =
        run("t\nV1 a 0 PWL(0 0 1n 1)\nR1 a b 50\nT1 b 0 c 0 z0=50 td=100p\nR2 c 0 50\n.tran 1u 200u\n\
                       .meas tran half WHEN v(c)=0.25")
        .ok();
    assert!(super::count(&outcome, "tran", "steps") < 5000);
    crate::support::assert_close(outcome.measure("half"), 0.6e-9, 3e-12);
}
