//! The parts that the deck holds: capacitors, chips and the source.

mod kind;
mod package;
mod source;
mod value;
mod vendor;

use std::collections::HashSet;

pub use package::{Package, pitch};
pub use value::volts;
pub use vendor::ModelChoice;

use super::figure::{distance, least};
use super::pcb::{Footprint, Net, Pad, Pcb};
use super::{ImportError, Notes, Rail, Request};
use kind::{Kind, is_fitted};

/// A source with more pads than this is also a load, such as a processor with its own regulator.
const MAX_REGULATOR_PADS: usize = 24;

#[derive(Clone)]
pub struct Part<'a> {
    /// Unique, and fit to stand in a card.
    pub name: String,
    pub footprint: &'a Footprint,
    /// The rail, or for a capacitor perhaps another net with a plane beside the rail's.
    pub net: Net,
    /// Its pads on that net, and those on ground.
    pub pads: [Vec<&'a Pad>; 2],
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Capacitor(Capacitor<'a>),
    Port,
    Source,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Capacitor<'a> {
    pub package: Package,
    pub model: Model<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Model<'a> {
    Estimate { farads: f64 },
    Vendor { farads: Option<f64>, choice: &'a ModelChoice },
}

impl Capacitor<'_> {
    pub fn farads(self) -> Option<f64> {
        match self.model {
            Model::Estimate { farads } => Some(farads),
            Model::Vendor { farads, .. } => farads,
        }
    }
}

impl<'a> Part<'a> {
    pub fn capacitor(&self) -> Option<Capacitor<'a>> {
        match self.role {
            Role::Capacitor(capacitor) => Some(capacitor),
            _ => None,
        }
    }
}

/// Chooses the parts.
pub struct PartClassifier<'a, F> {
    pub pcb: &'a Pcb,
    pub rail: Rail,
    pub request: &'a Request,
    /// Whether copper leads from a pad to the body of its net.
    pub is_joined: F,
}

