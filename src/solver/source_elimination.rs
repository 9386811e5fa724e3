//! Eliminates voltage sources from a symmetric matrix, by merging the nodes that they join into supernodes.
//!
//! A source is a current with no diagonal and at most two entries, which says `x[a] - x[b] = value`.
//! Sources form a forest; each tree is one unknown of the merged matrix, or none if it is grounded.

use super::pattern::Pattern;

/// Marks an unknown that is not in the merged matrix.
pub const GONE: u32 = u32::MAX;

/// A source, seen from the root of its tree: `x[child] = x[parent] + value / weight`.
struct SourceBranch {
    source: u32,
    child: u32,
    /// [`GONE`] for ground.
    parent: u32,
    weight: f64,
}

pub struct SourceElimination {
    /// Parents before children.
    ties: Vec<SourceBranch>,
    /// For each unknown, its place in the merged matrix.
    pub places: Vec<u32>,
    pub size: usize,
}

impl SourceElimination {
    /// `None` if sources form a loop.
    pub fn new(pattern: &Pattern, values: &[f64], is_voltage: &[bool]) -> Option<Self> {
        let size = pattern.size();
        let entries = |column| {
            pattern
                .places(column)
                .filter(|&place| values[place] != 0.0)
                .map(|place| (pattern.rows[place], values[place]))
        };
        let is_source: Vec<bool> = (0..size)
            .map(|column| {
                !is_voltage[column]
                    && entries(column).all(|entry| entry.0 as usize != column)
                    && entries(column).count() <= 2
            })
            .collect();
        let mut elimination = Self { ties: Vec::new(), places: vec![GONE; size], size: 0 };
        let mut seen = vec![false; size];
        for source in (0..size).filter(|&source| is_source[source] && entries(source).count() == 1) {
            let (child, weight) = entries(source).next()?;
            seen[source] = true;
            elimination.ties.push(SourceBranch { source: source as u32, child, parent: GONE, weight });
        }
        let (mut next_tie, mut roots) = (0, 0..size);
        loop {
            let (node, place) = if let Some(tie) = elimination.ties.get(next_tie) {
                next_tie += 1;
                (tie.child as usize, elimination.places.get(tie.parent as usize).copied().unwrap_or(GONE))
            } else if let Some(root) = roots.find(|&root| !seen[root] && !is_source[root]) {
                elimination.size += 1;
                (root, elimination.size as u32 - 1)
            } else {
                return seen.iter().all(|&seen| seen).then_some(elimination);
            };
            if std::mem::replace(&mut seen[node], true) || is_source[node] {
                return None;
            }
            elimination.places[node] = place;
            for (source, weight) in entries(node) {
                if is_source[source as usize] && !std::mem::replace(&mut seen[source as usize], true) {
                    let (child, _) = entries(source as usize).find(|&entry| entry.1 == -weight)?;
                    elimination.ties.push(SourceBranch {
                        source,
                        child,
                        parent: node as u32,
                        weight: -weight,
                    });
                }
            }
        }
    }

    /// Renumbers the merged unknowns; `order` lists their old places.
    pub fn reorder(&mut self, order: &[u32]) {
        let mut new_places = vec![0; self.size];
        order.iter().zip(0..).for_each(|(&old, new)| new_places[old as usize] = new);
        self.places
            .iter_mut()
            .filter(|place| **place != GONE)
            .for_each(|place| *place = new_places[*place as usize]);
    }

    /// Moves the right-hand side `b` to `merged`, and sets `x` to what the sources add to each node.
    pub fn gather(&self, pattern: &Pattern, values: &[f64], b: &[f64], x: &mut [f64], merged: &mut [f64]) {
        merged.fill(0.0);
        x.fill(0.0);
        let mut add = |unknown: usize, value: f64| {
            if let Some(sum) = merged.get_mut(self.places[unknown] as usize) {
                *sum += value;
            }
        };
        b.iter().enumerate().for_each(|(unknown, &value)| add(unknown, value));
        for tie in &self.ties {
            let offset = x.get(tie.parent as usize).unwrap_or(&0.0) + b[tie.source as usize] / tie.weight;
            if offset != 0.0 {
                x[tie.child as usize] = offset;
                pattern
                    .places(tie.child as usize)
                    .for_each(|place| add(pattern.rows[place] as usize, -values[place] * offset));
            }
        }
    }

    /// Adds the merged solution to `x`.
    pub fn scatter(&self, merged: &[f64], x: &mut [f64]) {
        for (x, &place) in x.iter_mut().zip(&self.places) {
            *x += merged.get(place as usize).unwrap_or(&0.0);
        }
    }

    /// Finds each source's current, from the leaves inward.
    pub fn find_currents(&self, pattern: &Pattern, values: &[f64], b: &[f64], x: &mut [f64]) {
        for tie in self.ties.iter().rev() {
            let drawn: f64 = pattern
                .places(tie.child as usize)
                .map(|place| values[place] * x[pattern.rows[place] as usize])
                .sum();
            x[tie.source as usize] = (b[tie.child as usize] - drawn) / tie.weight;
        }
    }
}
