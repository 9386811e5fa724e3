//! From what an analysis solved for to the columns that were asked for.

use std::cell::OnceCell;

use foldhash::HashMap;
use num_complex::Complex64;

use crate::analysis::measure::{MeasureEvaluator, Output, Parameter, Quantity, Sample, Signal};
use crate::circuit::{Probe, block};
use crate::results::{Column, Network, TableKind, Values};
use crate::solver::dense::Matrix;

/// What `s(a,b)` and Touchstone files are measured against.
pub const REFERENCE_OHMS: f64 = 50.0;

/// The probes that an analysis must record.
#[derive(Clone)]
pub struct Probes {
    /// First one for each output that is a plain probe, which will keep that column as its own.
    pub list: Vec<Probe>,
    /// Where to find those that expressions and measures read.
    places: HashMap<Probe, usize>,
}

/// The probe that an output is, if it is no more than one.
pub fn plain_probe(output: &Output) -> Option<Probe> {
    match output.signal {
        Signal::Plain(quantity) => quantity.probe(),
        _ => None,
    }
}

impl Probes {
    pub fn new(outputs: &[Output], measured: &[Quantity]) -> Self {
        let mut list: Vec<Probe> = outputs.iter().filter_map(plain_probe).collect();
        let derived = outputs.iter().filter(|output| plain_probe(output).is_none());
        let read = derived.flat_map(|output| output.signal.quantities()).chain(measured.iter().copied());
        let mut places = HashMap::default();
        for probe in read.filter_map(Quantity::probe) {
            places.entry(probe).or_insert_with(|| {
                list.iter().position(|&listed| listed == probe).unwrap_or_else(|| {
                    list.push(probe);
                    list.len() - 1
                })
            });
        }
        Self { list, places }
    }

    /// Where in the list is a probe that an expression or a measure reads.
    pub fn place(&self, probe: Probe) -> usize {
        self.places[&probe]
    }
}

/// An analysis's answer, row by row.
pub struct Readings<'a> {
    /// The fastest axis; one zero for an operating point.
    x: &'a [f64],
    probes: Probes,
    columns: Vec<Values>,
    network: Option<&'a Network>,
    /// A row-major matrix for each frequency, NaN where there is none.
    admittances: OnceCell<Vec<Vec<Complex64>>>,
    scattering: OnceCell<Vec<Vec<Complex64>>>,
}

impl<'a> Readings<'a> {
    pub fn new(x: &'a [f64], probes: Probes, columns: Vec<Values>, network: Option<&'a Network>) -> Self {
        Self { x, probes, columns, network, admittances: OnceCell::new(), scattering: OnceCell::new() }
    }

    /// Shows every row to the measures, in curves of `curve_length` rows.
    pub fn replay(&self, evaluator: &mut MeasureEvaluator, curve_length: usize) {
        let quantities = evaluator.quantities().to_vec();
        for (row, &x) in self.x.iter().enumerate() {
            if row % curve_length == 0 {
                evaluator.break_curve();
            }
            evaluator.observe(x, |place| self.read(quantities[place], row));
        }
    }

    /// A quantity in every row.
    pub fn column(&self, quantity: Quantity) -> Vec<Complex64> {
        (0..self.x.len()).map(|row| self.read(quantity, row)).collect()
    }

    pub fn into_signals(self, outputs: Vec<Output>, kind: TableKind) -> Vec<Column> {
        let derived = outputs.iter().filter(|output| plain_probe(output).is_none());
        let mut derived =
            derived.map(|output| self.evaluate(&output.signal, kind)).collect::<Vec<_>>().into_iter();
        let mut plain = self.columns.into_iter();
        let column = |output: Output| {
            let values = if plain_probe(&output).is_some() { plain.next() } else { derived.next() }?;
            Some(Column { unit: output.signal.unit(), name: output.name, values })
        };
        outputs.into_iter().filter_map(column).collect()
    }

    fn evaluate(&self, signal: &Signal, kind: TableKind) -> Values {
        let at =
            |(row, &x)| signal.at(Sample { x, read: &|quantity| self.read(quantity, row), measures: &[] });
        let values = self.x.iter().enumerate().map(at);
        if signal.is_complex(kind) {
            Values::Complex(values.collect())
        } else {
            Values::Real(values.map(|value| value.re).collect())
        }
    }

    fn read(&self, quantity: Quantity, row: usize) -> Complex64 {
        let (parameter, [a, b], network) = match (quantity, self.network) {
            (Quantity::Probe(probe), _) => return self.columns[self.probes.place(probe)].at(row),
            (Quantity::Port(parameter, ports), Some(network)) => (parameter, ports, network),
            (Quantity::Port(..), None) => return f64::NAN.into(),
        };
        let size = network.ports.len();
        let converted = |convert: &dyn Fn(&[Complex64]) -> Option<Vec<Complex64>>| {
            let or_none =
                |matrix: &[Complex64]| convert(matrix).unwrap_or_else(|| vec![f64::NAN.into(); matrix.len()]);
            network.matrices().map(or_none).collect()
        };
        let inverse =
            |matrix: &[Complex64]| Some(Matrix::new(size, size, matrix.to_vec()).inverse()?.into_values());
        let scattering = |matrix: &[Complex64]| {
            block::Network::from_impedances(vec![0.0], &[matrix.to_vec()], REFERENCE_OHMS)?.scattering.pop()
        };
        let matrix = match parameter {
            Parameter::Impedance => &network.impedances[row * size * size..],
            Parameter::Admittance => &self.admittances.get_or_init(|| converted(&inverse))[row],
            Parameter::Scattering => &self.scattering.get_or_init(|| converted(&scattering))[row],
        };
        matrix[a * size + b]
    }
}
