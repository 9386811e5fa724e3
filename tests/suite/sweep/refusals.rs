//! Cards that ask for what cannot be mapped.

use super::{PAIR, SLOTTED};
use crate::support::run;

#[test]
fn a_faulty_card_is_refused_with_its_line_and_cause() {
    for (card, phrase) in [
        (".map", "what to map"),
        (".map slef on=pp freq=1g", "self"),
        (".map self on=pp", "freq"),
        (".map self on=pp freq=0", "above zero"),
        (".map self on=pp freq=1g source=a", "source"),
        (".map self on=pp freq=1g name=../x", "file's name"),
        (".map transfer on=pp freq=1g", "nothing drives"),
        (".map transfer on=pp freq=1g source=b", "no port called"),
        (".map coupling on=pp source=a from=2g to=1g", "below `to=`"),
        (".map coupling on=pp source=a from=1 to=1g dec=100k", "frequencies"),
        (".map coupling on=pp source=a from=1meg to=1g noise=10m", "step=AMPS"),
        (".map peak on=pp", ".tran"),
        (".map bounce on=pp frames=1e9\n.tran 10p 1n", "from 1 to 500"),
        (".map peak on=pp to=2n\n.tran 10p 1n", "within the `.tran`"),
        (".modes on=pp to=1g minq=0.1", "1 or more"),
        (".modes on=pp to=1t", "too many modes"),
    ] {
        run(&format!("bad\n{PAIR}\n.port a on=pp at=0,0\n{card}\n")).refused(&["deck.cir:4", phrase]);
    }
}

#[test]
fn perfect_copper_has_no_drop_to_map() {
    run("bad\n.plane pp size=40mm,40mm h=1mm er=4 cell=10mm\n.map drop on=pp\n")
        .refused(&["perfect", "t=35um"]);
}

#[test]
fn a_stack_needs_its_two_planes_named() {
    run(&format!("bad\n{SLOTTED}\n.map self on=pcb freq=1g\n")).refused(&["between="]);
}
