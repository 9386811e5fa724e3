//! One view of a board: its values in colour, under its copper's edges and what touches it.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::colours::{BARE, INK, blend};
use super::figure::{Figure, Sheet, lettering};
use crate::report::canvas::DrawError;
use crate::results::surface::{MarkKind, Panel, Placement, Point, Style};

/// A panel narrower than this, in pixels, has no room for names.
const NAMED_WIDTH: i32 = 300;
const MAX_NAMES: usize = 40;
/// The period of the hatching over a keep-out zone, in pixels.
const HATCH: i32 = 9;

/// The pixels that show a board.
#[derive(Clone, Copy)]
pub struct Window {
    /// The upper left.
    pub corner: [i32; 2],
    pub size: [i32; 2],
    /// The lower left of the board.
    pub low: Point,
    /// Pixels to the metre.
    pub scale: f64,
}

impl Window {
    pub fn new(corner: [i32; 2], low: Point, extent: [f64; 2], scale: f64) -> Self {
        Self { corner, size: extent.map(|extent| (extent * scale).round().max(1.0) as i32), low, scale }
    }

    pub fn span(self, axis: usize) -> [f64; 2] {
        [self.low[axis], self.low[axis] + (f64::from(self.size[axis]) + 0.5) / self.scale]
    }

    pub fn pixel(self, point: Point) -> (i32, i32) {
        let [x, y] = [0, 1].map(|axis| ((point[axis] - self.low[axis]) * self.scale).round() as i32);
        (self.corner[0] + x, self.corner[1] + self.size[1] - y)
    }

    /// The point at the middle of a pixel, counted from the lower left.
    fn point(self, pixel: [i32; 2]) -> Point {
        [0, 1].map(|axis| self.low[axis] + (f64::from(pixel[axis]) + 0.5) / self.scale)
    }
}

impl Figure<'_> {
    pub(super) fn draw_panel(&self, sheet: &Sheet, window: Window, panel: &Panel) -> Result<(), DrawError> {
        self.fill(sheet, window, panel)?;
        let copper = panel.layers.iter().flat_map(|&layer| &self.floor.copper[layer]);
        for contour in copper.chain(&self.floor.outline) {
            let mut corners: Vec<_> =
                contour.iter().chain(contour.first()).map(|&corner| window.pixel(corner)).collect();
            corners.dedup();
            sheet.draw(&PathElement::new(corners, INK))?;
        }
        let marks = || {
            self.floor
                .marks
                .iter()
                .filter(|mark| mark.layers.iter().any(|layer| panel.layers.contains(layer)))
        };
        for mark in marks() {
            draw_mark(sheet, mark.kind, window.pixel(mark.at))?;
        }
        let mut names = Names { sheet, window, taken: Vec::new() };
        if let Style::Placement(placement) = &self.map.style {
            for (spot, rank) in placement.best.iter().zip(1..) {
                names.number(rank, window.pixel([spot.x, spot.y]))?;
            }
        }
        for mark in marks().filter(|mark| mark.kind == MarkKind::Tap && window.size[0] >= NAMED_WIDTH) {
            names.write(&mark.name, window.pixel(mark.at))?;
        }
        Ok(())
    }

    /// Colours the pixels inside the outline, row by row.
    fn fill(&self, sheet: &Sheet, window: Window, panel: &Panel) -> Result<(), DrawError> {
        let limit = match self.map.style {
            Style::Placement(Placement { limit: Some(limit), .. }) => limit,
            _ => f64::INFINITY,
        };
        for row in 0..window.size[1] {
            let crossings = self.crossings(window.point([0, row])[1]);
            for column in 0..window.size[0] {
                let point = window.point([column, row]);
                if crossings.partition_point(|&x| x < point[0]) % 2 == 0 {
                    continue;
                }
                let colour = match self.sample(&panel.field.values, point) {
                    None => BARE,
                    Some(value) if value > limit && (column + row) % HATCH < 2 => {
                        blend(self.colours.of(value), RED, 0.75)
                    }
                    Some(value) => self.colours.of(value),
                };
                sheet.draw_pixel(
                    (window.corner[0] + column, window.corner[1] + window.size[1] - 1 - row),
                    &colour,
                )?;
            }
        }
        Ok(())
    }

    /// Where the outline passes the height `y`, from left to right.
    fn crossings(&self, y: f64) -> Vec<f64> {
        let sides =
            self.floor.outline.iter().flat_map(|contour| contour.iter().zip(contour.iter().cycle().skip(1)));
        let crossing = sides.filter(|(a, b)| (a[1] < y) != (b[1] < y));
        let mut xs: Vec<_> =
            crossing.map(|(a, b)| a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])).collect();
        xs.sort_by(f64::total_cmp);
        xs
    }

    /// Between the four nodes around a point; `None` if the nearest has no value.
    fn sample(&self, values: &[f64], point: Point) -> Option<f64> {
        let raster = &self.map.raster;
        let last = [raster.columns - 1, raster.rows - 1].map(|last| last as f64);
        let [x, y] = [0, 1]
            .map(|axis| ((point[axis] - raster.origin[axis]) / raster.pitch[axis]).clamp(0.0, last[axis]));
        let at = |x: f64, y: f64| {
            Some(values[y as usize * raster.columns + x as usize]).filter(|value| value.is_finite())
        };
        let nearest = at(x + 0.5, y + 0.5)?;
        if matches!(self.map.style, Style::Copper) {
            return Some(nearest);
        }
        let (right, up) = (x - f64::from(x as u32), y - f64::from(y as u32));
        let along = |y| {
            let [left, next] = [x, (x + 1.0).min(last[0])].map(|x| at(x, y).unwrap_or(nearest));
            left + (next - left) * right
        };
        Some(along(y) * (1.0 - up) + along((y + 1.0).min(last[1])) * up)
    }
}

