//! A chart on a sheet. Lengths are in the pixels of a screen, and the sheet has `GRAIN` to each.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Chart, LIMIT_COLOUR, PALETTE, Panel, Ruler, Series, Stroke, thin};
use crate::report::canvas::{DrawError, FONT};
use crate::results::Unit;

/// plotters draws at whole coordinates, so the sheet is finer than the picture.
pub const GRAIN: i32 = 3;
const WIDTH: i32 = 960;
const TITLE_HEIGHT: i32 = 40;
const LEGEND_ROW: i32 = 20;
const LEFT: i32 = 96;
const RIGHT: i32 = 36;
const BOTTOM: i32 = 52;
const GAP: i32 = 12;
const SAMPLE_LENGTH: i32 = 26;
/// Of a letter in the legend, on average.
const LETTER_WIDTH: i32 = 8;
const LONGEST_LABEL: usize = 60;
const LONGEST_TITLE: usize = 92;
const INK: RGBColor = RGBColor(34, 40, 49);

type Sheet<B> = DrawingArea<B, Shift>;
type Spot = (i32, i32);

/// How a thick line reaches the sheet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pen {
    /// As one path.
    Vector,
    /// Piece by piece, as plotters leaves holes where a thick path crosses itself.
    Raster,
}

fn rgb(hex: u32) -> RGBColor {
    let [_, red, green, blue] = hex.to_be_bytes();
    RGBColor(red, green, blue)
}

fn font(size: i32) -> TextStyle<'static> {
    (FONT, size * GRAIN).into_font().color(&INK)
}

/// A user's text, on one line of at most `most` letters.
fn shortened(text: &str, most: usize) -> String {
    let letters = text.chars().take(most).map(|letter| if letter.is_control() { ' ' } else { letter });
    letters.chain(text.chars().nth(most).map(|_| '…')).collect()
}

impl Chart {
    /// Of the sheet.
    pub(super) fn size(&self) -> (u32, u32) {
        let height = TITLE_HEIGHT + self.panels.iter().map(|panel| self.height(panel)).sum::<i32>() + BOTTOM;
        ((WIDTH * GRAIN) as u32, (height + height % 2) as u32 * GRAIN as u32)
    }

    fn height(&self, panel: &Panel) -> i32 {
        let curves = match (self.panels.len(), panel.y.unit) {
            (1, _) => 420,
            (_, Unit::Degree) => 150,
            (2, _) => 330,
            _ => 220,
        };
        panel.legend_height() + curves + GAP
    }

    pub(super) fn draw<B: DrawingBackend>(&self, sheet: &Sheet<B>, pen: Pen) -> Result<(), DrawError> {
        let title = (FONT, 18 * GRAIN, FontStyle::Bold).into_font().color(&INK);
        sheet.draw_text(&shortened(&self.title, LONGEST_TITLE), &title, (LEFT * GRAIN, 13 * GRAIN))?;
        let all = self.panels.iter().flat_map(|panel| &panel.series);
        let x = Ruler::new(&self.x, all.flat_map(|series| series.x.iter().copied()), 0.0, 10);
        let mut rest = sheet.split_vertically(TITLE_HEIGHT * GRAIN).1;
        for (index, panel) in self.panels.iter().enumerate() {
            let bottom = if index + 1 == self.panels.len() { BOTTOM } else { 0 };
            let (area, below) = rest.split_vertically((self.height(panel) + bottom) * GRAIN);
            panel.draw_legend(&area, pen)?;
            self.draw_panel(panel, &area, &x, bottom, pen)?;
            rest = below;
        }
        Ok(())
    }

