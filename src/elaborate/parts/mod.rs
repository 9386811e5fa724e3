//! The cards of design: parts, the places that take them, Touchstone blocks, and targets.

mod catalogue;
mod measured;
mod sites;
mod target;

pub use catalogue::{Model, Part};
pub use measured::Fits;
pub use sites::Site;
pub use target::Target;

use super::Scope;
use super::boards::Drafts;
use crate::analysis::Analysis;
use crate::results::Facts;
use catalogue::Catalogue;
use measured::Files;

pub const KEYWORDS: &[&str] = &[".part", ".decap", ".site", ".block", ".target"];

/// What becomes of `.decap` and `.site` cards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decaps {
    /// Each capacitor is in the circuit, and an empty site is nothing.
    #[default]
    Fitted,
    /// Each is a bare port, after the deck's own, so that parts can be tried on it.
    Lifted,
}

/// What the cards of design leave besides the circuit.
#[derive(Clone, Debug, Default)]
pub struct Parts {
    pub targets: Vec<Target>,
    /// How well each Touchstone file was fitted.
    pub facts: Vec<Facts>,
    /// Empty unless the capacitors are [`Decaps::Lifted`], as are `sites`.
    pub stock: Vec<Part>,
    pub sites: Vec<Site>,
}

pub fn read(scope: &mut Scope, drafts: &mut Drafts) -> Parts {
    let mut targets = Vec::new();
    scope.read_cards(&[".target"], |card, scope| {
        targets.push(target::read(card, scope)?);
        Ok(())
    });
    // A target is judged over all its band, so the grids and the files must reach as far.
    scope.target_band = targets.iter().map(Target::band).reduce(union);
    scope.target_band.into_iter().filter(|band| band.1 > 0.0).for_each(|band| drafts.resolve(band.1));
    let mut files = Files::default();
    scope.read_cards(&[".block"], |card, scope| measured::block(card, &mut files, scope));
    let mut catalogue = Catalogue::read(scope, &mut files);
    let plan = sites::SitePlan::read(scope, drafts, &mut catalogue);
    let (stock, sites) = match scope.settings().decaps {
        Decaps::Fitted => {
            plan.fit(&catalogue, scope, drafts);
            Default::default()
        }
        Decaps::Lifted => (catalogue.stock(scope), plan.lift(scope, drafts)),
    };
    Parts { targets, facts: files.facts, stock, sites }
}

/// The first and the last frequency of each `.ac` card.
fn sweeps(scope: &Scope) -> impl Iterator<Item = (f64, f64)> {
    scope.analyses().iter().filter_map(|request| match &request.analysis {
        Analysis::Ac(sweep) => Some((*sweep.hertz.first()?, *sweep.hertz.last()?)),
        _ => None,
    })
}

fn union(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

/// The lowest and the highest frequency that the deck's sweeps and targets need.
fn swept_band(scope: &Scope) -> Option<(f64, f64)> {
    sweeps(scope).chain(scope.target_band).reduce(union)
}
