//! Work that is kept for the other runs of a study, and for the later analyses of one run.
//!
//! Runs come in any order, on any thread and in any shard. So a value in a [`Store`] must be a pure
//! function of its key, and no choice may depend on whether it is there: a miss costs only time.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::board::Board;

const MAX_BYTES: usize = 256 << 20;
/// The largest value that the planner counts on finding again.
pub(super) const MAX_SHARED_BYTES: usize = MAX_BYTES / 2;
/// The largest share of the free memory that a store takes.
const MEMORY_SHARE: u64 = 8;
/// Keys are compared one by one.
const MAX_ENTRIES: usize = 32;

type Erased = Arc<dyn Any + Send + Sync>;

struct Entry {
    key: Erased,
    value: Erased,
    bytes: usize,
}

/// Values of any type under keys of any type. Clones share them, and the least recently used go first.
#[derive(Clone)]
pub struct Store {
    /// The most recently used first.
    entries: Arc<Mutex<VecDeque<Entry>>>,
    max_bytes: usize,
}

impl Store {
    /// For a command that may use `memory` bytes, if that is known.
    pub fn new(memory: Option<u64>) -> Self {
        let share = memory.map_or(u64::MAX, |memory| memory / MEMORY_SHARE);
        Self { entries: Arc::default(), max_bytes: share.min(MAX_BYTES as u64) as usize }
    }

    /// The value under `key`. `build` makes it if need be, and gives the bytes that it and its key hold.
    pub fn get_or_build<K, V, E>(
        &self,
        key: K,
        build: impl FnOnce() -> Result<(V, usize), E>,
    ) -> Result<Arc<V>, E>
    where
        K: PartialEq + Any + Send + Sync,
        V: Any + Send + Sync,
    {
        if let Some(value) = self.find(|other: &K| *other == key) {
            return Ok(value);
        }
        // Nobody waits for a build: a thread that waits inside one may take up another run, which
        // would then wait for itself. Two threads may both build, and get the same.
        let (value, bytes) = build()?;
        let value = Arc::new(value);
        self.insert(key, Arc::clone(&value), bytes);
        Ok(value)
    }

    /// The most recently used value whose key suits.
    pub(super) fn find<K: Any, V: Any + Send + Sync>(&self, suits: impl Fn(&K) -> bool) -> Option<Arc<V>> {
        let mut entries = self.entries();
        let is_match = |entry: &Entry| entry.value.is::<V>() && entry.key.downcast_ref().is_some_and(&suits);
        let place = entries.iter().position(is_match)?;
        let entry = entries.remove(place)?;
        let value = Arc::clone(&entry.value);
        entries.push_front(entry);
        value.downcast().ok()
    }

    pub(super) fn insert<K, V>(&self, key: K, value: Arc<V>, bytes: usize)
    where
        K: PartialEq + Any + Send + Sync,
        V: Any + Send + Sync,
    {
        if bytes > self.max_bytes {
            return;
        }
        let mut entries = self.entries();
        entries.retain(|entry| !(entry.value.is::<V>() && entry.key.downcast_ref() == Some(&key)));
        entries.push_front(Entry { key: Arc::new(key), value, bytes });
        let mut held = 0;
        let fitting = entries.iter().take(MAX_ENTRIES).take_while(|entry| {
            held += entry.bytes;
            held <= self.max_bytes
        });
        let count = fitting.count();
        entries.truncate(count);
    }

    fn entries(&self) -> MutexGuard<'_, VecDeque<Entry>> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for Store {
    fn default() -> Self {
        Self::new(None)
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Store").field("max_bytes", &self.max_bytes).finish_non_exhaustive()
    }
}

/// What one run may reuse, and what it knows of the work that could reuse its own.
#[derive(Debug, Default)]
pub struct Cache {
    /// Of the whole study.
    pub shared: Store,
    /// What this run has used. Its analyses come in a fixed order, so choices may depend on this.
    pub(super) own: Store,
    /// The sweeps that this run expects after its first, inside the same band.
    pub(super) later_sweeps: usize,
    /// At the study's first step, with every value at its nominal.
    nominal_boards: Vec<Arc<Board>>,
    /// Steps times trials, over all shards.
    runs: usize,
}

/// How a run's board is shared with the other runs of its study.
pub struct Sharing {
    /// Those that are taken to have the same board, but for the values of `varied_shunts`.
    pub runs: usize,
    /// Rising indices into the mesh's shunts.
    pub varied_shunts: Vec<usize>,
}

impl Cache {
    /// For one of the `runs` of a study.
    pub fn new(shared: Store, nominal_boards: &[Arc<Board>], runs: usize) -> Self {
        Self { shared, nominal_boards: nominal_boards.to_vec(), runs, ..Self::default() }
    }

    pub fn expecting(self, later_sweeps: usize) -> Self {
        Self { later_sweeps, ..self }
    }

    /// A board that is the nominal one, but for the values of some shunts, is taken to be so in every run.
    pub fn sharing(&self, board: &Board) -> Sharing {
        let mut nominal = self.nominal_boards.iter().filter(|nominal| nominal.name == board.name);
        match nominal.find_map(|nominal| board.mesh.differing_shunts(&nominal.mesh)) {
            Some(varied_shunts) => Sharing { runs: self.runs.max(1), varied_shunts },
            None => Sharing { runs: 1, varied_shunts: Vec::new() },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the value had to be built.
    fn misses<K: PartialEq + Any + Send + Sync>(store: &Store, key: K, bytes: usize) -> bool {
        let mut is_built = false;
        let build = || {
            is_built = true;
            Ok::<_, ()>(((), bytes))
        };
        store.get_or_build(key, build).unwrap();
        is_built
    }

    #[test]
    fn the_least_recently_used_value_makes_room() {
        let store = Store::new(Some(100 * MEMORY_SHARE));
        assert!(misses(&store, 1, 40) && misses(&store, 2, 40) && !misses(&store.clone(), 1, 40));
        assert!(misses(&store, 1_u8, 40), "a key of another type is another key");
        assert!(!misses(&store, 1, 40) && misses(&store, 2, 40));
        assert!(misses(&store, 3, 101) && misses(&store, 3, 101) && !misses(&store, 2, 40));
    }
}
