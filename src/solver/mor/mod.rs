//! Model order reduction (MOR) of a large symmetric network, by Galerkin projection on a rational Krylov basis.
//!
//! The matrix is an affine sum: fixed real matrices `Aₖ`, each times a function `fₖ` of the complex frequency
//! `s`. Its last unknowns, `b`, are the *border*, and the answer is the Schur complement on those once the
//! inner ones, `i`, are eliminated. That is found exactly at one frequency, or from a small model at many.
//!
//! ```text
//! A(s) = Σ fₖ(s) Aₖ,        S(s) = A_bb − A_bi A_ii⁻¹ A_ib
//! ```

mod affine;
mod basis;
mod excitation;
mod greedy;
mod local;
mod model;
mod projection;
mod seed;
mod sketch;
mod sweep;
mod system;

pub use affine::AffineTerm;
pub use excitation::{Excitation, Response, Termination};
pub use greedy::ReductionStats;
pub use model::ReducedModel;
pub use projection::Solution;
pub use sweep::{BASIS_BYTES, BandSize, Frequencies};
pub use system::{AffineSystem, FACTOR_BYTES, Unknowns};

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;
    use std::sync::Mutex;

    use num_complex::Complex64;

    use super::*;
    use crate::solver::dense::Matrix;
    use crate::solver::sparse::CsrBuilder;

    const SIDE: u32 = 16;

    /// A lossy grid with resonances from about 1 Hz up, and ports at two nodes.
    fn grid() -> AffineSystem {
        let nodes = SIDE * SIDE;
        let unknowns = Unknowns { plain: nodes as usize, hidden: 0, ports: 2, statics: 0 };
        let rows = |rows: Vec<Vec<(u32, f64)>>| {
            let mut list = CsrBuilder::default();
            rows.into_iter().for_each(|mut row| list.push(&mut row));
            list.finish(unknowns.all())
        };
        let along = (0..nodes).filter(|node| node % SIDE > 0).map(|node| vec![(node, 1.0), (node - 1, -1.0)]);
        let links: Vec<_> =
            along.chain((SIDE..nodes).map(|node| vec![(node, 1.0), (node - SIDE, -1.0)])).collect();
        let cells = rows((0..nodes).map(|node| vec![(node, 1.0)]).collect());
        let ports = rows([19, nodes, 200, nodes + 1].map(|unknown| vec![(unknown, 1.0)]).to_vec());
        let affine_terms = vec![
            AffineTerm::new(1, vec![1.0; links.len()], rows(links), |s| vec![32.0 / (s + 0.03 * s.sqrt())]),
            AffineTerm::new(1, vec![1.0; nodes as usize], cells, |s| vec![s / 32.0]),
            AffineTerm::new(2, vec![1.0; 2], ports, |_| [0.0, -1.0, -1.0, 0.0].map(Complex64::from).to_vec()),
        ];
        AffineSystem::new(unknowns, affine_terms).unwrap()
    }

    #[test]
    fn the_residual_gives_the_error_exactly_and_its_estimate_bounds_that() {
        let (network, hertz) = (grid(), (1..=40).map(|step| f64::from(step) / 16.0).collect::<Vec<_>>());
        let errors = Mutex::new(Vec::new());
        let accept = |model: &ReducedModel, solutions: Vec<(usize, Solution)>| {
            for (index, solution) in solutions {
                let coefficients = network.coefficients(Complex64::new(0.0, TAU * hertz[index]));
                let residual = network.residual(&coefficients, &model.basis.expand(&solution.weights));
                let (factors, mut missed) = (network.factor(&coefficients).unwrap(), residual.clone());
                factors.solve(&mut missed);
                let (mut error, exact) = (solution.schur_complement, factors.schur_complement());
                error.add_scaled(-1.0, &exact);
                for (found, foreseen) in
                    error.values().iter().zip(residual.transposed_times(&missed).values())
                {
                    assert!((found - foreseen).norm() < 1e-10, "{found} against {foreseen}");
                }
                let largest = |matrix: &Matrix<Complex64>| {
                    matrix.values().iter().map(|value| value.norm()).max_by(f64::total_cmp).unwrap()
                };
                errors.lock().unwrap().push(largest(&error) / largest(&exact));
            }
            Ok::<_, ()>(())
        };
        let frequencies = Frequencies { hertz: &hertz, modal_density: 0.8 };
        let (model, stats) =
            network.model(frequencies, Excitation::EveryPort, 100, &accept).unwrap().unwrap();
        let errors = errors.into_inner().unwrap();
        assert_eq!(errors.len(), hertz.len());
        assert!(
            stats.residual <= 0.03 && errors.iter().all(|&error| error <= stats.residual.powi(2)),
            "{stats:?} {errors:?}"
        );
        assert!(model.basis.basis_vectors() < 50 && stats.factorisations <= 3, "{stats:?}");
    }

    #[test]
    fn currents_are_the_same_when_threads_share_them() {
        let network = grid();
        let (coefficients, rows) = (network.coefficients(Complex64::new(0.1, 3.0)), network.unknowns.all());
        let columns = system::SHARED_CURRENTS / rows + 1;
        let voltages =
            Matrix::from_fn(rows, columns, |row, column| Complex64::cis((row * row + column) as f64));
        let shared = network.currents(&coefficients, &voltages).cut(&vec![1; columns]);
        for (shared, voltages) in shared.iter().zip(voltages.cut(&vec![1; columns])) {
            let alone = network.currents(&coefficients, &voltages);
            assert!(shared.values().iter().zip(alone.values()).all(|(a, b)| (a - b).norm() < 1e-10));
        }
    }

    #[test]
    fn a_local_model_answers_as_its_parent_does_between_its_snapshots() {
        let (network, hertz) = (grid(), (1..=80).map(|step| f64::from(step) / 16.0).collect::<Vec<_>>());
        let frequencies = Frequencies { hertz: &hertz, modal_density: 0.8 };
        let (model, _) =
            network.model(frequencies, Excitation::EveryPort, 200, &|_, _| Ok::<_, ()>(())).unwrap().unwrap();
        let coefficients = |hertz: f64| network.coefficients(Complex64::new(0.0, TAU * hertz));
        let snapshot_places =
            [1.0, 1.02, 1.04, 1.06].map(|hertz| model.projection.solve(&coefficients(hertz)).unwrap());
        let local = local::LocalModel::new(&model.projection, snapshot_places.iter()).unwrap();
        let (short, whole) =
            (local.solve(&coefficients(1.03)).unwrap(), model.projection.solve(&coefficients(1.03)).unwrap());
        let parts =
            |solution: Solution| [solution.schur_complement, solution.weights, solution.probed_residual];
        for (short, whole) in parts(short).iter().zip(&parts(whole)) {
            assert!(short.values().iter().zip(whole.values()).all(|(a, b)| (a - b).norm() < 1e-6));
        }
    }
}
