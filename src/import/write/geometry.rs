//! The stack-up, the planes, and the wiring between them and the parts.

use std::collections::BTreeSet;

use super::{Text, Writer, length, number};

use crate::import::extraction::Lead;

/// How far inside a plane a stitching via at the board's edge is moved, in mm.
const VIA_MARGIN: f64 = 0.05;

impl Writer<'_> {
    pub(super) fn stackup(&self, text: &mut Text) {
        let copper = self.wiring.copper;
        let gridded: BTreeSet<_> = copper.planes.keys().map(|&id| copper.pieces[id].layer).collect();
        text.heading(&format!(
            "The board, seen from the top. Its origin is KiCad's {}, {}, and y runs upward.",
            length(self.origin[0]),
            length(-self.origin[1])
        ));
        text.wrapped(
            &format!(".board pcb cell={{cell}} outline={}", self.corners(self.wiring.pcb.outline.outline())),
            "+",
        );
        for (layer, foil) in self.wiring.pcb.stackup.layers.iter().enumerate() {
            let role = if gridded.contains(&layer) { "" } else { " signal" };
            text.line(format!(".layer {} t={}{role}", foil.name, length(foil.thickness)));
            for slab in &foil.below {
                text.line(format!(
                    ".dielectric h={} er={} tand={}",
                    length(slab.height),
                    slab.permittivity,
                    slab.loss_tangent
                ));
            }
        }
        text.line(".endboard");
    }

    pub(super) fn geometry(&self) -> String {
        let mut text = Text::default();
        text.line(format!("* The copper of {}, as `quietplane import` read it.", self.board_name()));
        if self.has_planes() {
            if !self.is_outline_short() {
                self.stackup(&mut text);
            }
            self.planes(&mut text);
            self.stitches(&mut text);
            text.heading("Where the parts' wiring meets the planes.");
        }
        for tap in &self.network.taps {
            text.line(format!(".tap {} {}", self.nodes(tap.nodes), self.place(tap.place)));
        }
        text.heading(
            "Tracks, vias and small pours outside the planes: estimates, each with its return in a plane.",
        );
        for (index, &(ends, Lead { ohms, henries })) in (1..).zip(&self.network.leads) {
            text.line(format!(
                "Lw{index} {} {} Rser={}",
                self.nodes(ends),
                number(henries, 3),
                number(ohms, 3)
            ));
        }
        self.other_capacitors(&mut text);
        text.0
    }

    fn planes(&self, text: &mut Text) {
        let (pcb, copper) = (self.wiring.pcb, self.wiring.copper);
        for (&id, shape) in &copper.planes {
            let piece = &copper.pieces[id];
            let layer = &pcb.stackup.layers[piece.layer].name;
            text.heading(&format!("{} on {layer}", pcb.name(piece.net)));
            text.wrapped(
                &format!(".copper on=pcb layer={layer} poly={}", self.corners(shape.outline())),
                "+",
            );
            for hole in shape.holes() {
                text.wrapped(&format!(".cutout on=pcb layer={layer} poly={}", self.corners(hole)), "+");
            }
        }
    }

    fn stitches(&self, text: &mut Text) {
        let (pcb, copper) = (self.wiring.pcb, self.wiring.copper);
        if !self.wiring.stitches.is_empty() {
            text.heading("Vias and pins that join planes.");
        }
        for (index, stitch) in (1..).zip(&self.wiring.stitches) {
            let inside = |at, id| copper.planes[id].nearest_inside(at, VIA_MARGIN).unwrap_or(at);
            let at = self.point(stitch.planes.iter().fold(stitch.at, inside)).join(",");
            let layers =
                stitch.planes.iter().map(|&id| pcb.stackup.layers[copper.pieces[id].layer].name.as_str());
            let joins = layers.collect::<Vec<_>>().join(",");
            text.line(format!(
                ".via via{index} on=pcb at={at} radius={} joins={joins}",
                length(stitch.radius)
            ));
        }
    }
}
