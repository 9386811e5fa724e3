//! How large a study is, known before anything is solved.

use super::Study;
use crate::analysis::Analysis;
use crate::analysis::measure::Output;
use crate::elaborate::outputs::kind_of;
use crate::elaborate::{Job, Request};
use crate::netlist::Diagnostic;
use crate::results::{TableKind, Unit};

const MAX_RUNS: usize = 1_000_000;
/// Over all the tables of all the runs: about 10 GB of CSV.
const MAX_NUMBERS: f64 = 5e8;

/// The size of one analysis's table in one run. Floats, as a deck may ask for more than a count holds.
pub struct TableSize {
    pub rows: f64,
    pub columns: usize,
    /// All that is kept, the ports' matrices included.
    numbers: f64,
}

impl Study<'_> {
    /// One for each analysis.
    pub fn table_sizes(&self) -> Vec<TableSize> {
        self.sizes(&self.job)
    }

    /// The memory that the tables of all runs take.
    pub fn table_bytes(&self) -> f64 {
        self.numbers(&self.table_sizes()) * size_of::<f64>() as f64
    }

    /// As many as there are threads, or as fit in memory.
    pub(super) fn runs_at_once(&self) -> usize {
        let fitting = self
            .spare_memory()
            .and_then(|spare| spare.checked_div(self.job.boards.bytes))
            .unwrap_or(u64::MAX);
        fitting.clamp(1, rayon::current_num_threads() as u64) as usize
    }

    pub(super) fn memory_for_a_run(&self) -> Option<u64> {
        let memory = self.plan.settings.memory?;
        Some(memory / if self.runs() > 1 { self.runs_at_once().min(self.runs()) as u64 } else { 1 })
    }

    fn spare_memory(&self) -> Option<u64> {
        self.plan.settings.memory.map(|memory| memory.saturating_sub(self.table_bytes() as u64))
    }

    pub(super) fn check_size(&self, job: &Job) -> Result<(), Diagnostic> {
        if self.runs() > MAX_RUNS {
            let span = job.outputs.monte_carlo.map(|monte_carlo| monte_carlo.span);
            let cause = format!("{} runs are too many: the limit is {MAX_RUNS}", self.runs());
            return Err(Diagnostic::error(span, cause, "ask for fewer steps or trials"));
        }
        let sizes = self.sizes(job);
        let numbers = self.numbers(&sizes);
        let bytes = numbers * size_of::<f64>() as f64;
        let excess = match self.plan.settings.memory {
            _ if numbers > MAX_NUMBERS => {
                format!("{numbers:.1e} numbers, and the limit is {MAX_NUMBERS:e}")
            }
            Some(memory) if bytes > memory as f64 => {
                let [needed, free] = [bytes, memory as f64].map(|bytes| Unit::Byte.format_to(bytes, 2));
                format!("{needed}, and {free} of memory is free")
            }
            _ => return Ok(()),
        };
        let largest = sizes.iter().zip(&job.analyses).max_by(|a, b| a.0.numbers.total_cmp(&b.0.numbers));
        Err(Diagnostic::error(
            largest.map(|(_, request)| request.span),
            format!("the output is too large: it would hold {excess}"),
            "ask for fewer rows (a longer `.tran` step loses no accuracy), or name the signals that you want with `.print`",
        ))
    }

    /// One table holds all runs, so `.if` must not give them different analyses, signals or measures.
    pub(super) fn check_shape(&self, job: &Job) -> Result<(), Diagnostic> {
        let shape = |job: &Job| {
            let tables = job.analyses.iter().map(|request| {
                let kind = kind_of(&request.analysis);
                (kind, self.outputs(job, kind).into_iter().map(|output| output.name).collect::<Vec<_>>())
            });
            let measures = job.outputs.measures.iter().map(|measure| measure.name.clone());
            (tables.collect::<Vec<_>>(), measures.collect::<Vec<_>>())
        };
        if shape(job) == shape(&self.job) {
            return Ok(());
        }
        Err(Diagnostic::error(
            job.analyses.first().map(|request| request.span),
            "this run has other analyses, signals or measures than the first",
            "keep those cards outside `.if`, and name the signals that every run has with `.print`",
        ))
    }

    fn numbers(&self, sizes: &[TableSize]) -> f64 {
        sizes.iter().map(|size| size.numbers).sum::<f64>() * self.runs() as f64
    }

    fn outputs(&self, job: &Job, kind: TableKind) -> Vec<Output> {
        job.select(kind, self.plan.breadth)
    }

    fn sizes(&self, job: &Job) -> Vec<TableSize> {
        let size = |request: &Request| {
            let kind = kind_of(&request.analysis);
            let (rows, axes) = match &request.analysis {
                Analysis::Op => (1.0, 0),
                Analysis::Dc(sweep) => {
                    let sweeps = || std::iter::once(&sweep.inner).chain(&sweep.outer);
                    (sweeps().map(|sweep| sweep.values.len() as f64).product(), sweeps().count())
                }
                Analysis::Ac(sweep) => (sweep.hertz.len() as f64, 1),
                Analysis::Tran(span) => (((span.stop - span.first_row) / span.step).round() + 1.0, 1),
                // One that cannot be resolved is refused when it is checked or run.
                Analysis::Periodic(periodic) => (
                    periodic.resolve(&job.circuit).map_or(0.0, |(_, harmonics)| 2.0 * harmonics as f64 + 1.0),
                    1,
                ),
            };
            let width = |output: &Output| 1 + usize::from(output.signal.is_complex(kind));
            let columns = axes + self.outputs(job, kind).iter().map(width).sum::<usize>();
            let matrix = if kind == TableKind::Ac { 2 * job.circuit.ports.len().pow(2) } else { 0 };
            TableSize { rows, columns, numbers: rows * (columns + matrix) as f64 }
        };
        job.analyses.iter().map(size).collect()
    }
}
