//! The symbolic factorisation: the order of elimination and the tree of fronts, which depend only on the sparsity pattern.

use std::ops::Range;

use faer::Side;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use smallvec::SmallVec;

/// Two fronts merge if they would have at most so many columns, with at most this share of zeros.
const MERGING: &[(usize, f64)] = &[(4, 1.0), (8, 0.5), (16, 0.3), (48, 0.1), (usize::MAX, 0.03)];

/// What all matrices with the same entries share.
pub struct Pattern {
    /// The unknown that is eliminated at each step.
    pub(super) order: Vec<u32>,
    /// Each comes straight after its descendants. The last is the border.
    pub(super) fronts: Vec<Front>,
    /// For each front in turn, the later steps that its columns reach, rising.
    pub(super) below: Vec<u32>,
    /// For each of `below`, its row in the parent's front.
    pub(super) in_parent: Vec<u32>,
    /// For each entry, its place in the panels.
    pub(super) slots: Vec<u32>,
}

/// Consecutive steps that are taken together. Their columns of `L` are a column-major panel.
#[derive(Clone)]
pub(super) struct Front {
    pub steps: Range<usize>,
    /// In [`Pattern::below`].
    pub below: Range<usize>,
    pub panel_start: usize,
    pub parent: Option<usize>,
    pub children: usize,
}

impl Front {
    pub fn width(&self) -> usize {
        self.steps.len()
    }

    pub fn height(&self) -> usize {
        self.steps.len() + self.below.len()
    }

    pub fn panel(&self) -> Range<usize> {
        self.panel_start..self.panel_start + self.width() * self.height()
    }

    pub fn multiplications(&self) -> f64 {
        ((self.height() as f64).powi(3) - (self.below.len() as f64).powi(3)) / 6.0
    }
}

impl Pattern {
    /// Each entry stands for its mirror image too, and repeats add up. The last `border` unknowns
    /// are not eliminated. `None` if the factors would have thousands of millions of entries.
    pub fn analyse(size: usize, border: usize, entries: &[(u32, u32)]) -> Option<Self> {
        let inner = size - border;
        let mut pattern = Self {
            order: Vec::new(),
            fronts: Vec::new(),
            below: Vec::new(),
            in_parent: Vec::new(),
            slots: Vec::new(),
        };
        if inner > 0 {
            let symbolic = order_by_degree(inner, entries)?;
            let SymbolicCholeskyRaw::Supernodal(tree) = symbolic.raw() else { return None };
            pattern.add_tree(tree, symbolic.perm()?.arrays().0, entries);
        }
        pattern.order.extend(inner as u32..size as u32);
        let (below, panel_start) = (pattern.below.len()..pattern.below.len(), pattern.stored());
        pattern.fronts.push(Front { steps: inner..size, below, panel_start, parent: None, children: 0 });
        u32::try_from(pattern.stored()).ok()?;
        pattern.link_children();
        pattern.place(entries);
        Some(pattern)
    }

    pub fn size(&self) -> usize {
        self.order.len()
    }

    /// How many numbers the factors hold.
    pub fn stored(&self) -> usize {
        self.fronts.last().map_or(0, |front| front.panel().end)
    }

    /// Of the pattern itself.
    pub fn bytes(&self) -> usize {
        let indices = self.order.len() + self.below.len() + self.in_parent.len() + self.slots.len();
        indices * size_of::<u32>() + size_of_val(&self.fronts[..])
    }

    /// In one factorisation.
    pub fn multiplications(&self) -> f64 {
        self.fronts.iter().map(Front::multiplications).sum()
    }

    /// The fronts that are eliminated, and that of the border.
    pub(super) fn split(&self) -> (&[Front], &Front) {
        let last = self.fronts.len() - 1;
        (&self.fronts[..last], &self.fronts[last])
    }

    /// Takes faer's supernodes, renumbered so that every subtree is one run of fronts, and gives
    /// each the rows of the border that its subtree touches.
    fn add_tree(&mut self, tree: &SymbolicSupernodalCholesky<u32>, order: &[u32], entries: &[(u32, u32)]) {
        let columns =
            |node: usize| tree.supernode_begin()[node] as usize..tree.supernode_end()[node] as usize;
        let (root, inner) = (tree.n_supernodes(), order.len() as u32);
        let owners: Vec<usize> = (0..root).flat_map(|node| columns(node).map(move |_| node)).collect();
        let parent =
            |node| tree.supernode(node).pattern().iter().min().map_or(root, |&row| owners[row as usize]);
        let parents: Vec<_> = (0..root).map(parent).collect();
        let sequence = postorder(&parents);
        let ranks = inverted(sequence.iter().copied().chain([root]), root + 1);
        let old_steps = || sequence.iter().flat_map(|&node| columns(node));
        let steps = inverted(old_steps(), order.len());
        self.order = old_steps().map(|column| order[column]).collect();

        let places = inverted(order.iter().map(|&unknown| unknown as usize), order.len());
        let mut touched = vec![SmallVec::<[u32; 4]>::new(); root + 1];
        for &(a, b) in entries.iter().filter(|&&(a, b)| (a < inner) != (b < inner)) {
            let rows = &mut touched[owners[places[a.min(b) as usize] as usize]];
            rows.extend((!rows.contains(&a.max(b))).then_some(a.max(b)));
        }
        for &node in &sequence {
            let (first, below_start) = (steps[columns(node).start] as usize, self.below.len());
            let mut border = std::mem::take(&mut touched[node]);
            border.sort_unstable();
            border.dedup();
            self.below.extend(tree.supernode(node).pattern().iter().map(|&row| steps[row as usize]));
            self.below[below_start..].sort_unstable();
            self.below.extend_from_slice(&border);
            touched[parents[node]].extend(border);
            self.fronts.push(Front {
                steps: first..first + columns(node).len(),
                below: below_start..self.below.len(),
                panel_start: self.stored(),
                parent: Some(ranks[parents[node]] as usize),
                children: 0,
            });
        }
    }

