//! Tracks, vias, zones and footprints.

use std::collections::HashMap;

use super::sexpr::List;
use super::{drawing, outline};
use crate::import::figure::{self, Contour, Frame, Point};
use crate::import::pcb::{Barrel, Fill, Footprint, Layer, Net, Pad, Patch, Pcb, Stackup, Track, Zone};
use crate::import::{ImportError, Notes};

/// Below any real track, pad or drill, in mm.
const SMALLEST_FEATURE: f64 = 0.001;

struct Reader<'a> {
    stackup: &'a Stackup,
    nets: Vec<String>,
    /// By the word that items name them with: a number up to KiCad 9.
    net_ids: HashMap<&'a str, Net>,
    edges: Vec<Vec<Point>>,
    patches: Vec<Patch>,
    tracks: Vec<Track>,
    barrels: Vec<Barrel>,
    zones: Vec<Zone>,
}

pub fn read(root: &List, stackup: Stackup, notes: &mut Notes) -> Result<Pcb, ImportError> {
    let named = || root.all("net").filter(|net| !net.word(1).is_empty());
    let mut reader = Reader {
        stackup: &stackup,
        nets: named().map(|net| net.text(1)).collect(),
        net_ids: named().enumerate().map(|(index, net)| (net.word(0), Net(index))).collect(),
        edges: Vec::new(),
        patches: Vec::new(),
        tracks: Vec::new(),
        barrels: Vec::new(),
        zones: Vec::new(),
    };
    let mut footprints = Vec::new();
    for item in &root.children {
        match item.name {
            "segment" | "arc" => reader.track(item)?,
            "via" => reader.via(item)?,
            "footprint" => footprints.push(reader.footprint(item)?),
            _ => reader.zone_or_drawing(item, Frame::default())?,
        }
    }
    let Reader { nets, edges, patches, tracks, barrels, zones, .. } = reader;
    Ok(Pcb {
        outline: outline::assemble(edges, notes)?,
        stackup,
        nets,
        footprints,
        patches,
        tracks,
        barrels,
        zones,
    })
}

