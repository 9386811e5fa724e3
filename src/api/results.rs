//! Results, as the library hands them out.

use num_complex::Complex64;

use crate::results;

/// What one analysis gave, under the names of the CSV files' columns.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) table: results::Table,
    pub(super) warnings: Vec<String>,
}

impl Table {
    /// The time, frequency or swept value of each row. Empty for an operating point, which has one row.
    pub fn axis(&self) -> &[f64] {
        self.table.abscissa()
    }

    /// The name of every column, in lower case.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.table.columns().map(|column| column.name.as_str())
    }

    /// A real column, such as `v(out)` in a transient.
    pub fn values(&self, name: &str) -> Option<&[f64]> {
        self.table.column(name)?.real()
    }

    /// A complex column, such as `v(out)` in a sweep.
    pub fn phasors(&self, name: &str) -> Option<&[Complex64]> {
        self.table.column(name)?.complex()
    }

    /// At each frequency, the voltage at port `at` for one amp into port `from`.
    pub fn impedance(&self, at: &str, from: &str) -> Option<Vec<Complex64>> {
        let network = self.table.network.as_ref()?;
        let place = |name: &str| network.ports.iter().position(|port| port.eq_ignore_ascii_case(name));
        Some(network.between(place(at)?, place(from)?).collect())
    }

    /// Doubts about the run that gave this table.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// What a deck gave for one step of its `.step` cards, or one Monte Carlo trial.
#[derive(Clone, Debug)]
pub struct Run {
    tables: Vec<Table>,
    run: results::Run,
}

impl Run {
    pub(super) fn new(mut run: results::Run) -> Self {
        let tables = run.tables.drain(..).map(|table| Table { table, warnings: run.warnings.clone() });
        Self { tables: tables.collect(), run }
    }

    /// A table by the stem of its file: `op`, `ac`, `tran`, `tran2`.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.table.name == name)
    }

    /// The value of a `.meas`, unless it failed.
    pub fn measure(&self, name: &str) -> Option<f64> {
        self.run.measures.iter().find(|measure| measure.name.eq_ignore_ascii_case(name))?.value
    }

    /// The value of a stepped parameter.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        Some(self.run.parameters.iter().find(|parameter| parameter.0.eq_ignore_ascii_case(name))?.1)
    }

    /// Whether every `.target` was met.
    pub fn meets_targets(&self) -> bool {
        self.run.meets_targets()
    }

    /// Doubts about the deck or its results.
    pub fn warnings(&self) -> &[String] {
        &self.run.warnings
    }
}
