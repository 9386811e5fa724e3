//! The meters of one analysis, and the measures of a whole run.
//!
//! A measure reads its analysis as that runs, so a long transient costs it no memory. Only one that
//! needs an earlier measure has to wait. For its sake the samples are kept, or if they are too many,
//! the analysis is run again.

use foldhash::HashMap;
use num_complex::Complex64;

use super::meter::{Meter, MeterSetup, Miss, fixed};
use super::{Measurement, Quantity, Rule, Sample};
use crate::results::Measure;

/// The most places and values that are kept: about 8 MB.
const MAX_KEPT: usize = 500_000;

/// The measures that read one analysis.
#[derive(Clone)]
pub struct MeasureEvaluator<'a> {
    quantities: Vec<Quantity>,
    places: HashMap<Quantity, usize>,
    earliest: f64,
    /// By the place of their measure in the deck.
    meters: Vec<(usize, Meter<'a>)>,
    /// Those that wait for an earlier measure.
    waiting: Vec<(usize, &'a Rule)>,
    /// The values of the earlier measures, once those that waited are shown the samples.
    measures: Vec<Option<f64>>,
    buffer: Option<SampleBuffer>,
    joined: bool,
}

#[derive(Clone, Default)]
struct SampleBuffer {
    /// Each sample's place, and whether it is joined to the one before.
    samples: Vec<(f64, bool)>,
    values: Vec<Complex64>,
}

impl<'a> MeasureEvaluator<'a> {
    /// For the analysis at this place in the deck, of which nothing before `earliest` counts.
    pub fn new(measurements: &'a [Measurement], analysis: usize, earliest: f64) -> Self {
        let (quantities, places) = Default::default();
        let mut evaluator = Self {
            quantities,
            places,
            earliest,
            meters: Vec::new(),
            waiting: Vec::new(),
            measures: Vec::new(),
            buffer: None,
            joined: false,
        };
        for (index, Measurement { rule, .. }) in measurements.iter().enumerate() {
            if measurements[index].analysis != Some(analysis) || matches!(rule, Rule::Derived(_)) {
                continue;
            }
            for quantity in rule.signals().into_iter().flat_map(|signal| signal.quantities()) {
                evaluator.places.entry(quantity).or_insert_with(|| {
                    evaluator.quantities.push(quantity);
                    evaluator.quantities.len() - 1
                });
            }
            if rule.needs().next().is_some() {
                evaluator.waiting.push((index, rule));
                evaluator.buffer.get_or_insert_default();
            } else {
                let meter = Meter::new(rule, MeterSetup { earliest, measures: &[] });
                evaluator.meters.extend(meter.map(|meter| (index, meter)));
            }
        }
        evaluator
    }

    /// What it must be told of each sample.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    pub fn is_idle(&self) -> bool {
        self.meters.is_empty() && self.waiting.is_empty()
    }

    /// Takes a sample, where `value` gives each of [`Self::quantities`] by its place.
    pub fn observe(&mut self, x: f64, value: impl Fn(usize) -> Complex64) {
        let sample = Sample { x, read: &|quantity| value(self.places[&quantity]), measures: &self.measures };
        self.meters.iter_mut().for_each(|(_, meter)| meter.feed(sample, self.joined));
        self.buffer.take_if(|buffer| buffer.samples.len() + buffer.values.len() > MAX_KEPT);
        if let Some(buffer) = &mut self.buffer {
            buffer.samples.push((x, self.joined));
            buffer.values.extend((0..self.quantities.len()).map(&value));
        }
        self.joined = true;
    }

    /// The next sample starts a curve of its own, as in a sweep of two sources.
    pub fn break_curve(&mut self) {
        self.joined = false;
    }

    /// The meter of the measure at `index`, once it has seen every sample.
    fn take_meter<E>(
        &mut self,
        index: usize,
        measures: &[Option<f64>],
        repeat: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<Option<Meter<'a>>, E> {
        if self.waiting.iter().any(|&(owner, _)| owner == index) {
            let is_ready = |(_, rule): &mut (usize, &Rule)| {
                rule.needs().all(|needed| matches!(measures.get(needed), Some(Some(_))))
            };
            let setting = MeterSetup { earliest: self.earliest, measures };
            let ready = self
                .waiting
                .extract_if(.., is_ready)
                .filter_map(|(owner, rule)| Some((owner, Meter::new(rule, setting)?)));
            let done = std::mem::replace(&mut self.meters, ready.collect());
            self.measures = measures.to_vec();
            self.replay(repeat)?;
            self.meters.extend(done);
        }
        let place = self.meters.iter().position(|&(owner, _)| owner == index);
        Ok(place.map(|place| self.meters.swap_remove(place).1))
    }

    fn replay<E>(&mut self, repeat: impl FnOnce(&mut Self) -> Result<(), E>) -> Result<(), E> {
        self.joined = false;
        let Some(buffer) = self.buffer.take() else { return repeat(self) };
        let width = self.quantities.len();
        for (row, &(x, joined)) in buffer.samples.iter().enumerate() {
            self.joined = joined;
            self.observe(x, |place| buffer.values[row * width + place]);
        }
        self.buffer = Some(buffer);
        Ok(())
    }
}

/// Every named measure, given a bench for each analysis that ran to its end, in the deck's order.
/// `repeat` runs the analysis at a place again, for its bench to observe.
pub fn conclude<'a, E>(
    measurements: &'a [Measurement],
    benches: &mut [MeasureEvaluator<'a>],
    warnings: &mut Vec<String>,
    mut repeat: impl FnMut(usize, &mut MeasureEvaluator<'a>) -> Result<(), E>,
) -> Result<Vec<Measure>, E> {
    let mut values: Vec<Option<f64>> = Vec::new();
    let mut measures = Vec::new();
    for (index, Measurement { name, analysis, rule, unit }) in measurements.iter().enumerate() {
        let mut shortened = None;
        let reading = match rule {
            _ if rule.needs().any(|needed| values[needed].is_none()) => Err(Miss::Dependent),
            Rule::Derived(signal) => Ok(fixed(signal, &values)),
            _ => {
                let meter = match analysis.and_then(|place| Some((place, benches.get_mut(place)?))) {
                    Some((place, evaluator)) => {
                        evaluator.take_meter(index, &values, |evaluator| repeat(place, evaluator))?
                    }
                    None => None,
                };
                shortened = meter.as_ref().and_then(Meter::shortened_window);
                meter.map_or(Err(Miss::NoAnalysis), |meter| meter.reading())
            }
        };
        let reading =
            reading.and_then(|value| if value.is_finite() { Ok(value) } else { Err(Miss::NotFinite) });
        values.push(reading.clone().ok());
        let Some(name) = name else { continue };
        warnings.extend(match (&reading, shortened) {
            (Err(miss), _) => Some(format!("the measure `{name}` failed: {miss}")),
            (Ok(_), Some([from, to])) => Some(format!(
                "the measure `{name}` covers only {from:e} to {to:e}: the analysis goes no further"
            )),
            (Ok(_), None) => None,
        });
        measures.push(Measure { name: name.clone(), value: reading.ok(), unit: *unit });
    }
    Ok(measures)
}
