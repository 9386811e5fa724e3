//! Tracks as chains of short leads. Where a track runs over a pad or a pour, that copper stands for it.

use std::collections::BTreeMap;

use super::wiring::{JointId, WIDEST_ENTRY, Wire, Wiring};
use crate::import::figure::{Point, Segment, along, distance, least};
use crate::import::pcb::Track;
use crate::solver::union_find::UnionFind;

/// Tracks are followed in steps of this many mm.
const STEP: f64 = 0.2;

/// Where tracks end.
#[derive(Default)]
struct Corner {
    /// The first of them.
    track: Option<usize>,
    widest: f64,
    /// Shared by its tracks, if it lies on no other copper.
    joint: Option<JointId>,
}

/// By their place in micrometres.
type Corners = BTreeMap<[i64; 2], Corner>;

fn corner(corners: &mut Corners, at: Point) -> &mut Corner {
    corners.entry(at.map(|mm| (mm * 1e3).round() as i64)).or_default()
}

impl Wiring<'_> {
    /// The tracks of one net on one layer.
    pub(super) fn add_tracks(&mut self, tracks: &[&Track]) {
        let mut corners = Corners::new();
        let mut routes = UnionFind::new(tracks.len());
        for (index, track) in tracks.iter().enumerate() {
            for end in track.ends {
                let corner = corner(&mut corners, end);
                corner.widest = corner.widest.max(track.width);
                routes.join(index, *corner.track.get_or_insert(index));
            }
        }
        let chains: Vec<_> = tracks.iter().map(|track| self.add_track(track, &mut corners)).collect();
        for corner in corners.into_values() {
            let Corner { track: Some(own), joint: Some(end), widest } = corner else { continue };
            for other in (0..tracks.len()).filter(|&other| !routes.are_joined(own, other)) {
                self.join_overlapping(end, widest, tracks[other], &chains[other]);
            }
        }
    }

    /// Adds the stretches of a track that lie outside every piece, and returns their joints.
    fn add_track(&mut self, track: &Track, corners: &mut Corners) -> Vec<JointId> {
        let Track { net, layer, ends: [start, end], width } = *track;
        let steps = (distance(start, end) / STEP).ceil().max(1.0) as usize;
        let point =
            |step: usize| if step == steps { end } else { along(start, end, step as f64 / steps as f64) };
        let is_end = |step: usize| step == 0 || step == steps;
        let piece = |step: usize| {
            let width = if is_end(step) { corner(corners, point(step)).widest } else { width };
            self.copper.piece_at(net, layer, point(step), width / 2.0)
        };
        let pieces: Vec<_> = (0..=steps).map(piece).collect();
        let mut chain = BTreeMap::new();
        for first in (0..steps).filter(|&step| pieces[step].is_none() || pieces[step] != pieces[step + 1]) {
            let mut joint = |step: usize| {
                let mut add =
                    || self.add_joint(point(step), layer, (width / 2.0).min(WIDEST_ENTRY), pieces[step]);
                let is_shared = is_end(step) && pieces[step].is_none();
                if is_shared { *corner(corners, point(step)).joint.get_or_insert_with(add) } else { add() }
            };
            let ends = [first, first + 1].map(|step| *chain.entry(step).or_insert_with(|| joint(step)));
            let lead = self.strip(layer, point(first), distance(start, end) / steps as f64, width);
            self.wires.push(Wire { ends, lead });
        }
        chain.into_values().collect()
    }

    /// A track may also end on the side of another route, or only overlap its end.
    fn join_overlapping(&mut self, end: JointId, width: f64, other: &Track, chain: &[JointId]) {
        let (at, reach) = (self.joints[end].at, (width + other.width) / 2.0);
        if Segment(other.ends[0], other.ends[1]).distance(at) >= reach {
            return;
        }
        let gap = |joint: JointId| distance(at, self.joints[joint].at);
        let nearest = least(chain.iter().map(|&joint| (gap(joint), joint)));
        if let Some(joint) = nearest.filter(|&joint| gap(joint) < reach + STEP) {
            let lead = self.strip(other.layer, at, gap(joint), width);
            self.wires.push(Wire { ends: [end, joint], lead });
        }
    }
}