    fn draw_panel<B: DrawingBackend>(
        &self,
        panel: &Panel,
        area: &Sheet<B>,
        x: &Ruler,
        bottom: i32,
        pen: Pen,
    ) -> Result<(), DrawError> {
        let values = panel.series.iter().flat_map(|series| series.y.iter().chain(series.upper()).copied());
        let y = Ruler::new(&panel.y, values, 0.05, if self.height(panel) < 300 { 6 } else { 10 });
        let mut frame = ChartBuilder::on(area)
            .margin_top(panel.legend_height() * GRAIN)
            .margin_right(RIGHT * GRAIN)
            .margin_bottom(GAP * GRAIN)
            .margin_left(10 * GRAIN)
            .y_label_area_size((LEFT - 10) * GRAIN)
            .x_label_area_size((bottom - 4).max(0) * GRAIN)
            .build_cartesian_2d(x.clone(), y.clone())?;
        frame
            .configure_mesh()
            .light_line_style(rgb(0xeceff3).stroke_width(2))
            .bold_line_style(rgb(0xcfd5dd).stroke_width(2))
            .axis_style(TRANSPARENT)
            .set_all_tick_mark_size(4 * GRAIN)
            .label_style(font(15))
            .axis_desc_style(font(16))
            .x_desc(shortened(&self.x.label, LONGEST_LABEL))
            .y_desc(shortened(&panel.y.label, LONGEST_LABEL / 2))
            .draw()?;
        let plot = frame.plotting_area().strip_coord_spec();
        let (width, height) = plot.dim_in_pixel();
        let corner = (width as i32 - 1, height as i32 - 1);
        let border = [(0, 0), (corner.0, 0), corner, (0, corner.1), (0, 0)];
        plot.draw(&PathElement::new(border, rgb(0x6b7480).stroke_width(2)))?;
        let place = |x_value: f64, y_value: f64| {
            let is_shown = x.fraction(x_value).is_finite() && y.fraction(y_value).is_finite();
            is_shown.then(|| (x.map(&x_value, (0, corner.0)), y.map(&y_value, (corner.1, 0))))
        };
        for series in &panel.series {
            let thinned = |values: &[f64]| {
                let rows = thin::extremes(values, |row| i64::from(x.map(&series.x[row], (0, corner.0)) / 2));
                // A line may run off the bottom, but a dot held at the edge would claim a value.
                let is_shown = |&row: &usize| series.stroke != Stroke::Dots || y.fraction(values[row]) >= 0.0;
                rows.into_iter()
                    .filter(is_shown)
                    .map(|row| place(series.x[row], values[row]))
                    .collect::<Vec<_>>()
            };
            series.draw(&plot, &thinned(&series.y), &thinned(series.upper()), pen)?;
        }
        Ok(())
    }
}

impl Panel {
    /// Each labelled curve with its label, and where that starts, in rows that wrap.
    fn legend(&self) -> impl Iterator<Item = (&Series, String, Spot)> {
        self.series.iter().filter(|series| !series.label.is_empty()).scan((LEFT, 0), |next, series| {
            let label = shortened(&series.label, LONGEST_LABEL);
            let width = SAMPLE_LENGTH + 6 + LETTER_WIDTH * label.chars().count() as i32;
            let spot = if next.0 + width > WIDTH - RIGHT { (LEFT, next.1 + LEGEND_ROW) } else { *next };
            *next = (spot.0 + width + 12, spot.1);
            Some((series, label, spot))
        })
    }

    fn legend_height(&self) -> i32 {
        self.legend().last().map_or(0, |(.., spot)| spot.1 + LEGEND_ROW + 4)
    }

    fn draw_legend<B: DrawingBackend>(&self, area: &Sheet<B>, pen: Pen) -> Result<(), DrawError> {
        for (series, label, (left, top)) in self.legend() {
            let spot =
                |along: i32, down: i32| ((left + along) * GRAIN, (top + LEGEND_ROW / 2 + down) * GRAIN);
            let sample = |down| [0, SAMPLE_LENGTH].map(|along| Some(spot(along, down)));
            match series.stroke {
                Stroke::Band(_) => series.draw(area, &sample(5), &sample(-5), pen)?,
                _ if series.stroke == Stroke::Dots || series.x.len() == 1 => {
                    series.draw(area, &[Some(spot(SAMPLE_LENGTH / 2, 0))], &[], pen)?
                }
                _ => series.draw(area, &sample(0), &[], pen)?,
            }
            area.draw_text(
                &label,
                &font(15).pos(Pos::new(HPos::Left, VPos::Center)),
                spot(SAMPLE_LENGTH + 6, 0),
            )?;
        }
        Ok(())
    }
}

