//! Curves on axes: one description, drawn as PNG, as SVG and on the page.

mod draw;
mod ruler;
pub mod thin;

use draw::{GRAIN, Pen};
pub(super) use ruler::Ruler;

use super::File;
use super::canvas::{self, DrawError};
use crate::results::Unit;

/// Told apart also by those who confuse red and green. Red is kept for limits.
pub const PALETTE: [u32; 10] =
    [0x0b62b4, 0xe68a00, 0x00936b, 0x9350b8, 0x3db2e0, 0x8a5a2b, 0xdb6fa8, 0x59636e, 0x9aa500, 0x14284b];
const LIMIT_COLOUR: u32 = 0xd1242f;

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
        let size = self.size();
        let pixels = canvas::pixels(size, |sheet| self.draw(sheet, Pen::Raster))?;
        let png = canvas::png((size.0 / 2, size.1 / 2), &halved(&pixels, size.0 as usize))?;
        let svg = canvas::svg(size, |sheet| self.draw(sheet, Pen::Vector))?;
        let extent = |grain| format!(r#"width="{}" height="{}""#, size.0 / grain, size.1 / grain);
        let svg = svg.replacen(&extent(1), &(extent(GRAIN as u32) + r#" stroke-linejoin="round""#), 1);
        let file = |extension, bytes| File { name: format!("{}.{extension}", self.name), bytes };
        Ok([file("png", png), file("svg", svg.into_bytes())])
    }
}

/// The mean of each two by two RGB pixels, which smooths every edge.
fn halved(pixels: &[u8], width: usize) -> Vec<u8> {
    let mut half = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(6 * width) {
        let (upper, lower) = rows.split_at(3 * width);
        for (a, b) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
            let mean = |c: usize| ((a[c] as u16 + a[c + 3] as u16 + b[c] as u16 + b[c + 3] as u16) / 4) as u8;
            half.extend_from_slice(&[mean(0), mean(1), mean(2)]);
        }
    }
    half
}
