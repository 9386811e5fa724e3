//! The impedance between ports as parts come and go, by Sherman-Morrison rank-one updates.
//!
//! An admittance `y` across port `k` changes the whole matrix by rank one:
//!
//! ```text
//! Z'(i,j) = Z(i,j) - Z(i,k) g Z(k,j)        g = y / (1 + y Z(k,k))
//! ```
//!
//! A negative `y` takes a part off again. One entry after one or two such changes needs only a few
//! others, so a change is cheap to try and only costs the square of the ports to keep.

use num_complex::Complex64;

use crate::solver::vectorised;

/// `Z(i,j)` and `Z(j,i)` are one if they differ by no more than this share.
const RECIPROCITY_TOLERANCE: f64 = 1e-9;

/// An impedance matrix at many points, each a frequency at one step of the deck.
#[derive(Clone, Debug)]
pub struct Impedances {
    ports: usize,
    points: usize,
    storage: Storage,
    /// All points of one entry lie together.
    values: Vec<Complex64>,
}

/// Which entries are kept, row after row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Storage {
    Full,
    /// Of a reciprocal circuit, which halves the work of every change.
    LowerTriangle,
}

impl Storage {
    fn entries(self, ports: usize) -> impl Iterator<Item = (usize, usize)> {
        let width = move |row: usize| if self == Self::Full { ports } else { row + 1 };
        (0..ports).flat_map(move |row| (0..width(row)).map(move |column| (row, column)))
    }

    #[inline(always)]
    fn place(self, ports: usize, row: usize, column: usize) -> usize {
        match self {
            Self::Full => row * ports + column,
            Self::LowerTriangle if row >= column => row * (row + 1) / 2 + column,
            Self::LowerTriangle => column * (column + 1) / 2 + row,
        }
    }
}

/// An admittance across a port.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub port: usize,
    pub siemens: Complex64,
}

impl Impedances {
    /// From a row-major matrix for each point, of which there is at least one.
    pub fn new(matrices: &[Vec<Complex64>]) -> Self {
        let ports = matrices[0].len().isqrt();
        let is_symmetric = |matrix: &Vec<Complex64>| {
            Storage::LowerTriangle.entries(ports).all(|(row, column)| {
                let z = |row: usize, column: usize| matrix[row * ports + column];
                let scale = z(row, row).l1_norm().min(z(column, column).l1_norm());
                (z(row, column) - z(column, row)).l1_norm() <= RECIPROCITY_TOLERANCE * scale
            })
        };
        let storage = if matrices.iter().all(is_symmetric) { Storage::LowerTriangle } else { Storage::Full };
        Self::build(ports, matrices.len(), storage, |row, column, values| {
            values.extend(matrices.iter().map(|matrix| matrix[row * ports + column]))
        })
    }

    /// `extend` adds the points of the entry in a row and a column.
    fn build(
        ports: usize,
        points: usize,
        storage: Storage,
        extend: impl Fn(usize, usize, &mut Vec<Complex64>),
    ) -> Self {
        let mut values = Vec::with_capacity(storage.entries(ports).count() * points);
        storage.entries(ports).for_each(|(row, column)| extend(row, column, &mut values));
        Self { ports, points, storage, values }
    }

    /// With the other ports left open.
    pub fn among(&self, ports: &[usize]) -> Self {
        Self::build(ports.len(), self.points, self.storage, |row, column, values| {
            values.extend_from_slice(self.entry(ports[row], ports[column]))
        })
    }

    pub fn at_points(&self, points: &[usize]) -> Self {
        Self::build(self.ports, points.len(), self.storage, |row, column, values| {
            let entry = self.entry(row, column);
            values.extend(points.iter().map(|&point| entry[point]))
        })
    }

    /// Adds the points of `other` after its own.
    pub fn append(&mut self, other: &Self) {
        let storage = if self.storage == other.storage { self.storage } else { Storage::Full };
        *self = Self::build(self.ports, self.points + other.points, storage, |row, column, values| {
            values.extend(self.entry(row, column).iter().chain(other.entry(row, column)))
        });
    }

    pub fn points(&self) -> usize {
        self.points
    }

    /// The count of values in the whole matrix, by which [`Self::connect`] costs.
    pub fn size(&self) -> usize {
        self.ports * self.ports * self.points
    }

    pub fn entry(&self, row: usize, column: usize) -> &[Complex64] {
        &self.values[self.storage.place(self.ports, row, column) * self.points..][..self.points]
    }

