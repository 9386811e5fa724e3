//! Finds nodes and elements by the names that the circuit already holds. With no keys of its own, the
//! table of a large grid stays in the processor's cache.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::circuit::{Circuit, ElementId, Node};

pub(super) trait Named: Copy {
    fn name(self, circuit: &Circuit) -> &str;
}

impl Named for Node {
    fn name(self, circuit: &Circuit) -> &str {
        circuit.node_name(self)
    }
}

impl Named for ElementId {
    fn name(self, circuit: &Circuit) -> &str {
        &circuit.element(self).name
    }
}

pub(super) struct Index<Id> {
    ids: HashTable<Id>,
    hasher: RandomState,
}

impl<Id: Named> Default for Index<Id> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<Id: Named> Index<Id> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self { ids: HashTable::with_capacity(capacity), hasher: RandomState::default() }
    }

    pub fn get(&self, circuit: &Circuit, name: &str) -> Option<Id> {
        self.ids.find(self.hasher.hash_one(name), |id| id.name(circuit) == name).copied()
    }

    /// Its name must be new.
    pub fn insert(&mut self, circuit: &Circuit, id: Id) {
        let hash = |id: &Id| self.hasher.hash_one(id.name(circuit));
        self.ids.insert_unique(hash(&id), id, hash);
    }

    pub fn names<'a>(&'a self, circuit: &'a Circuit) -> impl Iterator<Item = &'a str> {
        self.ids.iter().map(|id| id.name(circuit))
    }
}
