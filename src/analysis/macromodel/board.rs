//! A projected board as a first-order system: groups of branches on dense rows.
//!
//! Above its band a projection does not have the board's many weak resonances, but a few strong ones
//! in their place, which would ring after every breakpoint of a signal as the board does not. So most of the
//! capacitance of each such mode is put behind a resistor: a Debye relaxation, which damps it by half
//! of critical. That keeps the model passive and its charge exact, and changes it by `(ω / ω_mode)³` in the band.

use std::ops::Range;

use num_complex::Complex64;
use rayon::prelude::*;

use super::branch::BranchModel;
use crate::analysis::boards::{Hybrid, ProjectedBoard};
use crate::board::material::{Band, Relaxation, Sheet};
use crate::board::mesh::{SeriesRlc, Shunt};
use crate::solver::dense::{Matrix, combine, square_root, symmetric_eigen};

/// Loss is fitted to this many times the band, by which the modes above it are damped anyway.
const LOSS_MARGIN: f64 = 2.0;
/// The share of a mode's capacitance that relaxes, and the mode's frequency over the rate that damps it most.
const RELAXING: f64 = 0.75;
const RELAXATION_TIME: f64 = std::f64::consts::SQRT_2;
/// Modes share a rate by octaves. Those further above the band than this hold no energy to speak of.
const MAX_OCTAVES: f64 = 7.0;

/// Branches with one model.
pub struct BranchGroup {
    pub model: BranchModel,
    pub branches: usize,
    /// The voltage across each branch: all for its first cavity, then all for the next.
    pub rows: Matrix<f64>,
    /// What each entry on or above the diagonal of the model's admittance adds to the nodal matrix,
    /// as a lower triangle, row after row.
    grams: Vec<((usize, usize), Vec<f64>)>,
}

impl BranchGroup {
    /// `branches` has a row for each, with a block of `size` weights for each cavity.
    fn new(model: BranchModel, branches: &[Vec<f64>], size: usize) -> Self {
        let of_cavity = |cavity: usize| {
            let weights = branches.iter().flat_map(|branch| &branch[cavity * size..][..size]);
            Matrix::new(branches.len(), size, weights.copied().collect())
        };
        let cavities: Vec<_> = (0..model.width).map(of_cavity).collect();
        let gram = |(a, b): (usize, usize)| {
            let mut gram = cavities[a].transposed_times(&cavities[b]);
            if a != b {
                gram.add_scaled(1.0, &gram.transposed());
            }
            ((a, b), (0..size).flat_map(|row| &gram.row(row)[..=row]).copied().collect())
        };
        let grams = (0..model.width).flat_map(|a| (a..model.width).map(move |b| (a, b))).map(gram).collect();
        let rows = cavities.into_iter().flat_map(Matrix::into_values).collect();
        Self {
            rows: Matrix::new(model.width * branches.len(), size, rows),
            branches: branches.len(),
            model,
            grams,
        }
    }

    pub fn states(&self) -> usize {
        self.model.states() * self.branches
    }
}

/// Its unknowns are those of the projection, and then the states of each group, state by state.
pub struct BoardSystem {
    pub groups: Vec<BranchGroup>,
    pub taps: Matrix<f64>,
    pub statics: usize,
}

/// A board at one frequency.
pub struct BoardSolution {
    pub hybrid: Hybrid,
    /// The projection's unknowns, for a unit value of each tap's current and each DC mode.
    pub voltages: Matrix<Complex64>,
}

impl BoardSystem {
    /// `None` if its matrices are not numbers.
    pub fn new(board: &ProjectedBoard, shunts: &[Shunt], band: Band) -> Option<Self> {
        let (size, loss_band) = (board.size(), Band { highest: LOSS_MARGIN * band.highest, ..band });
        let of_sheet = |(sheet, gram): &(Sheet, Matrix<f64>)| {
            BranchGroup::new(BranchModel::sheet(&sheet.fit(loss_band)), &square_root(gram.clone()), size)
        };
        let mut groups: Vec<_> = board.sheets.par_iter().with_max_len(1).map(of_sheet).collect();
        let copper = nodal_matrix(&groups, size, band.highest.into())?.map(|siemens| siemens.re);
        let mut capacitance = Matrix::zeros(size, size);
        for (filling, areas) in &board.fillings {
            let fit = filling.fit(loss_band);
            capacitance.add_scaled(fit.instant, areas);
            if !fit.poles.is_empty() {
                let model = BranchModel::dielectric(0.0, &fit.poles);
                groups.push(BranchGroup::new(model, &square_root(areas.clone()), size));
            }
        }
        groups.extend(damped_capacitance(&capacitance, copper, band.highest)?);
        let mut alike: Vec<(SeriesRlc, Vec<Vec<f64>>)> = Vec::new();
        for (index, shunt) in shunts.iter().enumerate() {
            let row = board.shunts.row(index).to_vec();
            match alike.iter_mut().find(|known| known.0 == shunt.branch) {
                Some(known) => known.1.push(row),
                None => alike.push((shunt.branch, vec![row])),
            }
        }
        for (branch, mut rows) in alike {
            if rows.len() > size {
                let all = Matrix::new(rows.len(), size, rows.concat());
                rows = square_root(all.transposed_times(&all));
            }
            groups.push(BranchGroup::new(BranchModel::shunt(branch), &rows, size));
        }
        groups.retain(|group| group.branches > 0);
        Some(Self { groups, taps: board.taps.clone(), statics: board.statics })
    }

