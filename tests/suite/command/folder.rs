//! Nothing of the user's is lost, and an earlier result stays whole.

use std::collections::BTreeMap;
use std::fs;

use super::RC;
use crate::support::Sandbox;

/// Has no solution once its source passes zero, at 500 ns.
const STUCK: &str = "t\nV1 s 0 PWL(0 -1 1u 1)\nB1 stuck 0 V=v(s) > 0 ? (v(stuck) > 0.5 ? 0 : 1) : 0\nR1 stuck 0 1\n.tran 10n 1u\n.meas tran top MAX v(s)";

fn contents(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(sandbox.path("deck.out")).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}

fn names(sandbox: &Sandbox) -> Vec<String> {
    contents(sandbox).into_keys().filter(|name| name != ".quietplane").collect()
}

#[test]
fn a_run_clears_its_own_stale_files_and_no_others() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.out/notes.txt", "mine").write("deck.out/dc.csv", "mine");
    sandbox.run(&format!("{RC}.op\n.ac lin 1 1 1"), &[]).ok();
    sandbox.run(&format!("{RC}.tran 1u 2u"), &[]).ok();
    assert_eq!(names(&sandbox), ["dc.csv", "notes.txt", "summary.json", "tran.csv"]);
}

#[test]
fn a_file_of_the_user_is_never_overwritten() {
    let sandbox = Sandbox::new();
    for name in ["op.csv", "ports.s1p"] {
        sandbox.write(&format!("deck.out/{name}"), "mine");
        sandbox
            .run(&format!("{RC}.port p out 0\n.op\n.ac lin 1 1 1"), &[])
            .refused(&[name, "not written by quietplane"]);
        assert_eq!(names(&sandbox), [name]);
        assert_eq!(sandbox.read(&format!("deck.out/{name}")), "mine");
        fs::remove_file(sandbox.path("deck.out").join(name)).unwrap();
    }
    sandbox.quietplane(&["expand", "deck.cir", "--out", "deck.cir"]).refused(&["is an input"]);
    sandbox.quietplane(&["-b", "-r", "./deck.cir", "deck.cir"]).refused(&["is an input"]);
}

#[test]
fn an_edited_result_is_kept_under_another_name() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{RC}.op\n.tran 1u 2u"), &[]).ok();
    sandbox.write("deck.out/op.csv", "annotated").write("deck.out/tran.csv", "annotated");
    sandbox.run(&format!("{RC}.op"), &[]).ok().says(&["op.kept1.csv"]);
    assert_eq!(names(&sandbox), ["op.csv", "op.kept1.csv", "summary.json", "tran.csv"]);
    assert_eq!(sandbox.read("deck.out/op.kept1.csv"), "annotated");
}

#[test]
fn a_failed_run_leaves_the_earlier_result_and_marks_its_own_as_partial() {
    let sandbox = Sandbox::new();
    let good = format!("{RC}.tran 1u 2u");
    sandbox.run(&good, &[]).ok();
    let before = contents(&sandbox);
    sandbox.run("t\nV1 a 0 1\nV2 a 0 2\n.op", &[]).refused(&["v1"]);
    assert_eq!(contents(&sandbox), before);

    let failed = sandbox.run(STUCK, &[]);
    failed.refused(&["convergence", "tran.partial.csv"]);
    assert!(["tran.csv", "summary.json"].iter().all(|&name| contents(&sandbox)[name] == before[name]));
    let reached = *failed.table("tran.partial").axis().last().unwrap();
    assert!((480e-9..=501e-9).contains(&reached), "{reached}");
    let summary: serde_json::Value = serde_json::from_str(&failed.file("summary.partial.json")).unwrap();
    assert_eq!((&summary["partial"], &summary["measures"]["top"]), (&true.into(), &serde_json::Value::Null));

    sandbox.run(&good, &[]).ok();
    assert_eq!(contents(&sandbox), before);
}

#[test]
fn the_drafts_of_a_killed_run_are_swept_up() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.out/.quietplane-drafts/tran.csv", "time,v(");
    sandbox.run(&format!("{RC}.op"), &[]).ok();
    assert_eq!(names(&sandbox), ["op.csv", "summary.json"]);
}

#[test]
fn a_ledger_reaches_nothing_outside_its_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("empty", "").write("deck.out/.quietplane", "00000000 0 ../empty\n");
    sandbox.run(&format!("{RC}.op"), &[]).ok();
    assert!(sandbox.path("empty").exists());
}

#[test]
fn a_folder_that_cannot_be_made_is_refused() {
    let sandbox = Sandbox::new();
    sandbox
        .write("file", "")
        .run(&format!("{RC}.op"), &["--out", "file/results"])
        .refused(&["file/results", "cannot be written"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_run_and_leaves_the_earlier_result() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    let sandbox = Sandbox::new();
    sandbox.run(&format!("{RC}.op"), &[]).ok();
    let before = contents(&sandbox);
    // The warning about `.print` shows that the program is listening.
    sandbox.write(
        "deck.cir",
        "t\nV1 a 0 SIN(0 1 1meg)\nR1 a b 1\nC1 b 0 1n\n.tran 10m 0.5 0 10n\n.print ac v(a)",
    );
    let mut child = sandbox.command(&["run", "deck.cir"]).stderr(Stdio::piped()).spawn().unwrap();
    let (mut stderr, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    stderr.read_line(&mut said).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    stderr.read_to_string(&mut said).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130), "{said}");
    assert!(said.contains("interrupted"));
    assert_eq!(contents(&sandbox), before);
}

#[test]
fn import_replaces_its_own_deck_but_not_an_edited_one() {
    let sandbox = Sandbox::new();
    sandbox.write("pcb.kicad_pcb", include_str!("../../../netlists/kicad/sensor.kicad_pcb"));
    let import = |more: &[&str]| {
        sandbox.quietplane(
            &[&["import", "pcb.kicad_pcb", "--power", "+3V3", "--ground", "GND", "--no-plots"], more]
                .concat(),
        )
    };
    import(&[]).ok();
    let first = sandbox.read("pcb.cir");
    import(&["--cell", "1.7mm"]).ok();
    assert_ne!(sandbox.read("pcb.cir"), first);
    sandbox.write("pcb.cir", sandbox.read("pcb.cir") + "* mine\n");
    import(&[]).refused(&["--force"]);
    assert!(sandbox.read("pcb.cir").ends_with("* mine\n"));
    import(&["--force"]).ok();
    assert_eq!(sandbox.read("pcb.cir"), first);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_half_way_leaves_the_earlier_result() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{RC}.op\n.tran 1u 2u"), &[]).ok();
    let before = contents(&sandbox);
    sandbox.write("deck.cir", format!("{RC}V2 b 0 1\n.op\n.tran 1n 2u"));
    sandbox.limited("-f 8", &["run", "deck.cir", "--no-plots"]).refused(&["tran.csv", "cannot be written"]);
    assert_eq!(contents(&sandbox), before);
}
