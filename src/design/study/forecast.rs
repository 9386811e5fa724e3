//! How a study will be solved, and how long that will take, known before anything is.

use super::{Study, run};
use crate::analysis::plan::Forecast;
use crate::analysis::{Context, Progress};
use crate::elaborate::outputs::kind_of;

impl Study<'_> {
    /// The planner's choices for the first run, each with the name of its table.
    pub fn forecasts(&self) -> Vec<(String, Forecast)> {
        let job = &self.job;
        let (options, memory, cache) = (job.options, self.memory_for_a_run(), self.cache_for(job));
        let context = Context { options, memory, cache: Some(&cache), ..Context::default() };
        let of_analysis = |index: usize| {
            let analysis = &job.analyses[index].analysis;
            let signals = job.select(kind_of(analysis), self.plan.breadth).len();
            let forecasts = analysis.forecast(&job.circuit, signals, &context);
            forecasts.into_iter().map(move |forecast| (run::table_name(job, index), forecast))
        };
        (0..job.analyses.len()).flat_map(of_analysis).collect()
    }

    /// Says so if this many runs will be long, and names the method that takes most of the time.
    pub fn announce(&self, runs: usize, progress: &dyn Progress) {
        let forecasts = self.forecasts();
        let seconds: f64 = forecasts.iter().map(|(_, forecast)| forecast.estimate.seconds).sum();
        let longest =
            forecasts.into_iter().max_by(|a, b| a.1.estimate.seconds.total_cmp(&b.1.estimate.seconds));
        if let Some((_, mut forecast)) = longest {
            forecast.estimate.seconds = seconds * runs as f64;
            forecast.announce(
                &if runs > 1 { format!("these {runs} runs") } else { "this job".to_owned() },
                progress,
            );
        }
    }
}
