//! A trace's path, cut into uniform runs and what lies between them.

use crate::board::{Builder, LayerId, Level, Point, References, Stretch};
use crate::elaborate::boards::drafts::refusal;
use crate::netlist::{Result, Span};

/// A point of the path, and the layer that the trace leaves it on.
#[derive(Clone, Copy)]
pub struct Corner {
    pub at: Point,
    pub layer: LayerId,
    pub span: Span,
}

pub enum Step {
    /// The potential under the trace changes to the first level from the second.
    Jump { at: Point, between: [Level; 2], span: Span },
    /// A change of layer.
    Via,
    /// A length along which the planes stay the same. A bend does not end it.
    Run { references: References, length: f64 },
}

/// From the plane `reference` at the first corner to the same plane at the last.
pub fn steps(corners: &[Corner], reference: LayerId, board: &Builder) -> Result<Vec<Step>> {
    let mut route = Route { steps: Vec::new(), level: Level::Layer(reference) };
    for (&from, &to) in corners.iter().zip(&corners[1..]) {
        if from.at != to.at {
            let stretches =
                board.stretches(from.layer, from.at, to.at).map_err(refusal(from.span.to(to.span)))?;
            stretches.into_iter().for_each(|stretch| route.run(stretch, from.span));
        }
        if to.layer != from.layer {
            route.steps.push(Step::Via);
        }
    }
    let last = corners[corners.len() - 1];
    route.reach(Level::Layer(reference), last.at, last.span);
    Ok(route.steps)
}

struct Route {
    steps: Vec<Step>,
    level: Level,
}

impl Route {
    fn reach(&mut self, level: Level, at: Point, span: Span) {
        if level != self.level {
            self.steps.push(Step::Jump { at, between: [level, self.level], span });
            self.level = level;
        }
    }

    fn run(&mut self, Stretch { from, to, references }: Stretch, span: Span) {
        // A trace with one plane rides on that plane's potential.
        let level = match (references.above, references.below) {
            (Some(plane), None) | (None, Some(plane)) => Level::Layer(plane),
            _ => Level::Referred(references),
        };
        self.reach(level, from, span);
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        match self.steps.last_mut() {
            Some(Step::Run { references: before, length: total }) if *before == references => {
                *total += length
            }
            _ => self.steps.push(Step::Run { references, length }),
        }
    }
}
