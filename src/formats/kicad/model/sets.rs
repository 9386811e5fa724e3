//! What tracing copper asks of disjoint sets.

pub use crate::solver::sets::Sets;

impl Sets {
    pub fn join_all(&mut self, members: impl IntoIterator<Item = usize>) {
        let mut members = members.into_iter();
        let Some(first) = members.next() else { return };
        members.for_each(|member| self.join(first, member));
    }

    pub fn are_joined(&mut self, a: usize, b: usize) -> bool {
        self.find(a) == self.find(b)
    }
}