    /// The count of the projection's unknowns.
    pub fn size(&self) -> usize {
        self.taps.columns()
    }

    /// The count of all unknowns.
    pub fn order(&self) -> usize {
        self.size() + self.groups.iter().map(BranchGroup::states).sum::<usize>()
    }

    /// Each group with the places of its states among the unknowns.
    pub fn placed_groups(&self) -> impl Iterator<Item = (&BranchGroup, Range<usize>)> {
        self.groups.iter().scan(self.size(), |end, group| {
            *end += group.states();
            Some((group, *end - group.states()..*end))
        })
    }

    pub fn solve(&self, s: Complex64) -> Option<BoardSolution> {
        let (size, taps) = (self.size(), self.taps.rows());
        let (nodal, inner, border) =
            (nodal_matrix(&self.groups, size, s)?, size - self.statics, taps + self.statics);
        // The taps' currents, then the DC modes, each against one of the projection's unknowns.
        let coupling = |unknown: usize, side: usize| match side.checked_sub(taps) {
            None => (-self.taps[(side, unknown)]).into(),
            Some(pattern) => nodal[(unknown, inner + pattern)],
        };
        let inward = Matrix::from_fn(inner, border, coupling);
        let solved = nodal.block(0..inner, 0..inner).solve(&inward)?.map(|value| -value);
        let mut schur_complement = Matrix::from_fn(border, border, |a, b| {
            a.max(b).checked_sub(taps).map_or(Complex64::ZERO, |pattern| coupling(inner + pattern, a.min(b)))
        });
        schur_complement.add_scaled(1.0, &inward.transposed_times(&solved));
        let voltages = Matrix::from_fn(size, border, |unknown, side| match unknown.checked_sub(inner) {
            None => solved[(unknown, side)],
            Some(pattern) => f64::from(side == taps + pattern).into(),
        });
        Some(BoardSolution { hybrid: Hybrid::from_schur_complement(taps, &schur_complement), voltages })
    }

    /// All unknowns, given those of the projection.
    pub fn complete(&self, s: Complex64, voltages: &Matrix<Complex64>) -> Option<Vec<Complex64>> {
        let mut values = voltages.values().to_vec();
        for group in &self.groups {
            let across = group.rows.times_complex(voltages).with_rows(group.model.width);
            values.extend(group.model.solve(s)?.1.times(&across).into_values());
        }
        Some(values)
    }
}

fn nodal_matrix(groups: &[BranchGroup], size: usize, s: Complex64) -> Option<Matrix<Complex64>> {
    let mut terms = Vec::new();
    for group in groups {
        let admittance = group.model.solve(s)?.0;
        terms.extend(group.grams.iter().map(|(entry, gram)| (admittance[*entry], &gram[..])));
    }
    let lower = combine(&terms, size * (size + 1) / 2);
    Some(Matrix::from_fn(size, size, |a, b| lower[a.max(b) * (a.max(b) + 1) / 2 + a.min(b)]))
}

/// `capacitance` as one capacitor for each mode that it has with the copper, those above `band` damped.
/// `copper` is the copper's nodal matrix at the real frequency `band`.
fn damped_capacitance(
    capacitance: &Matrix<f64>,
    mut copper: Matrix<f64>,
    band: f64,
) -> Option<Vec<BranchGroup>> {
    let (size, rows) = (copper.rows(), square_root(capacitance.clone()));
    let rows = Matrix::new(rows.len(), size, rows.concat());
    copper.add_scaled(band, capacitance);
    // Each eigenvalue is `band / (ω² + band²)` for a mode at `ω`.
    let (eigenvalues, mixes) = symmetric_eigen(&rows.times(&copper.solve(&rows.transposed())?))?;
    let modes = mixes.transposed_times(&rows);
    let octave = |mode: usize| {
        let above_band = ((band * eigenvalues[mode].max(0.0)).recip() - 1.0).sqrt();
        (above_band > 1.0).then(|| above_band.log2().floor().min(MAX_OCTAVES))
    };
    let group = |alike: &[usize]| {
        let model = octave(alike[0]).map_or(BranchModel::dielectric(1.0, &[]), |octave| {
            let rate = band * (octave + 0.5).exp2() / RELAXATION_TIME;
            BranchModel::dielectric(1.0 - RELAXING, &[Relaxation { rate, strength: RELAXING }])
        });
        BranchGroup::new(model, &alike.iter().map(|&mode| modes.row(mode).to_vec()).collect::<Vec<_>>(), size)
    };
    Some((0..modes.rows()).collect::<Vec<_>>().chunk_by(|&a, &b| octave(a) == octave(b)).map(group).collect())
}
