//! What a user may ask to see: a voltage, a current, a port parameter, or an expression of them.

use num_complex::Complex64;
use smallvec::SmallVec;

use crate::circuit::Probe;
use crate::circuit::formula::Formula;
use crate::results::{TableKind, Unit};

/// A matrix between ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    Impedance,
    Admittance,
    Scattering,
}

/// Something that an analysis gives directly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Probe(Probe),
    /// An entry of a matrix, by the places of its ports in the circuit.
    Port(Parameter, [usize; 2]),
}

/// A real number taken from a complex one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Magnitude,
    Decibels,
    Radians,
    Degrees,
    Real,
    Imaginary,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    Constant(f64),
    /// Time, frequency or the swept source.
    Axis,
    Plain(Quantity),
    /// An earlier measure, by its place among the deck's.
    Measure(usize),
    Part(Part, Box<Signal>),
    Formula(Box<Formula<Signal>>),
}

/// A signal with the name of its column.
#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    pub signal: Signal,
}

/// What is known at one point of an analysis.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub x: f64,
    pub read: &'a dyn Fn(Quantity) -> Complex64,
    pub measures: &'a [Option<f64>],
}

impl Quantity {
    pub fn probe(self) -> Option<Probe> {
        match self {
            Self::Probe(probe) => Some(probe),
            Self::Port(..) => None,
        }
    }
}

impl Part {
    fn of(self, value: Complex64) -> f64 {
        match self {
            Self::Magnitude => value.norm(),
            Self::Decibels => 20.0 * value.norm().log10(),
            Self::Radians => value.arg(),
            Self::Degrees => value.arg().to_degrees(),
            Self::Real => value.re,
            Self::Imaginary => value.im,
        }
    }
}

impl Signal {
    pub fn probe(probe: Probe) -> Self {
        Self::Plain(Quantity::Probe(probe))
    }

    pub fn at(&self, sample: Sample) -> Complex64 {
        match self {
            Self::Constant(value) => value.into(),
            Self::Axis => sample.x.into(),
            Self::Plain(quantity) => (sample.read)(*quantity),
            Self::Measure(index) => sample.measures[*index].unwrap_or(f64::NAN).into(),
            Self::Part(part, whole) => part.of(whole.at(sample)).into(),
            Self::Formula(formula) => {
                let inputs: SmallVec<[_; 8]> =
                    formula.inputs().iter().map(|input| input.at(sample)).collect();
                formula.phasor(&inputs)
            }
        }
    }

    /// The signals at the tips of its expression.
    pub fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Part(_, whole) => whole.leaves(),
            Self::Formula(formula) => formula.inputs().iter().flat_map(Self::leaves).collect(),
            leaf => vec![leaf],
        }
    }

    /// What it needs from the analysis.
    pub fn quantities(&self) -> impl Iterator<Item = Quantity> {
        self.leaves().into_iter().filter_map(|leaf| match leaf {
            Self::Plain(quantity) => Some(*quantity),
            _ => None,
        })
    }

    pub fn reads_ports(&self) -> bool {
        self.quantities().any(|quantity| matches!(quantity, Quantity::Port(..)))
    }

    /// Whether it changes along an analysis.
    pub fn varies(&self) -> bool {
        self.leaves().iter().any(|leaf| matches!(leaf, Self::Axis | Self::Plain(_)))
    }

    pub fn is_complex(&self, kind: TableKind) -> bool {
        match self {
            Self::Plain(_) => kind == TableKind::Ac,
            Self::Formula(formula) => formula.inputs().iter().any(|input| input.is_complex(kind)),
            _ => false,
        }
    }

    pub fn unit(&self) -> Unit {
        match self {
            Self::Plain(Quantity::Probe(Probe::Voltage(_))) => Unit::Volt,
            Self::Plain(Quantity::Probe(Probe::Current(_))) => Unit::Ampere,
            Self::Plain(Quantity::Port(Parameter::Impedance, _)) => Unit::Ohm,
            Self::Plain(Quantity::Port(Parameter::Admittance, _)) => Unit::Siemens,
            Self::Part(Part::Decibels, _) => Unit::Decibel,
            Self::Part(Part::Radians, _) => Unit::Radian,
            Self::Part(Part::Degrees, _) => Unit::Degree,
            Self::Part(_, whole) => whole.unit(),
            _ => Unit::None,
        }
    }
}
