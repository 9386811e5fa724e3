//! A network of leads, and its reduction to the nodes that matter.

use std::collections::{BTreeMap, BTreeSet};

use super::lead::Lead;

pub type Node = usize;

/// Eliminating a node with more neighbours would add leads.
const MAX_ARMS: usize = 3;

#[derive(Default)]
pub struct Graph {
    neighbours: BTreeMap<Node, BTreeMap<Node, Lead>>,
}

impl Graph {
    pub fn add(&mut self, a: Node, b: Node, lead: Lead) {
        if a != b {
            for (from, to) in [(a, b), (b, a)] {
                let arms = self.neighbours.entry(from).or_default();
                arms.entry(to).and_modify(|old| *old = old.beside(lead)).or_insert(lead);
            }
        }
    }

    pub fn arms(&self, node: Node) -> Vec<(Node, Lead)> {
        self.neighbours.get(&node).into_iter().flatten().map(|(&end, &lead)| (end, lead)).collect()
    }

    pub fn remove(&mut self, node: Node) {
        for end in self.neighbours.remove(&node).unwrap_or_default().into_keys() {
            self.neighbours.entry(end).or_default().remove(&node);
        }
    }

    /// Turns stars into meshes, stubs first and then chains, so that most of the work is exact.
    pub fn reduce(&mut self, kept: &BTreeSet<Node>) {
        for max_arms in 1..=MAX_ARMS {
            let mut waiting: Vec<_> = self.neighbours.keys().copied().collect();
            while let Some(node) = waiting.pop() {
                if kept.contains(&node) || self.neighbours.get(&node).is_none_or(|arms| arms.len() > max_arms)
                {
                    continue;
                }
                let (ends, arms): (Vec<_>, Vec<_>) = self.arms(node).into_iter().unzip();
                self.remove(node);
                for (a, b) in (0..ends.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                    self.add(ends[a], ends[b], arms[a].across_star(arms[b], &arms));
                }
                waiting.extend(ends);
            }
        }
    }

    pub fn leads(&self) -> impl Iterator<Item = ([Node; 2], Lead)> {
        self.neighbours.iter().flat_map(|(&a, arms)| arms.range(..a).map(move |(&b, &lead)| ([a, b], lead)))
    }
}

#[cfg(test)]
mod tests {
    use super::{Graph, Lead};

    #[test]
    fn an_unbalanced_bridge_reduces_to_its_known_resistance() {
        let mut graph = Graph::default();
        for (a, b, ohms) in [(0, 2, 1.0), (0, 3, 2.0), (2, 1, 2.0), (3, 1, 1.0), (2, 3, 1.0), (3, 4, 9.0)] {
            graph.add(a, b, Lead { ohms, henries: 2.0 * ohms });
        }
        graph.reduce(&[0, 1].into());
        let leads: Vec<_> = graph.leads().collect();
        let [([1, 0], lead)] = leads[..] else { panic!("{leads:?}") };
        assert!((lead.ohms - 1.4).abs() < 1e-12 && (lead.henries - 2.8).abs() < 1e-12, "{lead:?}");
    }
}