    /// Puts an admittance, given at each point, across `port`.
    pub fn connect(&mut self, port: usize, siemens: impl Fn(usize) -> Complex64) {
        let own = self.entry(port, port).iter().enumerate();
        let gains: Vec<_> = own.map(|(point, &own)| gain(siemens(point), own)).collect();
        let (mut towards, mut back) = (Vec::new(), Vec::new());
        for other in 0..self.ports {
            towards.extend_from_slice(self.entry(other, port));
            back.extend(self.entry(port, other).iter().zip(&gains).map(|(value, gain)| value * gain));
        }
        let Self { ports, points, storage, ref mut values } = *self;
        vectorised(
            #[inline(always)]
            || {
                for (entry, (row, column)) in values.chunks_exact_mut(points).zip(storage.entries(ports)) {
                    let factors =
                        towards[row * points..][..points].iter().zip(&back[column * points..][..points]);
                    for (value, (towards, back)) in entry.iter_mut().zip(factors) {
                        *value -= towards * back;
                    }
                }
            },
        );
    }

    /// As [`Self::connect`] on the last port, which is then dropped.
    pub fn terminate_last(&mut self, siemens: impl Fn(usize) -> Complex64) {
        self.connect(self.ports - 1, siemens);
        match self.storage {
            Storage::Full => *self = self.among(&(0..self.ports - 1).collect::<Vec<_>>()),
            Storage::LowerTriangle => {
                self.values.truncate(self.values.len() - self.ports * self.points);
                self.ports -= 1;
            }
        }
    }

    /// What `|Z(port, port)|` would be with a load or two, on different ports.
    ///
    /// The search spends its time here, so the loads' equations are solved by Cramer's rule, with one real division.
    #[inline(always)]
    pub fn ohms_with(&self, port: usize, point: usize, first: Load, second: Option<Load>) -> f64 {
        let z = |row: usize, column: usize| {
            self.values[self.storage.place(self.ports, row, column) * self.points + point]
        };
        let (a, ya) = (first.port, first.siemens);
        let own_a = 1.0 + ya * z(a, a);
        let (determinant, drop) = match second {
            None => (own_a, z(port, a) * ya * z(a, port)),
            Some(Load { port: b, siemens: yb }) => {
                let (own_b, ab, ba) = (1.0 + yb * z(b, b), z(a, b) * yb, z(b, a) * ya);
                let volts_a = own_b * z(a, port) - ab * z(b, port);
                let volts_b = own_a * z(b, port) - ba * z(a, port);
                (own_a * own_b - ab * ba, z(port, a) * ya * volts_a + z(port, b) * yb * volts_b)
            }
        };
        ((z(port, port) * determinant - drop).norm_sqr() / determinant.norm_sqr()).sqrt()
    }
}

fn gain(siemens: Complex64, own: Complex64) -> Complex64 {
    siemens / (1.0 + siemens * own)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::dense::Matrix;

    #[test]
    fn loads_agree_with_inverting_the_admittance_matrix() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut draw = || Complex64::new(random.f64(), random.f64() - 0.5);
        let general = Matrix::from_fn(4, 4, |row, column| draw() + f64::from(row == column));
        let reciprocal = Matrix::from_fn(4, 4, |row, column| general[(row.min(column), row.max(column))]);
        let loads = [1, 3].map(|port| Load { port, siemens: draw() });
        check_loads(&general, loads, Storage::Full);
        check_loads(&reciprocal, loads, Storage::LowerTriangle);
    }

    fn check_loads(bare: &Matrix<Complex64>, loads: [Load; 2], storage: Storage) {
        let mut admittance = bare.inverse().unwrap();
        loads.iter().for_each(|load| admittance[(load.port, load.port)] += load.siemens);
        let wanted = admittance.inverse().unwrap();

        let mut impedances = Impedances::new(&[vec![Complex64::ONE; 16]]);
        impedances.append(&Impedances::new(&[bare.values().to_vec()]));
        assert_eq!(impedances.storage, storage);
        assert!((impedances.ohms_with(0, 1, loads[0], Some(loads[1])) - wanted[(0, 0)].norm()).abs() < 1e-12);
        let mut terminated = impedances.among(&[0, 2, 1, 3]);
        loads.iter().rev().for_each(|load| terminated.terminate_last(|_| load.siemens));
        assert!((terminated.entry(1, 0)[1] - wanted[(2, 0)]).norm() < 1e-12);
        loads.iter().for_each(|load| impedances.connect(load.port, |_| load.siemens));
        assert!((impedances.among(&[2, 1]).at_points(&[1]).entry(0, 1)[0] - wanted[(2, 1)]).norm() < 1e-12);
        loads.iter().for_each(|load| impedances.connect(load.port, |_| -load.siemens));
        assert!((impedances.entry(3, 0)[1] - bare[(3, 0)]).norm() < 1e-12);
    }
}
