//! Why a target cannot be met: at its worst frequency, one obstacle after another is taken away.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Task;
use super::port_impedance::PortImpedanceModel;
use super::problem::{Check, Placement, Purpose};
use crate::results::Unit;

/// Stands for a short, and stays regular where two sites share a node.
const SHORT_OHMS: f64 = 1e-9;

/// A sentence for each target that is missed.
pub fn explain(survey: &PortImpedanceModel, placement: &Placement) -> Vec<String> {
    let worst = |target: usize| {
        let checks = survey.problem.checks.iter().filter(|check| check.purpose == Purpose::Target(target));
        let rated = checks.map(|check| (check, check.margin_db(placement.ohms(check))));
        rated.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, margin)| margin < 0.0)
    };
    let sentence = |(check, _): (&Check, f64)| {
        let (port, place) =
            (&survey.job().circuit.ports[check.port].name, Unit::Hertz.format(survey.hertz(check.point)));
        format!("{port} is limited at {place} by {}", obstacle(survey, placement, check))
    };
    (0..survey.job().parts.targets.len()).filter_map(worst).map(sentence).collect()
}

fn obstacle(survey: &PortImpedanceModel, placement: &Placement, check: &Check) -> String {
    if survey.task == Task::Prune {
        return "the parts that are fitted: pruning adds none. Without `--prune`, a `.part` is chosen for each `.site`".to_owned();
    }
    let hertz = survey.hertz(check.point);
    let with_every_site = |siemens: &dyn Fn(usize) -> Complex64| {
        let mut impedances = survey.problem.bare.at_points(&[check.point]);
        for (slot, candidates) in survey.problem.slots.iter().enumerate() {
            let held = placement.selection[slot].map(|on| candidates[on].siemens[check.point]);
            let siemens = if survey.free.contains(&slot) { siemens(slot) } else { held.unwrap_or_default() };
            impedances.connect(survey.problem.own_ports + slot, |_| siemens);
        }
        impedances.entry(check.port, check.port)[0]
    };
    let shorted = with_every_site(&|_| (1.0 / SHORT_OHMS).into());
    let mounted =
        with_every_site(&|slot| (SHORT_OHMS + survey.job().parts.sites[slot].mount.impedance(hertz)).inv());
    let strongest = with_every_site(&|slot| {
        let siemens = survey.problem.slots[slot].iter().map(|candidate| candidate.siemens[check.point]);
        siemens.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default()
    });

    let ohms = |value: Complex64| Unit::Ohm.format(value.norm());
    if shorted.norm() > check.ohms {
        let (what, cure) = if shorted.im.abs() > shorted.re {
            (
                Unit::Henry.format(shorted.im.abs() / (TAU * hertz)),
                "Bring sites nearer, thin the dielectric, give the port more vias, or end the target lower",
            )
        } else {
            (Unit::Ohm.format(shorted.re), "Bring sites nearer, or thicken the copper")
        };
        format!(
            "the {what} between it and the sites: with every site shorted it would still be {}. {cure}",
            ohms(shorted)
        )
    } else if mounted.norm() > check.ohms {
        format!(
            "the mounting: a perfect capacitor on every site would leave {}. Shorten the tracks and vias, or add sites",
            ohms(mounted)
        )
    } else if strongest.norm() > check.ohms {
        let need = match strongest {
            z if z.im < -z.re => "more capacitance",
            z if z.im > z.re => "less ESL",
            _ => "less ESR",
        };
        format!(
            "the parts: the best one for this frequency on every site would leave {}. Offer a part with {need}, or add sites",
            ohms(strongest)
        )
    } else {
        "the count of sites: this frequency could be met alone, but no choice was found that meets the others too. Add sites, or parts of other values".to_owned()
    }
}