impl Reader<'_> {
    fn net(&self, item: &List) -> Result<Option<Net>, ImportError> {
        match item.word_of("net") {
            "" | "0" => Ok(None),
            id => self
                .net_ids
                .get(id)
                .copied()
                .map(Some)
                .ok_or_else(|| item.damaged("is on a net that is not listed")),
        }
    }

    /// The copper layers that an item names.
    fn layers(&self, item: &List) -> Vec<Layer> {
        let names = item.find("layers").or(item.find("layer")).map_or(&[][..], List::words);
        let bottom = self.stackup.bottom();
        let is_named = |&layer: &Layer| {
            names.iter().any(|&name| match name {
                "*.Cu" => true,
                "F&B.Cu" => layer == 0 || layer == bottom,
                name => name == self.stackup.layers[layer].name,
            })
        };
        (0..=bottom).filter(is_named).collect()
    }

    fn paint(
        &mut self,
        net: Net,
        layers: impl IntoIterator<Item = Layer>,
        contours: &[Contour],
        frame: Frame,
    ) {
        for layer in layers {
            self.patches.extend(contours.iter().map(|contour| Patch {
                net,
                layer,
                contour: frame.place_all(contour),
            }));
        }
    }

    fn track(&mut self, item: &List) -> Result<(), ImportError> {
        let Some(net) = self.net(item)? else { return Ok(()) };
        let &[layer] = self.layers(item).as_slice() else {
            return Err(item.damaged("is on no copper layer"));
        };
        let width = size(item.require("width")?, 0)?;
        let path = drawing::path(item)?;
        self.tracks.extend(path.windows(2).map(|ends| Track { net, layer, ends: [ends[0], ends[1]], width }));
        Ok(())
    }

    fn via(&mut self, item: &List) -> Result<(), ImportError> {
        let Some(net) = self.net(item)? else { return Ok(()) };
        let &[top, bottom] = self.layers(item).as_slice() else {
            return Err(item.damaged("does not name two copper layers"));
        };
        let (frame, land) = (drawing::frame(item)?, size(item.require("size")?, 0)?);
        let drill = item.find("drill").map_or(Ok(land / 2.0), |drill| size(drill, 0))?;
        self.paint(net, top..=bottom, &[figure::rounded_rectangle([land; 2], land / 2.0)], frame);
        self.barrels.push(Barrel { net, at: frame.origin, radius: drill / 2.0, layers: top..=bottom });
        Ok(())
    }

    fn zone_or_drawing(&mut self, item: &List, frame: Frame) -> Result<(), ImportError> {
        let is_drawing = item.name.starts_with("gr_") || item.name.starts_with("fp_");
        if item.name == "zone" {
            self.zone(item)?;
        } else if is_drawing && item.word_of("layer") == "Edge.Cuts" {
            self.edges.push(frame.place_all(&drawing::path(item)?));
        } else if is_drawing && let Some(net) = self.net(item)? {
            self.paint(net, self.layers(item), &drawing::ink(item)?, frame);
        }
        Ok(())
    }

    /// Zones are in the board's coordinates even inside a footprint.
    fn zone(&mut self, item: &List) -> Result<(), ImportError> {
        let Some(net) = self.net(item)? else { return Ok(()) };
        let mut fill = if item.word_of("fill") == "yes" { Fill::Empty } else { Fill::Never };
        for polygon in item.all("filled_polygon") {
            let layers = self.layers(if polygon.find("layer").is_some() { polygon } else { item });
            self.paint(net, layers, &[drawing::corners(polygon)?], Frame::default());
            fill = Fill::Copper;
        }
        let is_teardrop = item.find("attr").is_some_and(|attr| attr.find("teardrop").is_some());
        if item.find("keepout").is_none() && !is_teardrop && !self.layers(item).is_empty() {
            self.zones.push(Zone { net, line: item.line, fill });
        }
        Ok(())
    }

    /// A footprint on the back is stored already mirrored, so only its angle is applied.
    fn footprint(&mut self, item: &List) -> Result<Footprint, ImportError> {
        let frame = drawing::frame(item)?;
        let side = self.layers(item).first().copied().unwrap_or(0);
        let mut pads = Vec::new();
        for child in &item.children {
            match child.name {
                "pad" => pads.extend(self.pad(child, frame, side)?),
                _ => self.zone_or_drawing(child, frame)?,
            }
        }
        let fields = item.all("property").chain(item.all("fp_text").filter(|text| text.word(0) != "user"));
        let properties: Vec<_> =
            fields.map(|field| (field.text(0), field.text(1).trim().to_owned())).collect();
        let field = |name: &str| {
            properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, text)| text.clone())
        };
        Ok(Footprint {
            reference: field("reference").unwrap_or_default(),
            value: field("value").unwrap_or_default(),
            library_name: item.text(0),
            is_marked_unfitted: item.find("attr").is_some_and(|attr| attr.words().contains(&"dnp")),
            properties,
            pads,
        })
    }

    /// A pad's position is relative to its footprint, but its angle is the board's.
    fn pad(&mut self, item: &List, footprint: Frame, side: Layer) -> Result<Option<Pad>, ImportError> {
        let layers = self.layers(item);
        if layers.is_empty() || item.word(1) == "np_thru_hole" {
            return Ok(None);
        }
        let own = drawing::frame(item)?;
        let hole = Frame { origin: footprint.place(own.origin), angle: own.angle };
        let offset =
            item.find("drill").and_then(|drill| drill.find("offset")).map(drawing::point).transpose()?;
        let copper = Frame { origin: hole.place(offset.unwrap_or_default()), ..hole };
        let sides = [size(item.require("size")?, 0)?, size(item.require("size")?, 1)?];
        let mut pad = Pad {
            net: self.net(item)?,
            at: copper.origin,
            layer: if layers.contains(&side) { side } else { layers[0] },
            width: sides[0].min(sides[1]),
            barrel: None,
            function: item.word_of("pinfunction").to_owned(),
            is_power_output: item.word_of("pintype").starts_with("power_out"),
        };
        let Some(net) = pad.net else { return Ok(Some(pad)) };
        let contours = pad_contours(item, sides)?;
        if item.word(1) == "thru_hole" {
            let layers = 0..=self.stackup.bottom();
            self.paint(net, layers.clone(), &contours, copper);
            pad.barrel = Some(self.barrels.len());
            self.barrels.push(Barrel {
                net,
                at: hole.origin,
                radius: drill_radius(item.require("drill")?)?,
                layers,
            });
        } else {
            self.paint(net, layers, &contours, copper);
        }
        Ok(Some(pad))
    }
}

fn size(list: &List, index: usize) -> Result<f64, ImportError> {
    Ok(list.number(index)?.max(SMALLEST_FEATURE))
}

/// A slot counts as the round hole of its mean width.
fn drill_radius(drill: &List) -> Result<f64, ImportError> {
    Ok(match drill.words() {
        ["oval", _, _] => (size(drill, 1)? + size(drill, 2)?) / 4.0,
        ["oval", _] => size(drill, 1)? / 2.0,
        _ => size(drill, 0)? / 2.0,
    })
}

/// Trapezoids and chamfered pads are taken as rectangles.
fn pad_contours(item: &List, sides: [f64; 2]) -> Result<Vec<Contour>, ImportError> {
    let shape = item
        .find("options")
        .filter(|_| item.word(2) == "custom")
        .map_or(item.word(2), |o| o.word_of("anchor"));
    let (sides, rounding) = match shape {
        "circle" => ([sides[0]; 2], 0.5),
        "oval" => (sides, 0.5),
        _ => (sides, item.number_of("roundrect_rratio")?.unwrap_or(0.0).clamp(0.0, 0.5)),
    };
    let mut contours = vec![figure::rounded_rectangle(sides, rounding * sides[0].min(sides[1]))];
    for primitive in item.all("primitives").flat_map(|primitives| &primitives.children) {
        contours.extend(drawing::ink(primitive)?);
    }
    Ok(contours)
}
