//! The model as text: a short deck to edit, and the geometry that it includes.

mod deck;
mod geometry;

use std::collections::BTreeMap;

use super::extraction::{GROUND, Mounted, Network, Node, Place, Terminals, Wiring};
use super::figure::{Point, distance, least};
use super::parts::Role;
use super::{Imported, Notes, Rail, Request};
use crate::results::Unit;

const LINE_WIDTH: usize = 110;
/// An outline with more corners goes in the geometry file, and the stack-up with it.
const MAX_DECK_CORNERS: usize = 60;

/// Lines of a deck.
#[derive(Default)]
struct Text(String);

impl Text {
    fn line(&mut self, line: impl AsRef<str>) {
        self.0.extend([line.as_ref(), "\n"]);
    }

    /// Breaks at spaces, and starts each further line with `carry`.
    fn wrapped(&mut self, text: &str, carry: &str) {
        let mut line = String::new();
        for word in text.split(' ') {
            if !line.is_empty() && line.len() + word.len() >= LINE_WIDTH {
                self.line(std::mem::replace(&mut line, carry.to_owned()));
            }
            line.extend([if line.is_empty() { "" } else { " " }, word]);
        }
        self.line(line);
    }

    fn heading(&mut self, comment: &str) {
        self.line("");
        self.wrapped(&format!("* {comment}"), "*");
    }
}

/// To `digits` significant digits, with SPICE's prefix: `470n`.
fn number(value: f64, digits: usize) -> String {
    Unit::Farad.format_to(value, digits).replace([' ', 'F'], "").replace('µ', "u").replace('M', "meg")
}

fn length(millimetres: f64) -> String {
    format!("{}mm", (millimetres * 1e4).round() / 1e4 + 0.0)
}

/// A part's terminals are `u1_vdd` and `u1_gnd`, a tap's are `u1_1` and so on after the nearest part,
/// which labels them in pictures, and the rest are `w1` and so on.
fn name_nodes(network: &Network) -> BTreeMap<Node, String> {
    let mut names = BTreeMap::from([(GROUND, "0".to_owned())]);
    for Mounted { part, terminals, .. } in &network.parts {
        if let Terminals::Nodes(nodes) = terminals {
            for (&node, side) in nodes.iter().zip(["vdd", "gnd"]) {
                names.entry(node).or_insert_with(|| format!("{}_{side}", part.name.to_lowercase()));
            }
        }
    }
    let nearest = |at: Point| {
        let pads = network.parts.iter().flat_map(|Mounted { part, .. }| {
            part.pads.iter().flatten().map(move |pad| (distance(pad.at, at), part))
        });
        least(pads).map_or_else(String::new, |part| format!("{}_", part.name.to_lowercase()))
    };
    let of_taps = network.taps.iter().map(|tap| (tap.nodes, nearest(tap.place.at)));
    let mut counts = BTreeMap::<_, usize>::new();
    for (nodes, stem) in of_taps.chain(network.leads.iter().map(|(ends, _)| (*ends, "w".to_owned()))) {
        for node in nodes {
            names.entry(node).or_insert_with(|| {
                let count = counts.entry(stem.clone()).or_default();
                *count += 1;
                format!("{stem}{count}")
            });
        }
    }
    names
}

pub struct Writer<'a> {
    request: &'a Request,
    rail: Rail,
    wiring: &'a Wiring<'a>,
    network: &'a Network<'a>,
    /// The lower left corner of the board, in KiCad's frame with y upward.
    origin: Point,
    node_names: BTreeMap<Node, String>,
}

impl<'a> Writer<'a> {
    pub fn new(request: &'a Request, wiring: &'a Wiring<'a>, network: &'a Network<'a>) -> Self {
        let origin = wiring.pcb.outline.lower_left();
        Self { request, rail: wiring.rail, wiring, network, origin, node_names: name_nodes(network) }
    }

    pub fn finish(&self, mut notes: Notes) -> Imported {
        let deck = self.deck(&mut notes);
        Imported { deck, geometry: self.geometry(), summary: self.summary(), notes: notes.0 }
    }

    fn has_planes(&self) -> bool {
        self.wiring.copper.planes_of(self.rail.power).next().is_some()
    }

    fn is_outline_short(&self) -> bool {
        self.wiring.pcb.outline.outline().len() <= MAX_DECK_CORNERS
    }

    fn ports(&self) -> impl Iterator<Item = &Mounted<'a>> {
        self.network.parts.iter().filter(|mounted| matches!(mounted.part.role, Role::Port))
    }

    /// The capacitors of the rail itself.
    fn capacitors(&self) -> impl Iterator<Item = &Mounted<'a>> {
        let is_own =
            |mounted: &&Mounted| mounted.part.net == self.rail.power && mounted.part.capacitor().is_some();
        self.network.parts.iter().filter(is_own)
    }

    fn nodes(&self, nodes: [Node; 2]) -> String {
        nodes.map(|node| self.node_names[&node].as_str()).join(" ")
    }

    fn point(&self, point: Point) -> [String; 2] {
        [0, 1].map(|axis| length(point[axis] - self.origin[axis]))
    }

    fn corners(&self, contour: &[Point]) -> String {
        format!("({})", contour.iter().flat_map(|&corner| self.point(corner)).collect::<Vec<_>>().join(" "))
    }

    fn place(&self, Place { at, radius, between }: Place) -> String {
        let between = between.map(|layer| self.wiring.pcb.stackup.layers[layer].name.as_str()).join(",");
        format!("on=pcb at={} radius={} between={between}", self.point(at).join(","), length(radius))
    }

    fn terminals(&self, mounted: &Mounted) -> String {
        match mounted.terminals {
            Terminals::Nodes(nodes) => self.nodes(nodes),
            Terminals::Place(place) => self.place(place),
        }
    }

    fn summary(&self) -> String {
        let (pcb, copper) = (self.wiring.pcb, self.wiring.copper);
        let mut areas = BTreeMap::<_, f64>::new();
        for (&id, shape) in copper.planes.iter().filter(|_| self.has_planes()) {
            *areas.entry((copper.pieces[id].layer, copper.pieces[id].net)).or_default() += shape.area();
        }
        let planes = areas.into_iter().map(|((layer, net), area)| {
            format!("{} on {} ({area:.0} mm²)", pcb.name(net), pcb.stackup.layers[layer].name)
        });
        let planes =
            planes.reduce(|list, plane| format!("{list}, {plane}")).unwrap_or_else(|| "none".to_owned());
        let farads: Vec<_> =
            self.capacitors().filter_map(|mounted| mounted.part.capacitor()?.farads()).collect();
        let count = self.capacitors().count();
        let unknown = match count - farads.len() {
            0 => String::new(),
            unknown => format!(" but for {unknown} known only by a model"),
        };
        let ports: Vec<_> = self.ports().map(|mounted| mounted.part.name.as_str()).collect();
        format!(
            "planes: {planes}\ncapacitors: {count}, {} in all{unknown}\nports: {}",
            Unit::Farad.format(farads.iter().sum()),
            ports.join(" ")
        )
    }
}