    fn link_children(&mut self) {
        for child in 0..self.fronts.len() {
            let Some(parent) = self.fronts[child].parent else { continue };
            self.fronts[parent].children += 1;
            for place in self.fronts[child].below.clone() {
                self.in_parent.push(self.row_in(&self.fronts[parent], self.below[place]) as u32);
            }
        }
    }

    fn row_in(&self, front: &Front, step: u32) -> usize {
        if front.steps.contains(&(step as usize)) {
            return step as usize - front.steps.start;
        }
        front.width() + self.below[front.below.clone()].partition_point(|&other| other < step)
    }

    fn place(&mut self, entries: &[(u32, u32)]) {
        let steps = inverted(self.order.iter().map(|&unknown| unknown as usize), self.size());
        let owners: Vec<&Front> =
            self.fronts.iter().flat_map(|front| front.steps.clone().map(move |_| front)).collect();
        let slot = |&(a, b): &(u32, u32)| {
            let (a, b) = (steps[a as usize], steps[b as usize]);
            let (column, front) = (a.min(b) as usize, owners[a.min(b) as usize]);
            (front.panel_start + (column - front.steps.start) * front.height() + self.row_in(front, a.max(b)))
                as u32
        };
        self.slots = entries.iter().map(slot).collect();
    }
}

/// Approximate minimum degree, and the supernodes that follow, for the first `size` unknowns.
fn order_by_degree(size: usize, entries: &[(u32, u32)]) -> Option<SymbolicCholesky<u32>> {
    let (starts, rows) = upper_triangle(size, entries);
    let matrix = SymbolicSparseColMatRef::new_unsorted_checked(size, size, &starts, None, &rows);
    let choices = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold(f64::NEG_INFINITY),
        supernodal_params: SymbolicSupernodalParams { relax: Some(MERGING) },
        ..Default::default()
    };
    factorize_symbolic_cholesky(matrix, Side::Upper, SymmetricOrdering::Amd, choices).ok()
}

/// The first `size` columns, compressed, with no repeats and a full diagonal.
fn upper_triangle(size: usize, entries: &[(u32, u32)]) -> (Vec<u32>, Vec<u32>) {
    let turned = || entries.iter().map(|&(a, b)| (a.min(b), a.max(b) as usize));
    let above = || turned().filter(|&(row, column)| (row as usize) < column && column < size);
    let mut ends = vec![0; size + 1];
    above().for_each(|(_, column)| ends[column + 1] += 1);
    (0..size).for_each(|column| ends[column + 1] += ends[column]);
    let mut repeated = vec![0; ends[size]];
    for (row, column) in above() {
        repeated[ends[column]] = row;
        ends[column] += 1;
    }
    let (mut starts, mut rows, mut seen_in, mut start) = (vec![0], Vec::new(), vec![usize::MAX; size], 0);
    for (column, &end) in ends[..size].iter().enumerate() {
        let is_new = |row: &&u32| std::mem::replace(&mut seen_in[**row as usize], column) != column;
        rows.extend(repeated[start..end].iter().filter(is_new));
        rows.push(column as u32);
        starts.push(rows.len() as u32);
        start = end;
    }
    (starts, rows)
}

/// The nodes of a tree, each straight after its descendants, but for the root, which is numbered
/// last. Parents come after their children.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let root = parents.len();
    let mut sizes = vec![1; root + 1];
    for (node, &parent) in parents.iter().enumerate() {
        sizes[parent] += sizes[node];
    }
    let (mut sequence, mut free_ends) = (vec![0; root], vec![root; root + 1]);
    for (node, &parent) in parents.iter().enumerate().rev() {
        free_ends[node] = free_ends[parent] - 1;
        sequence[free_ends[node]] = node;
        free_ends[parent] -= sizes[node];
    }
    sequence
}

/// The place of each number in a permutation.
fn inverted(permutation: impl Iterator<Item = usize>, size: usize) -> Vec<u32> {
    let mut places = vec![0; size];
    permutation.enumerate().for_each(|(place, number)| places[number] = place as u32);
    places
}
