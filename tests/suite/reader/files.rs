//! Files as they are saved, and the files that they name.

use crate::support::{Sandbox, assert_close};

const DECK: &str =
    "Caf\u{e9}\nI1 0 \u{c4}b 1\u{b5}A\nR1 \u{e4}B\u{a0}0\n* between\n\n+\t2k $ ohms\n.op\n.end\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_encoding_and_line_end_gives_one_result() {
    let marked = format!("\u{feff}{DECK}");
    let files = [
        DECK.as_bytes().to_vec(),
        marked.as_bytes().to_vec(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(DECK, u16::to_le_bytes),
        DECK.chars().map(|character| character as u8).collect(),
        (DECK.replace('\n', "\r\n") + "\x1a").into_bytes(),
        DECK.replace('\n', "\r").into_bytes(),
        DECK.replace("\n.end\n", "").replace('\u{b5}', "\u{3bc}").into_bytes(),
    ];
    for bytes in files {
        let outcome =
            Sandbox::new().write("deck.cir", bytes).quietplane(&["run", "deck.cir", "--no-plots"]).ok();
        assert_close(outcome.table("op").value("v(\u{e4}b)"), 2e-3, 1e-12);
    }
}

#[test]
fn includes_are_found_from_any_system_s_path() {
    let sandbox = Sandbox::new();
    sandbox.write("Parts/one cap.inc", utf16("\u{feff}.inc inner.inc\r\n.end\r\n", u16::to_le_bytes));
    sandbox.write("Parts/inner.inc", b"V1 a 0 5\xb5");
    for path in
        [r#""parts\ONE cap.inc""#, "'./Parts/one cap.inc'", "Parts/one cap.inc", r"C:\work\parts\one cap.inc"]
    {
        assert_eq!(
            sandbox.run(&format!("title\n.include {path}\n.op"), &[]).ok().table("op").value("v(a)"),
            5e-6
        );
    }
}

#[test]
fn a_library_gives_one_section_or_all_outside_them() {
    let library = ".param v=1\n.lib common\n.param base=10\n.endl\n.LIB Fast\n.lib corners.lib common\n.param v={base+2}\n.ENDL Fast";
    let sandbox = Sandbox::new();
    let run = |card: &str| {
        sandbox.write("corners.lib", library).run(&format!("title\n{card}\nV1 a 0 {{v}}\n.op"), &[])
    };
    assert_eq!(run(".lib corners.lib").ok().table("op").value("v(a)"), 1.0);
    assert_eq!(run(".lib 'corners.lib' FAST").ok().table("op").value("v(a)"), 12.0);
    run(".lib corners.lib fats").refused(&["did you mean `fast`"]);
}

#[test]
fn what_is_not_plain_text_is_refused_by_name() {
    let files: [(&[u8], &str); 4] = [
        (b"* LTspice Encrypted File\n* Begin:\n 05 AC A3\n", "encrypted"),
        (b".subckt a 1 2\n$CDNENCSTART\neee8c5c7\n$CDNENCFINISH\n.ends", "encrypted"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08", "binary"),
        (b"\xff\xfeR\x001", "cut short"),
    ];
    for (bytes, cause) in files {
        Sandbox::new()
            .write("part.lib", bytes)
            .run("title\n.lib part.lib\n.op", &[])
            .refused(&["part.lib", cause]);
    }
}

#[test]
fn waveform_files_read_as_instruments_and_spreadsheets_save_them() {
    let run = |file: &str, options: &str| {
        Sandbox::new()
            .write("w.csv", file)
            .run(&format!("title\nV1 a 0 PWL file=w.csv {options}\n.tran 0.5n 1n"), &[])
    };
    let good = [
        ("0 0\n1n 1.5", ""),
        ("\u{feff}Model,Scope 9\r\nTime (s),Ch1 (V)\r\n0,0,\r\n\r\n1E-09,1.5,\r\n", ""),
        ("\"0\";\"0\"\n\"1,0E-09\";\"1,5\"", ""),
        ("0\t0\n1e-9\t1,5", ""),
        ("Points,2\nx-axis,1\nsecond,Volt\n0,0\n1e-9,1.5", ""),
        ("time,1,2\n0,9,0\n1e-9,9,1.5", "column=3"),
        ("# run 7\nRun 7 of 9\n0 0\n1n 1.5", ""),
        ("t,a,b\n0,9,0\n1e-9,9,1.5", "column=3"),
        ("Time (ns),mV\n0,0\n1,1500", "time_scale_factor=1n value_scale_factor=1m"),
    ];
    for (file, options) in good {
        assert_close(run(file, options).ok().table("tran").at("v(a)", 0.5e-9), 0.75, 1e-9);
    }
    let bad = [
        ("0,0\n1e-9,1,5", "w.csv:2: the line has 3 columns"),
        ("0,0\n1e-9,n/a", "w.csv:2: `n/a` is not a number"),
        ("1,0\n0,1", "w.csv:2: this time is before"),
        ("Time (ns),V\n0,0\n1,1", "time_scale_factor"),
        ("time,volts\n,0.1\n1e-9,1", "w.csv:2: this row has no time"),
        ("O 0.1\nl 0.2\n1n 1", "w.csv:1: the time `O` is not a number"),
        ("t;v\n\"\";0,1\n1e-9;1", "w.csv:2: this row has no time"),
        ("t\tv\n\t0.1\n1e-9\t1", "w.csv:2: this row has no time"),
        ("t,v\nNaN,NaN\n1e-9,1", "w.csv:2: the time `NaN`"),
        ("t,v\n#REF!,0.1\n1e-9,1", "w.csv:2: the time `#REF!`"),
        ("0,0\n#N/A,0.1\n1e-9,1", "w.csv:2: `#N/A` is not a number"),
        ("Time,V\n", "no points"),
        ("V,Time\n0,0\n1,1e-9", "not the first column"),
    ];
    for (file, cause) in bad {
        run(file, "").refused(&[cause]);
    }
}