impl<'a, F: Fn(&Pad) -> bool> PartClassifier<'a, F> {
    /// `neighbours` are the other nets whose planes are in the model.
    pub fn parts(&self, neighbours: &[Net], notes: &mut Notes) -> Result<Vec<Part<'a>>, ImportError> {
        let source = self.source(notes)?;
        let mut parts = self.ports(&source, notes);
        parts.push(source);
        for &net in [self.rail.power].iter().chain(neighbours) {
            parts.extend(self.capacitors(net, notes));
        }
        self.check_models(&parts)?;
        self.list_the_rest(&parts, notes);
        name_uniquely(&mut parts);
        Ok(parts)
    }

    /// The footprints with pads on both `net` and ground, in the order of their references.
    fn across(&self, net: Net) -> Vec<&'a Footprint> {
        let mut found: Vec<_> = self
            .pcb
            .footprints
            .iter()
            .filter(|part| part.touches(net) && part.touches(self.rail.ground))
            .collect();
        found.sort_by_key(|part| {
            let stem = part.reference.trim_end_matches(|c: char| c.is_ascii_digit());
            (stem, part.reference.len(), &part.reference)
        });
        found
    }

    fn fitted(&self, net: Net, kind: Kind) -> impl Iterator<Item = &'a Footprint> {
        self.across(net).into_iter().filter(move |part| Kind::of(part) == kind && is_fitted(part))
    }

    fn joined(&self, footprint: &'a Footprint, net: Net) -> Vec<&'a Pad> {
        footprint.pads_on(net).filter(|pad| (self.is_joined)(pad)).collect()
    }

    fn connect(
        &self,
        footprint: &'a Footprint,
        net: Net,
        role: Role<'a>,
        notes: &mut Notes,
    ) -> Option<Part<'a>> {
        let nets = [net, self.rail.ground];
        let pads = nets.map(|net| self.joined(footprint, net));
        for (net, joined) in nets.into_iter().zip(&pads) {
            let Some(loose) = footprint.pads_on(net).find(|pad| !(self.is_joined)(pad)) else { continue };
            let (reference, name, [x, y]) = (&footprint.reference, self.pcb.name(net), loose.at);
            let what = if joined.is_empty() { "the part" } else { "that pad" };
            notes.warn(format!(
                "{reference}'s pad at {x:.2}, {:.2} mm does not reach the rest of {name}, so {what} is left out: \
                 route it, fill the zones and import again",
                -y
            ));
        }
        pads.iter().all(|pads| !pads.is_empty()).then(|| Part {
            name: String::new(),
            footprint,
            net,
            pads,
            role,
        })
    }

    fn source(&self, notes: &mut Notes) -> Result<Part<'a>, ImportError> {
        let Rail { power, ground } = self.rail;
        let unrouted = |what: &str, net| {
            let cause = format!("no pad of {what} reaches the copper of {}", self.pcb.name(net));
            ImportError::new(cause, "route the net, fill the zones, save, and import again")
        };
        let footprint = match &self.request.source {
            Some(reference) => source::named(self.pcb, self.rail, reference)?,
            None => {
                let candidates =
                    self.pcb.footprints.iter().filter(|part| !self.joined(part, power).is_empty());
                let (guess, reason) = source::guess(self.pcb, self.rail, candidates)
                    .ok_or_else(|| unrouted("any part", power))?;
                notes.guess(format!(
                    "{} feeds the rail, as {reason}: name another with --source",
                    guess.reference
                ));
                guess
            }
        };
        let mut pads = [power, ground].map(|net| self.joined(footprint, net));
        let output = pads[0].first().ok_or_else(|| unrouted(&footprint.reference, power))?.at;
        if pads[1].is_empty() {
            // An inductor has no ground pin; its current returns at the nearest one.
            let grounds = self.pcb.footprints.iter().flat_map(|part| self.joined(part, ground));
            let nearest = least(grounds.map(|pad| (distance(pad.at, output), pad)));
            pads[1].push(nearest.ok_or_else(|| unrouted("any part", ground))?);
        }
        Ok(Part { name: String::new(), footprint, net: power, pads, role: Role::Source })
    }

    /// The chips; failing those the connectors; failing those the source itself.
    fn ports(&self, source: &Part<'a>, notes: &mut Notes) -> Vec<Part<'a>> {
        let power = self.rail.power;
        let is_load = |part: &&Footprint| {
            !std::ptr::eq(*part, source.footprint) || part.pads.len() > MAX_REGULATOR_PADS
        };
        for kind in [Kind::Chip, Kind::Connector] {
            let loads = self.fitted(power, kind).filter(is_load);
            let ports: Vec<_> =
                loads.filter_map(|part| self.connect(part, power, Role::Port, notes)).collect();
            if !ports.is_empty() {
                if kind == Kind::Connector {
                    notes.guess("no chip is on the rail, so its connectors are the ports");
                }
                return ports;
            }
        }
        notes.warn(format!(
            "no chip or connector is on both nets, so the one port is at {}: if the load is behind a bead or a \
             jumper, import its net",
            source.footprint.reference
        ));
        vec![Part { role: Role::Port, ..source.clone() }]
    }

    fn capacitors(&self, net: Net, notes: &mut Notes) -> Vec<Part<'a>> {
        let read = |footprint: &'a Footprint| {
            let field = footprint.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case("capacitance"));
            let farads = value::farads(&footprint.value).or_else(|| value::farads(&field?.1));
            let package = Package::of(footprint);
            let model = match (vendor::choose(&self.request.models, footprint, farads, package), farads) {
                (Some(choice), _) => Model::Vendor { farads, choice },
                (None, Some(farads)) => Model::Estimate { farads },
                (None, None) => {
                    let Footprint { reference, value, .. } = footprint;
                    notes.warn(format!(
                        "{reference} is left out, as `{value}` cannot be read as a capacitance: give it a value \
                         such as 100n in KiCad, or a model with --model {reference}=FILE.s2p"
                    ));
                    return None;
                }
            };
            self.connect(footprint, net, Role::Capacitor(Capacitor { package, model }), notes)
        };
        self.fitted(net, Kind::Capacitor).filter_map(read).collect()
    }

    fn check_models(&self, parts: &[Part]) -> Result<(), ImportError> {
        let is_used = |wanted: &&ModelChoice| {
            let mut models = parts.iter().filter_map(Part::capacitor).map(|capacitor| capacitor.model);
            models.any(|model| matches!(model, Model::Vendor { choice, .. } if choice == *wanted))
        };
        self.request.models.iter().find(|choice| !is_used(choice)).map_or(Ok(()), |choice| {
            Err(ImportError::new(
                format!("--model {} stands for no capacitor on the rail", super::one_line(&choice.key)),
                "a key is a reference (C12), a part number, a value (100n) or a value and a package (100n@0402)",
            ))
        })
    }

    fn list_the_rest(&self, parts: &[Part], notes: &mut Notes) {
        let (mut unfitted, mut others) = (Vec::new(), Vec::new());
        for footprint in self.across(self.rail.power) {
            match Kind::of(footprint) {
                _ if parts.iter().any(|part| std::ptr::eq(part.footprint, footprint)) => {}
                _ if !is_fitted(footprint) => unfitted.push(footprint.reference.as_str()),
                Kind::Capacitor | Kind::Chip => {}
                _ => others.push(footprint.reference.as_str()),
            }
        }
        let series = self.pcb.footprints.iter().filter(|part| {
            part.touches(self.rail.power)
                && !part.touches(self.rail.ground)
                && !parts.iter().any(|kept| std::ptr::eq(kept.footprint, *part))
                && matches!(Kind::of(part), Kind::Series | Kind::Chip | Kind::Capacitor)
        });
        let series = series.map(|part| part.reference.as_str()).collect();
        for (names, what) in [
            (unfitted, "not fitted"),
            (others, "connectors and other parts across the rail"),
            (series, "parts from the rail to a net other than ground, and all behind them"),
        ] {
            if !names.is_empty() {
                notes.leave_out(format!("{what}: {}", names.join(" ")));
            }
        }
    }
}

/// References may repeat, as `C?` does, or hold what a card cannot.
fn name_uniquely(parts: &mut [Part]) {
    let mut taken = HashSet::new();
    for part in parts {
        let mut stem = super::identifier(&part.footprint.reference);
        if !stem.starts_with(char::is_alphabetic) {
            stem.insert(0, 'P');
        }
        let mut names = std::iter::once(stem.clone()).chain((2..).map(|copy| format!("{stem}_{copy}")));
        part.name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
    }
}
