//! Which part feeds the rail.

use super::kind::{Kind, is_fitted};
use crate::import::pcb::{Footprint, Net, Pad, Pcb};
use crate::import::{ImportError, Rail, one_line};

/// Why a part looks like the source, from the best reason to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    OutputPin,
    SwitchedInductor,
    RegulatorName,
    Connector,
    SeriesPart,
    Nothing,
}

/// Pieces of the names of common linear regulators.
const REGULATORS: [&str; 12] =
    ["ldo", "1117", "78l0", "780", "lm317", "mic52", "mcp17", "xc62", "ap21", "tlv7", "lp29", "tps7"];

pub fn named<'a>(pcb: &'a Pcb, rail: Rail, reference: &str) -> Result<&'a Footprint, ImportError> {
    let on_rail = || pcb.footprints.iter().filter(|footprint| footprint.touches(rail.power));
    on_rail().find(|footprint| footprint.reference.eq_ignore_ascii_case(reference)).ok_or_else(|| {
        let mut likely: Vec<_> =
            on_rail().filter(|footprint| Kind::of(footprint) != Kind::Capacitor).collect();
        likely.sort_by_key(|footprint| evidence(pcb, rail, footprint));
        let names: Vec<_> = likely.iter().take(8).map(|footprint| footprint.reference.as_str()).collect();
        ImportError::new(
            format!("no part `{}` has a pad on {}", one_line(reference), pcb.name(rail.power)),
            format!(
                "give --source a part that has, such as {}; for a switcher, its inductor",
                names.join(", ")
            ),
        )
    })
}

/// The likeliest of the candidates, and the reason.
pub fn guess<'a>(
    pcb: &Pcb,
    rail: Rail,
    candidates: impl Iterator<Item = &'a Footprint>,
) -> Option<(&'a Footprint, &'static str)> {
    let rank = |part: &&Footprint| {
        (evidence(pcb, rail, part), !is_fitted(part), std::cmp::Reverse(part.pads_on(rail.power).count()))
    };
    let best = candidates.min_by_key(rank)?;
    let reason = match evidence(pcb, rail, best) {
        Evidence::OutputPin => "it has an output pin on the rail",
        Evidence::SwitchedInductor => "it is a switching regulator's inductor",
        Evidence::RegulatorName => "it is named like a regulator",
        Evidence::Connector => "it is the connector with the most pins on the rail",
        Evidence::SeriesPart => "it joins the rail to another net",
        Evidence::Nothing => "nothing on the rail looks like a source",
    };
    Some((best, reason))
}

fn evidence(pcb: &Pcb, rail: Rail, part: &Footprint) -> Evidence {
    let is_output = |pad: &Pad| pad.is_power_output || is_called(pad, &["out", "vout", "vo"]);
    let mut other_nets = part.pads.iter().filter_map(|pad| pad.net).filter(|&net| net != rail.power);
    let value = part.value.to_lowercase();
    match Kind::of(part) {
        Kind::Connector => Evidence::Connector,
        _ if !is_fitted(part) => Evidence::Nothing,
        Kind::Chip if part.pads_on(rail.power).any(is_output) => Evidence::OutputPin,
        Kind::Chip if REGULATORS.iter().any(|name| value.contains(name)) && says_nothing(part, rail) => {
            Evidence::RegulatorName
        }
        Kind::Series if other_nets.any(|net| is_switch_node(pcb, net)) => Evidence::SwitchedInductor,
        Kind::Series => Evidence::SeriesPart,
        _ => Evidence::Nothing,
    }
}

/// A regulator whose pin on the rail has a name, but not an output's, is a load.
fn says_nothing(part: &Footprint, rail: Rail) -> bool {
    part.pads_on(rail.power).all(|pad| !pad.function.starts_with(char::is_alphabetic))
}

fn is_switch_node(pcb: &Pcb, net: Net) -> bool {
    let chips = pcb.footprints.iter().filter(|part| Kind::of(part) == Kind::Chip);
    chips.flat_map(|chip| chip.pads_on(net)).any(|pad| is_called(pad, &["sw", "lx", "ph", "phase"]))
}

fn is_called(pad: &Pad, names: &[&str]) -> bool {
    names.contains(&pad.function.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit() || c == '_'))
}
