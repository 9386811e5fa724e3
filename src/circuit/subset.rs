//! The equations of some of a circuit's elements, on unknowns of their own.

use super::Circuit;
use super::mna::{
    Difference, Excitation, Extent, MnaSystem, PlacedCapacitor, PlacedLine, PlacedTap, Stamps, StateVariable,
    Unknown, Wiring,
};

/// New numbers for the unknowns that are kept. The others read as ground.
pub struct Renumbering(Vec<Unknown>);

impl Renumbering {
    pub fn new(size: usize, keeps: impl Fn(Unknown) -> bool) -> Self {
        let mut kept = 0;
        let number = |unknown: Unknown| {
            let is_kept = unknown != Unknown::GROUND && keeps(unknown);
            kept += usize::from(is_kept);
            if is_kept { Unknown::at(kept) } else { Unknown::GROUND }
        };
        Self((0..size).map(Unknown::at).map(number).collect())
    }

    pub fn unknown(&self, old: Unknown) -> Unknown {
        self.0[old.index()]
    }

    pub fn difference(&self, old: Difference) -> Difference {
        Difference { plus: self.unknown(old.plus), minus: self.unknown(old.minus) }
    }

    /// Those of `values` that belong to ground and the kept unknowns.
    pub fn values<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let is_kept = |(index, _): &(usize, &T)| *index == 0 || self.0[*index] != Unknown::GROUND;
        values.iter().enumerate().filter(is_kept).map(|(_, &value)| value).collect()
    }
}

impl MnaSystem {
    /// For each element, the unknowns other than ground that its terminals and its linear stamps touch.
    pub fn unknowns_by_element(&self, circuit: &Circuit) -> Vec<Vec<Unknown>> {
        let of_element = |(element, [from, to]): (&super::Element, [Extent; 2])| {
            let stamps = self.g.entries[from.g..to.g].iter().chain(&self.c.entries[from.c..to.c]);
            let stamped =
                stamps.flat_map(|entry| [entry.0, entry.1]).map(|index| Unknown::at(index as usize));
            let mut unknowns: Vec<_> =
                stamped.chain(element.device.terminals().into_iter().map(Unknown::from)).collect();
            unknowns.retain(|&unknown| unknown != Unknown::GROUND);
            unknowns.sort_unstable_by_key(|unknown| unknown.index());
            unknowns.dedup();
            unknowns
        };
        circuit.elements.iter().zip(self.spans()).map(of_element).collect()
    }

    /// What the elements that `keeps` picks by their place have stamped. No probe can be read from it.
    pub fn subset(&self, keeps: impl Fn(usize) -> bool, numbers: &Renumbering) -> Self {
        let (unknown, difference) = (|old| numbers.unknown(old), |old| numbers.difference(old));
        let spans = || self.spans().enumerate().filter(|(element, _)| keeps(*element)).map(|(_, span)| span);
        let stamps = |all: &Stamps, end: fn(Extent) -> usize| {
            let place = |index: u32| unknown(Unknown::at(index as usize)).index() as u32;
            let entries = spans().flat_map(|[from, to]| &all.entries[end(from)..end(to)]);
            Stamps {
                entries: entries.map(|&(row, column, value)| (place(row), place(column), value)).collect(),
            }
        };
        let is_kept = |unknown: Unknown| self.kinds[unknown.index()].element().is_some_and(|id| keeps(id.0));
        let paths = |all: &[Difference]| all.iter().copied().map(difference).collect();
        let state_variables =
            spans().flat_map(|[from, to]| &self.state_variables[from.state_variables..to.state_variables]);
        let excitations = self.excitations.iter().filter(|excitation| keeps(excitation.source.0));
        let capacitors = self.capacitors.iter().filter(|capacitor| keeps(capacitor.element.0));
        let lines = self.lines.iter().filter(|line| line.current.element().is_some_and(|id| keeps(id.0)));
        let taps = self.taps.iter().filter(|tap| is_kept(tap.current));
        Self {
            kinds: numbers.values(&self.kinds),
            g: stamps(&self.g, |extent| extent.g),
            c: stamps(&self.c, |extent| extent.c),
            excitations: excitations.map(|old| Excitation { rows: difference(old.rows), ..*old }).collect(),
            state_variables: state_variables
                .map(|old| StateVariable { reading: difference(old.reading), ..*old })
                .collect(),
            wiring: Wiring {
                conducting: paths(&self.wiring.conducting),
                driven: paths(&self.wiring.driven),
                sensed: paths(&self.wiring.sensed),
                ..Wiring::default()
            },
            capacitors: capacitors
                .map(|old| PlacedCapacitor { across: difference(old.across), ..*old })
                .collect(),
            lines: lines.map(|old| PlacedLine { ends: old.ends.map(difference), ..*old }).collect(),
            taps: taps
                .map(|old| PlacedTap {
                    across: difference(old.across),
                    current: unknown(old.current),
                    ..*old
                })
                .collect(),
            ..Self::default()
        }
    }

    /// Where each element's stamps start and end.
    fn spans(&self) -> impl Iterator<Item = [Extent; 2]> {
        self.extents.windows(2).map(|ends| [ends[0], ends[1]])
    }
}
