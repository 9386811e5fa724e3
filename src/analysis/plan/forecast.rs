//! What the planner has chosen for an analysis, for telling the user before anything is solved.

use super::{Choice, Estimate, Method, transient};
use crate::analysis::{MethodUsed, Progress};
use crate::results::Unit;

/// A job that is expected to take longer than this many seconds says so.
const LONG: f64 = 60.0;

#[derive(Clone, Debug)]
pub struct Forecast {
    pub path: MethodUsed,
    pub estimate: Estimate,
    pub reason: String,
    /// What would make it shorter.
    pub advice: &'static str,
}

impl Forecast {
    pub fn new<M: Method>(choice: &Choice<M>, advice: &'static str) -> Self {
        Self { path: choice.method.path(), estimate: choice.estimate, reason: choice.reason.clone(), advice }
    }

    pub fn of_transient(plan: &transient::TransientPlan) -> Self {
        Self::new(&plan.choice, plan.advice())
    }

    /// Tells `progress` if it is long. `subject` starts the sentence.
    pub fn announce(&self, subject: &str, progress: &dyn Progress) {
        if self.estimate.seconds > LONG {
            let (time, advice) = (duration(self.estimate.seconds), self.advice);
            progress.announce(&format!(
                "{subject} will take about {time} on one core, by the {}; {advice} would shorten it",
                self.path
            ));
        }
    }
}

/// `reduced model, about 80 MB: estimated at 0.6 s, against 8 minutes for the explicit grid`.
impl std::fmt::Display for Forecast {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{}, about {}: {}",
            self.path,
            Unit::Byte.format_to(self.estimate.bytes, 2),
            self.reason
        )
    }
}

/// To as many digits as an estimate deserves.
pub(super) fn duration(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let large = units.into_iter().find(|(length, _)| seconds >= 2.0 * length);
    large.map_or_else(
        || Unit::Second.format_to(seconds, 2),
        |(length, name)| format!("{:.0} {name}", seconds / length),
    )
}
