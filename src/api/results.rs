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
    /// The stem of its file: `op`, `ac`, `tran`, `tran2`.
    pub fn name(&self) -> &str {
        &self.table.name
    }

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

/// Quantities at evenly spaced points of a board, row by row from the lower left.
#[derive(Clone, Copy, Debug)]
pub struct Map<'a>(&'a results::surface::Map);

impl<'a> Map<'a> {
    /// The stem of its files.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// The count of points along `x`, and along `y`.
    pub fn shape(self) -> [usize; 2] {
        [self.0.raster.columns, self.0.raster.rows]
    }

    /// The `x` and `y` of each point, in metres.
    pub fn points(self) -> impl Iterator<Item = [f64; 2]> {
        let raster = self.0.raster;
        (0..raster.points()).map(move |point| raster.position(point))
    }

    /// Each quantity's heading in the map's table, with its value at each point. That is NaN where there is no copper.
    pub fn columns(self) -> impl Iterator<Item = (&'a str, &'a [f64])> {
        let fields = self.0.panels.iter().map(|panel| &panel.field).chain(&self.0.extras);
        fields.map(|field| (field.column.as_str(), field.values.as_slice()))
    }
}

/// What a deck gave for one step of its `.step` cards, or one Monte Carlo trial.
#[derive(Clone, Debug)]
pub struct Run {
    tables: Vec<Table>,
    run: results::Run,
}

impl Run {
    pub(super) fn all(results: results::Results) -> Vec<Self> {
        results.runs.into_iter().map(Self::new).collect()
    }

    fn new(mut run: results::Run) -> Self {
        let tables = run.tables.drain(..).map(|table| Table { table, warnings: run.warnings.clone() });
        Self { tables: tables.collect(), run }
    }

    /// One for each analysis, in the deck's order.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter()
    }

    /// The name of each `.meas`, with its value unless it failed.
    pub fn measures(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.run.measures.iter().map(|measure| (measure.name.as_str(), measure.value))
    }

    /// One for each `.map` and `.modes` card.
    pub fn maps(&self) -> impl Iterator<Item = Map<'_>> {
        self.run.surfaces.maps.iter().map(Map)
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
