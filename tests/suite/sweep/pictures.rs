//! The pictures hold what the tables do.

use std::collections::HashSet;
use std::fs::File;
use std::io::BufReader;

use crate::support::Sandbox;

/// The RGB pixels of a PNG file.
fn pixels(sandbox: &Sandbox, name: &str) -> Vec<[u8; 3]> {
    let mut reader =
        png::Decoder::new(BufReader::new(File::open(sandbox.path(name)).unwrap())).read_info().unwrap();
    let mut rgb = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut rgb).unwrap();
    rgb.as_chunks().0.to_vec()
}

#[test]
fn a_split_shows_as_two_conductors_and_the_bounce_moves() {
    let sandbox = Sandbox::new();
    let deck = "pictures
        .board pcb size=100mm,6mm cell=2mm
        .layer vdd
        .dielectric h=0.2mm er=4
        .layer gnd
        .endboard
        .cutout on=pcb layer=vdd rect=(70.4mm -1mm 70.5mm 7mm)
        .tap a 0 on=pcb at=10mm,2mm
        I1 a 0 PWL(0 0 100p 1 200p 0)
        .tran 10p 400p
        .map peak on=pcb
        .map bounce on=pcb frames=3\n";
    sandbox.write("deck.cir", deck).quietplane(&["run", "deck.cir"]).ok();

    let layers = pixels(&sandbox, "deck.out/board_pcb.png");
    let count = |colour: [u8; 3]| layers.iter().filter(|&&pixel| pixel == colour).count() as f64;
    let [ground, rail, island] = [[222, 165, 110], [115, 165, 215], [130, 195, 130]].map(count);
    assert!(
        (rail / ground - 0.7).abs() < 0.05 && (island / ground - 0.3).abs() < 0.05,
        "{ground} {rail} {island}"
    );

    let is_coloured = |pixel: &[u8; 3]| pixel[0] != pixel[2];
    assert!(
        pixels(&sandbox, "deck.out/map_peak.png")
            .into_iter()
            .filter(is_coloured)
            .collect::<HashSet<_>>()
            .len()
            > 150
    );

    let film = gif::DecodeOptions::new()
        .read_info(File::open(sandbox.path("deck.out/map_bounce.gif")).unwrap())
        .unwrap();
    assert_eq!(film.into_iter().map(|frame| frame.unwrap().buffer).collect::<HashSet<_>>().len(), 3);
}