pub fn draw_mark(sheet: &Sheet, kind: MarkKind, (x, y): (i32, i32)) -> Result<(), DrawError> {
    let square = |reach: i32, colour: RGBColor| {
        Rectangle::new([(x - reach, y - reach), (x + reach, y + reach)], colour.filled())
    };
    let disc = |radius: i32, colour: RGBColor| Circle::new((x, y), radius, colour.filled());
    match kind {
        MarkKind::Via => sheet.draw(&disc(2, INK))?,
        MarkKind::Part => {
            [square(3, WHITE), square(2, INK)].iter().try_for_each(|shape| sheet.draw(shape))?
        }
        MarkKind::Tap => [disc(5, INK), disc(3, WHITE)].iter().try_for_each(|shape| sheet.draw(shape))?,
    }
    Ok(())
}

/// Writes beside marks, but never over what it has written.
struct Names<'a, 'b> {
    sheet: &'a Sheet<'b>,
    window: Window,
    /// The left, right and middle height of each text.
    taken: Vec<[i32; 3]>,
}

impl Names<'_, '_> {
    fn write(&mut self, name: &str, (x, y): (i32, i32)) -> Result<(), DrawError> {
        let style = lettering(&INK, HPos::Left);
        let width = self.sheet.estimate_text_size(name, &style)?.0 as i32;
        let [left, top] = self.window.corner;
        let start = if x + width + 12 > left + self.window.size[0] { x - width - 10 } else { x + 10 };
        let y = y.min(top + self.window.size[1] - 10).max(top + 10);
        let is_in_the_way = |other: &[i32; 3]| {
            start < other[1] + 6 && other[0] < start + width + 6 && (y - other[2]).abs() < 18
        };
        if self.taken.len() < MAX_NAMES && !self.taken.iter().any(is_in_the_way) {
            self.taken.push([start, start + width, y]);
            self.sheet
                .draw(&Rectangle::new([(start - 2, y - 8), (start + width + 2, y + 8)], WHITE.filled()))?;
            self.sheet.draw_text(name, &style, (start, y))?;
        }
        Ok(())
    }

    fn number(&mut self, rank: usize, (x, y): (i32, i32)) -> Result<(), DrawError> {
        self.taken.push([x - 11, x + 11, y]);
        self.sheet.draw(&Circle::new((x, y), 11, WHITE.filled()))?;
        self.sheet.draw(&Circle::new((x, y), 11, INK))?;
        Ok(self.sheet.draw_text(&rank.to_string(), &lettering(&INK, HPos::Center), (x, y))?)
    }
}
