//! Arguments, exit statuses and what is printed.

use std::process::Stdio;

use super::{RC, TEE};
use crate::support::{Sandbox, assert_close, run, run_with};

const PLANE: &str = "A pair\n.plane pp size=20mm,10mm h=0.1mm er=4 cell=5mm\n.port a on=pp at=0,0\n.det edge on=pp\n.ac dec 2 1meg 1g\n";

#[test]
fn wrong_usage_has_status_two() {
    let sandbox = Sandbox::new();
    for arguments in [
        &[][..],
        &["rnu", "deck.cir"],
        &["run"],
        &["run", "deck.cir", "--threads", "0"],
        &["run", "deck.cir", "--set", "r"],
        &["run", "deck.cir", "--shard", "0/2"],
        &["run", "deck.cir", "--shard", "3/2"],
        &["run", "deck.cir", "--engine", "steam"],
        &["import", "b.kicad_pcb", "--power", "a", "--ground", "b", "--cell", "0.5m"],
        &["-b"],
    ] {
        assert_eq!(sandbox.quietplane(arguments).status, 2, "{arguments:?}");
    }
    sandbox.quietplane(&["run", "absent.cir"]).refused(&["absent.cir"]);
    sandbox.run(RC, &[]).refused(&["no analysis"]);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let sandbox = Sandbox::new();
    let script = sandbox.quietplane(&["completions", "bash"]).ok().stdout;
    for command in ["run", "check", "expand", "optimize", "import", "merge", "completions"] {
        let help = sandbox.quietplane(&[command, "--help"]).ok().stdout;
        assert!(help.split("Example").nth(1).unwrap().contains(&format!("quietplane {command} ")));
        assert!(script.contains(command));
    }
}

#[test]
fn the_summary_names_the_path_and_the_values_chosen() {
    let outcome = run(PLANE).ok();
    assert!(
        ["grid pp", "cell 5 mm", "det edge", "sweep", "deck.out"]
            .iter()
            .all(|text| outcome.stdout.contains(text)),
        "{}",
        outcome.stdout
    );
    assert_eq!(outcome.stderr, "");
    let summary = outcome.summary();
    assert_eq!((&summary["format"], &summary["grids"]["pp"]["cell"]), (&1.into(), &0.005.into()));
    assert!(run_with(PLANE, &["--engine", "general"]).ok().stdout.contains("general engine"));
    let general = format!("{PLANE}.options engine=general");
    assert!(run(&general).ok().stdout.contains("general engine"));
    assert!(run_with(&general, &["--engine", "direct"]).ok().stdout.contains("direct sweep"));
    assert_eq!(run_with(PLANE, &["--quiet"]).ok().stdout, "");
    assert!(!run("\u{1b}[2Jtitle\nR1 a 0 1\n.op").stdout.contains('\u{1b}'));
}

#[test]
fn a_missed_target_has_status_three_and_still_writes_its_results() {
    let deck = |ohms: u32| format!("{TEE}.ac lin 2 1k 2k\n.target a z={ohms}");
    assert_eq!(run(&deck(41)).ok().summary()["targets"][0]["met"], true);
    let missed = run(&deck(20));
    assert_eq!(missed.status, 3);
    assert_close(missed.summary()["targets"][0]["margin_db"].as_f64().unwrap(), -20.0 * 2_f64.log10(), 1e-9);
}

#[test]
fn check_gives_the_size_and_a_picture_and_harms_no_result() {
    let sandbox = Sandbox::new();
    let table = sandbox.run(PLANE, &[]).ok().file("ac.csv");
    let checked = sandbox.quietplane(&["check", "deck.cir"]).ok();
    assert!(
        ["7 rows", "memory", "cell 5 mm"].iter().all(|text| checked.stdout.contains(text)),
        "{}",
        checked.stdout
    );
    let picture = checked.stdout.lines().find_map(|line| line.strip_prefix("Drew ")).unwrap();
    assert!(std::fs::read(sandbox.path(picture)).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(checked.file("ac.csv"), table);
    sandbox
        .write("loop.cir", "t\nVone a 0 1\nVtwo a 0 2\n.op")
        .quietplane(&["check", "loop.cir"])
        .refused(&["vone", "vtwo"]);
}

#[test]
fn batch_mode_writes_a_plot_for_each_analysis() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", "t\nV1 a 0 2 AC 3\nR1 a 0 4\n.op\n.ac lin 1 5 5\n.print ac v(a)");
    sandbox.quietplane(&["-D", "ngbehavior=lt", "-b", "-o", "log", "-r", "out.raw", "deck.cir"]).ok();
    let raw = std::fs::read(sandbox.path("out.raw")).unwrap();
    let after = |nth: usize, count: usize| {
        let start = (0..raw.len()).filter(|&at| raw[at..].starts_with(b"Binary:\n")).nth(nth).unwrap() + 8;
        raw[start..].as_chunks().0[..count].iter().copied().map(f64::from_le_bytes).collect::<Vec<_>>()
    };
    assert_eq!(after(0, 2), [2.0, -0.5]);
    assert_eq!(after(1, 6), [5.0, 0.0, 3.0, 0.0, -0.75, 0.0]);
    let text = String::from_utf8_lossy(&raw);
    assert!(text.contains("Plotname: Operating Point\nCommand: * "), "ngspice runs this line within a plot");
    assert!(sandbox.read("log").contains("general engine"));
    assert!(!sandbox.path("deck.out").exists());
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", PLANE);
    for command in [&["expand", "deck.cir"][..], &["run", "deck.cir", "--no-plots"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(command).stdout(Stdio::from(writer)).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_named() {
    let sandbox = Sandbox::new();
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output =
        sandbox.write("deck.cir", PLANE).command(&["expand", "deck.cir"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the disk is full"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_too_large_for_memory_is_refused_with_the_cell_that_fits() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "deck.cir",
        "t\n.plane pp size=1000mm,1000mm h=1mm er=4 cell=0.5mm\n.port a on=pp at=0,0\n.ac lin 1 1meg 1meg",
    );
    let run = |more: &[&str]| {
        sandbox.limited("-v 1000000", &[&["run", "deck.cir", "--threads", "1"], more].concat())
    };
    run(&[]).refused(&["memory", "GB", "cell="]);

    // Each of these would fit, but for its operating point, its map, or its engine.
    let pair =
        |cell| format!("t\n.plane pp size=1000mm,1000mm h=1mm er=4 cell={cell}\n.port a on=pp at=0,0\n");
    for (deck, arguments) in [
        (pair("0.8mm") + "V1 a 0 1\n.tran 1p 10p", &[][..]),
        (pair("0.8mm") + ".map self on=pp freq=1meg", &[]),
        (pair("2mm") + ".ac lin 1 1meg 1meg", &["--engine", "general"]),
    ] {
        sandbox.write("deck.cir", deck);
        run(arguments).refused(&["memory", "cell="]);
    }
}
