//! Holds each port's impedance against its target, at its true worst point in the band.

mod peak_search;

use num_complex::Complex64;

use crate::analysis::ac::{self, AcSweep};
use crate::analysis::{Context, SimulationError};
use crate::elaborate::Job;
use crate::elaborate::parts::Target;
use crate::results::{Network, PortCurve, Unit, Verdict};
use peak_search::{Doubt, Found};
pub use peak_search::{Point, fill_bands};

/// A verdict, and the curve that it was read from.
#[derive(Clone, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    pub curve: PortCurve,
}

/// One for each target of a job. Its sweeps are a start, and further frequencies are solved as needed.
pub fn judge_job(
    job: &Job,
    sweeps: &[&Network],
    context: &Context,
    warnings: &mut Vec<String>,
) -> Result<Vec<Judgement>, SimulationError> {
    let (targets, ports) = (&job.parts.targets, job.circuit.ports.len());
    if targets.is_empty() {
        return Ok(Vec::new());
    }
    let own = |matrix: &[Complex64]| targets.iter().map(|target| matrix[target.port * (ports + 1)]).collect();
    let swept = sweeps.iter().flat_map(|sweep| sweep.hertz.iter().copied().zip(sweep.matrices().map(own)));
    judge(job, swept.collect(), |hertz| {
        let mut result = ac::run(&job.circuit, &AcSweep { hertz: hertz.to_vec() }, &[], context)?;
        result.work.warnings.retain(|warning| !warnings.contains(warning));
        warnings.append(&mut result.work.warnings);
        Ok(result.impedances.iter().map(|matrix| own(matrix)).collect())
    })
}

/// The same from any `known` points, where `solve` gives each target's impedance at some rising frequencies.
pub fn judge<E>(
    job: &Job,
    known: Vec<Point>,
    solve: impl FnMut(&[f64]) -> Result<Vec<Vec<Complex64>>, E>,
) -> Result<Vec<Judgement>, E> {
    let targets = &job.parts.targets;
    let found = peak_search::search(targets, known, solve)?;
    let judgement = |(target, found): (&Target, Found)| {
        let port = job.circuit.ports[target.port].name.clone();
        let verdict = verdict(target, &port, &found);
        let (hertz, impedances) = found.samples.into_iter().unzip();
        Judgement { verdict, curve: PortCurve { port, hertz, impedances } }
    };
    Ok(targets.iter().zip(found).map(judgement).collect())
}

fn verdict(target: &Target, port: &str, found: &Found) -> Verdict {
    let (hertz, impedance) = found.samples[found.worst];
    let (ohms, limit_ohms) = (peak_search::magnitude(impedance), target.limit_within(hertz));
    let first_above_zero = found.samples.iter().map(|sample| sample.0).find(|&hertz| hertz > 0.0);
    let doubt = found.doubt.map(|doubt| match doubt {
        Doubt::Lossless => format!(
            "`{port}` has a resonance without loss at {}, so its impedance has no bound there; give the planes and parts their loss",
            Unit::Hertz.format(hertz)
        ),
        Doubt::Unresolved(place) => format!(
            "the impedance of `{port}` has too many resonances near {} for its highest to be found; narrow the target with `from=` and `to=`, or give the planes their loss",
            Unit::Hertz.format(place)
        ),
    });
    Verdict {
        port: port.to_owned(),
        met: ohms <= limit_ohms && doubt.is_none(),
        margin_db: 20.0 * (limit_ohms / ohms).log10(),
        hertz,
        ohms,
        limit_ohms,
        mask: target.outline(first_above_zero.unwrap_or(0.0), target.band().1),
        added_frequencies: found.added,
        doubt,
    }
}
