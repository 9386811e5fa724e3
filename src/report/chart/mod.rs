//! Curves on axes: one description, drawn as PNG, as SVG and on the page.

use super::File;
use super::canvas::DrawError;
use crate::results::Unit;

/// Panels above one another that share a horizontal axis.
#[derive(Clone, Debug)]
pub struct Chart {
    /// The stem of its files.
    pub name: String,
    pub title: String,
    pub x: Axis,
    pub panels: Vec<Panel>,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub y: Axis,
    pub series: Vec<Series>,
}

/// An axis, which finds its own range.
#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub unit: Unit,
    pub scale: Scale,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Logarithmic,
}

/// One curve, of any length. A point that its axes cannot show leaves a gap.
#[derive(Clone, Debug)]
pub struct Series {
    /// For the legend; an empty one is left out of it.
    pub label: String,
    /// Its place in the palette.
    pub colour: usize,
    pub stroke: Stroke,
    /// Rising.
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    /// A mark at each point, and no line.
    Dots,
    /// A target: dashed, and in the colour of a warning.
    Limit,
    /// The area from the curve up to these values.
    Band(Vec<f64>),
}

impl Axis {
    pub fn new(label: &str, unit: Unit, scale: Scale) -> Self {
        Self { label: label.to_owned(), unit, scale }
    }
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        colour: usize,
        stroke: Stroke,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let (x, y) = points.into_iter().unzip();
        Self { label: label.into(), colour, stroke, x, y }
    }
}

impl Chart {
    /// `NAME.png` and `NAME.svg`.
    pub fn files(&self) -> Result<[File; 2], DrawError> {
        todo!()
    }
}
