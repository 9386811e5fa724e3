//! The impedance between ports, as parts come and go across them.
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

/// An impedance matrix at many points, each a frequency at one step of the deck.
#[derive(Clone, Debug)]
pub struct Impedances {
    ports: usize,
    points: usize,
    /// All points of one entry lie together.
    values: Vec<Complex64>,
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
        let entries = matrices[0].len();
        let values =
            (0..entries).flat_map(|entry| matrices.iter().map(move |matrix| matrix[entry])).collect();
        Self { ports: entries.isqrt(), points: matrices.len(), values }
    }

    /// With the other ports left open.
    pub fn among(&self, ports: &[usize]) -> Self {
        let entries = ports.iter().flat_map(|&row| ports.iter().map(move |&column| self.entry(row, column)));
        Self { ports: ports.len(), points: self.points, values: entries.collect::<Vec<_>>().concat() }
    }

    pub fn at_points(&self, points: &[usize]) -> Self {
        let values =
            self.values.chunks_exact(self.points).flat_map(|entry| points.iter().map(|&point| entry[point]));
        Self { ports: self.ports, points: points.len(), values: values.collect() }
    }

    /// Adds the points of `other` after its own.
    pub fn append(&mut self, other: &Self) {
        let entries = self.values.chunks_exact(self.points).zip(other.values.chunks_exact(other.points));
        self.values = entries.flat_map(|(own, more)| own.iter().chain(more)).copied().collect();
        self.points += other.points;
    }

    pub fn points(&self) -> usize {
        self.points
    }

    /// The count of values, which is what [`Self::connect`] costs.
    pub fn size(&self) -> usize {
        self.values.len()
    }

    pub fn entry(&self, row: usize, column: usize) -> &[Complex64] {
        &self.values[(row * self.ports + column) * self.points..][..self.points]
    }

    /// Puts an admittance, given at each point, across `port`.
    pub fn connect(&mut self, port: usize, siemens: impl Fn(usize) -> Complex64) {
        let gains = self.entry(port, port).iter().enumerate().map(|(point, &own)| gain(siemens(point), own));
        let gains: Vec<_> = gains.collect();
        let length = self.ports * self.points;
        let pivot_row = &self.values[port * length..][..length];
        let scaled: Vec<_> =
            pivot_row.iter().zip(gains.iter().cycle()).map(|(value, gain)| value * gain).collect();
        let mut towards = vec![Complex64::ZERO; self.points];
        for row in self.values.chunks_exact_mut(length) {
            towards.copy_from_slice(&row[port * self.points..][..self.points]);
            for (entry, back) in row.chunks_exact_mut(self.points).zip(scaled.chunks_exact(self.points)) {
                for ((value, towards), back) in entry.iter_mut().zip(&towards).zip(back) {
                    *value -= towards * back;
                }
            }
        }
    }

    /// As [`Self::connect`] on the last port, which is then dropped.
    pub fn terminate_last(&mut self, siemens: impl Fn(usize) -> Complex64) {
        let last = self.ports - 1;
        let own = self.entry(last, last).iter().enumerate();
        let gains: Vec<_> = own.map(|(point, &own)| gain(siemens(point), own)).collect();
        let mut values = Vec::with_capacity(last * last * self.points);
        for row in 0..last {
            let towards: Vec<_> =
                self.entry(row, last).iter().zip(&gains).map(|(z, gain)| z * gain).collect();
            for column in 0..last {
                let terms = self.entry(row, column).iter().zip(&towards).zip(self.entry(last, column));
                values.extend(terms.map(|((value, towards), back)| value - towards * back));
            }
        }
        (self.ports, self.values) = (last, values);
    }

    /// What `Z(port, port)` would be with a load or two, on different ports.
    pub fn own_with(&self, port: usize, point: usize, first: Load, second: Option<Load>) -> Complex64 {
        let plain =
            |row: usize, column: usize| self.values[(row * self.ports + column) * self.points + point];
        let first_gain = gain(first.siemens, plain(first.port, first.port));
        let loaded = |row, column| {
            plain(row, column) - plain(row, first.port) * first_gain * plain(first.port, column)
        };
        let Some(Load { port: other, siemens }) = second else { return loaded(port, port) };
        loaded(port, port) - loaded(port, other) * gain(siemens, loaded(other, other)) * loaded(other, port)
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
        let bare = Matrix::from_fn(4, 4, |row, column| draw() + f64::from(row == column));
        let loads = [1, 3].map(|port| Load { port, siemens: draw() });
        let mut admittance = bare.inverse().unwrap();
        loads.iter().for_each(|load| admittance[(load.port, load.port)] += load.siemens);
        let wanted = admittance.inverse().unwrap();

        let mut impedances = Impedances::new(&[vec![Complex64::ONE; 16], bare.values().to_vec()]);
        assert!((impedances.own_with(0, 1, loads[0], Some(loads[1])) - wanted[(0, 0)]).norm() < 1e-12);
        let mut terminated = impedances.among(&[0, 2, 1, 3]);
        loads.iter().rev().for_each(|load| terminated.terminate_last(|_| load.siemens));
        assert!((terminated.entry(1, 0)[1] - wanted[(2, 0)]).norm() < 1e-12);
        loads.iter().for_each(|load| impedances.connect(load.port, |_| load.siemens));
        assert!((impedances.among(&[2, 1]).at_points(&[1]).entry(0, 1)[0] - wanted[(2, 1)]).norm() < 1e-12);
        loads.iter().for_each(|load| impedances.connect(load.port, |_| -load.siemens));
        assert!((impedances.entry(3, 0)[1] - bare[(3, 0)]).norm() < 1e-12);
    }
}
