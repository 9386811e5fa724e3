//! What a footprint is, as far as its reference, its name and its pads tell.

use std::collections::BTreeSet;

use crate::import::pcb::Footprint;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Capacitor,
    Chip,
    Connector,
    /// An inductor, a bead, a fuse or a jumper: what a rail is fed through.
    Series,
    Other,
}

impl Kind {
    pub fn of(footprint: &Footprint) -> Self {
        let name = footprint.library_name.to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let nets: BTreeSet<_> = footprint.pads.iter().filter_map(|pad| pad.net).collect();
        let letters = footprint.reference.chars().take_while(char::is_ascii_alphabetic);
        match letters.collect::<String>().to_uppercase().as_str() {
            "C" | "CP" | "CE" | "EC" if nets.len() == 2 => Self::Capacitor,
            "U" | "IC" => Self::Chip,
            "L" | "FB" | "F" | "JP" | "SJ" | "NT" => Self::Series,
            "J" | "P" | "CN" | "CON" | "CONN" | "BUS" => Self::Connector,
            "C" | "R" | "RN" | "RR" | "RP" | "RA" | "RV" | "D" | "LED" | "Q" | "S" | "SW" | "TP" | "H"
            | "MH" => Self::Other,
            _ if nets.len() == 2 && has(&["capacitor", ":c_", ":cp_"]) => Self::Capacitor,
            _ if has(&["conn", "header", "socket", "usb"]) => Self::Connector,
            _ if nets.len() > 2 => Self::Chip,
            _ => Self::Other,
        }
    }
}

/// KiCad 7 and later have a flag; before it, people wrote in the value or in a field.
pub fn is_fitted(footprint: &Footprint) -> bool {
    let is_mark = |word: &str| matches!(word, "dnp" | "dnf" | "dni" | "nopop" | "nofit");
    let says_unfitted = |text: &str| {
        let text = text.to_lowercase();
        text.split(|c: char| !c.is_alphanumeric()).any(is_mark)
            || ["do not ", "not fitted", "not populated", "no stuff"].iter().any(|words| text.contains(words))
    };
    let is_unfitted_field = |(key, text): &(String, String)| match key.to_lowercase().as_str() {
        name if is_mark(name) && text.is_empty() => key == "dnp",
        name if is_mark(name) => {
            !matches!(text.to_lowercase().as_str(), "no" | "n" | "false" | "0" | "~" | "-")
        }
        "value" => {
            says_unfitted(text) || text.to_lowercase().split(['/', ' ', '(', ')']).any(|word| word == "nc")
        }
        "config" | "fit" | "populate" | "assembly" => says_unfitted(text),
        _ => false,
    };
    !footprint.is_marked_unfitted && !footprint.properties.iter().any(is_unfitted_field)
}
