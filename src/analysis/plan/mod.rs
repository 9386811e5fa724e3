//! The planner: the one place where a method is chosen.
//!
//! Each method that can do a job is given an estimate of its time and memory, and the quickest that
//! fits is taken. Estimates are smooth functions of the job's size, so where the choice changes the
//! two methods cost about the same. They count operations at the speed of one ordinary core, and
//! never look at the clock or the number of threads, so a deck gets the same method everywhere.

mod forecast;
mod size;
pub mod sweep;
pub mod transient;

pub use forecast::Forecast;
pub use size::MemoryEstimate;

use super::MethodUsed;

/// What a method is expected to take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub seconds: f64,
    pub bytes: f64,
}

/// A way of solving a job.
pub trait Method: Copy {
    /// What the summary calls it.
    fn path(self) -> MethodUsed;
}

/// The method that a job gets.
#[derive(Clone, Debug)]
pub struct Choice<M> {
    pub method: M,
    pub estimate: Estimate,
    /// Why, in the user's words.
    pub reason: String,
}

impl<M: Method> Choice<M> {
    /// The only method that `reason` leaves.
    pub fn forced(method: M, estimate: Estimate, reason: impl Into<String>) -> Self {
        Self { method, estimate, reason: reason.into() }
    }

    /// The quickest of `candidates` that fits in `memory`, or else the smallest. `None` if there are none.
    pub fn quickest(mut candidates: Vec<(M, Estimate)>, memory: Option<u64>) -> Option<Self> {
        let fits = |estimate: Estimate| memory.is_none_or(|free| estimate.bytes <= free as f64);
        candidates.sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        let smallest =
            (0..candidates.len()).min_by(|&a, &b| candidates[a].1.bytes.total_cmp(&candidates[b].1.bytes));
        let place = candidates.iter().position(|candidate| fits(candidate.1)).or(smallest)?;
        let (method, estimate) = candidates.remove(place);
        let time = |estimate: Estimate| forecast::duration(estimate.seconds);
        let reason = match candidates.first() {
            None => "no other method can do this job".to_owned(),
            Some(&(rival, _)) if place > 0 => format!("the {} would not fit in memory", rival.path()),
            Some(&(rival, cost)) => {
                format!("estimated at {}, against {} for the {}", time(estimate), time(cost), rival.path())
            }
        };
        Some(Self { method, estimate, reason })
    }
}