impl Series {
    /// As `0xRRGGBB`.
    pub fn rgb(&self) -> u32 {
        if self.stroke == Stroke::Limit { LIMIT_COLOUR } else { PALETTE[self.colour % PALETTE.len()] }
    }

    /// The top of a band; otherwise empty.
    pub fn upper(&self) -> &[f64] {
        if let Stroke::Band(upper) = &self.stroke { upper } else { &[] }
    }

    /// Draws it through `spots`, where `None` is a gap, and for a band back through `upper`.
    fn draw<B: DrawingBackend>(
        &self,
        area: &Sheet<B>,
        spots: &[Option<Spot>],
        upper: &[Option<Spot>],
        pen: Pen,
    ) -> Result<(), DrawError> {
        let colour = rgb(self.rgb());
        let dot = |spot: &Spot| area.draw(&Circle::new(*spot, 3 * GRAIN + 1, colour.filled()));
        if let Stroke::Band(_) = self.stroke {
            let outline: Vec<Spot> = spots.iter().chain(upper.iter().rev()).flatten().copied().collect();
            return Ok(area.draw(&Polygon::new(outline, colour.mix(0.25)))?);
        }
        for stretch in spots.split(Option::is_none) {
            let path: Vec<Spot> = stretch.iter().flatten().copied().collect();
            match self.stroke {
                _ if path.len() == 1 || self.stroke == Stroke::Dots => path.iter().try_for_each(dot)?,
                Stroke::Limit => {
                    dashes(&path).into_iter().try_for_each(|dash| line(area, dash, colour, pen))?
                }
                _ => line(area, path, colour, pen)?,
            }
        }
        Ok(())
    }
}

fn line<B: DrawingBackend>(
    area: &Sheet<B>,
    mut path: Vec<Spot>,
    colour: RGBColor,
    pen: Pen,
) -> Result<(), DrawError> {
    const THICKNESS: u32 = 5;
    let style = colour.stroke_width(THICKNESS);
    path.dedup();
    if pen == Pen::Vector {
        return Ok(area.draw(&PathElement::new(path, style))?);
    }
    for piece in path.windows(2) {
        area.draw(&PathElement::new(piece, style))?;
        area.draw(&Circle::new(piece[1], THICKNESS / 2, colour.filled()))?;
    }
    Ok(())
}

/// The inked parts of a dashed path.
fn dashes(path: &[Spot]) -> Vec<Vec<Spot>> {
    const LENGTHS: [f64; 2] = [7.0 * GRAIN as f64, 5.0 * GRAIN as f64];
    let mut parts = vec![path.iter().take(1).copied().collect::<Vec<_>>()];
    let mut left = LENGTHS[0];
    for piece in path.windows(2) {
        let (across, down) = (f64::from(piece[1].0 - piece[0].0), f64::from(piece[1].1 - piece[0].1));
        let length = across.hypot(down);
        while left < length {
            let spot = (
                piece[0].0 + (across * left / length).round() as i32,
                piece[0].1 + (down * left / length).round() as i32,
            );
            parts.last_mut().into_iter().for_each(|part| part.push(spot));
            left += LENGTHS[parts.len() % 2];
            parts.push(vec![spot]);
        }
        left -= length;
        parts.last_mut().into_iter().for_each(|part| part.push(piece[1]));
    }
    parts.into_iter().step_by(2).collect()
}
