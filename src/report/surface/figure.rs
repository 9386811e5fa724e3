//! The layout of a map's picture: its title, its panels, a colour bar and a key.

use plotters::coord::Shift;
use plotters::coord::ranged1d::{BoldPoints, Ranged, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colours::{Colours, INK};
use super::panel::{Window, draw_mark};
use crate::report::canvas::{DrawError, FONT, pixels};
use crate::report::chart::{Axis, Ruler, Scale};
use crate::results::Unit;
use crate::results::surface::{BoardOverlay, Map, MarkKind, Panel, Style};

pub type Sheet<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// In pixels, as are the rest: the room for all panels together.
const ROOM: [f64; 2] = [1000.0, 760.0];
const ANIMATED_ROOM: [f64; 2] = [600.0, 450.0];
/// The room grows downwards with the count of panels, by this much for each.
const ROOM_FOR_EACH: f64 = 45.0;
const TOP: i32 = 44;
const LEFT: i32 = 76;
const BOTTOM: i32 = 64;
const BAR: i32 = 130;
/// Between panels; it holds their labels.
const GAP: i32 = 30;
const NARROWEST: i32 = 640;
const LOWEST_BAR: i32 = 200;
const MAX_PANELS: usize = 48;

pub struct Figure<'a> {
    pub map: &'a Map,
    pub floor: &'a BoardOverlay,
    pub colours: Colours,
    pub size: (u32, u32),
    /// That of the first panel.
    window: Window,
    /// Panels across and down.
    shape: [i32; 2],
}

impl<'a> Figure<'a> {
    pub fn new(map: &'a Map, floor: &'a BoardOverlay) -> Self {
        let (count, room) = match map.style {
            Style::Animation => (1, ANIMATED_ROOM),
            _ => (map.panels.len().clamp(1, MAX_PANELS), ROOM),
        };
        let room = [room[0], room[1] + ROOM_FOR_EACH * (count - 1) as f64];
        let corners = || floor.outline.iter().flatten();
        let low = [0, 1].map(|axis| corners().map(|corner| corner[axis]).fold(f64::INFINITY, f64::min));
        let extent = [0, 1].map(|axis| corners().map(|corner| corner[axis] - low[axis]).fold(0.0, f64::max));
        let scale = |shape: [usize; 2]| {
            let fit = |axis: usize| {
                ((room[axis] + f64::from(GAP)) / shape[axis] as f64 - f64::from(GAP)) / extent[axis]
            };
            fit(0).min(fit(1))
        };
        let shapes = (1..=count).map(|across| [across, count.div_ceil(across)]);
        let shape = shapes.rev().max_by(|&a, &b| scale(a).total_cmp(&scale(b))).unwrap_or([1; 2]);
        let window = Window::new([LEFT, TOP + GAP], low, extent, scale(shape));
        let (shape, colours) = (shape.map(|count| count as i32), Colours::new(map));
        let used = [0, 1].map(|axis| shape[axis] * (window.size[axis] + GAP));
        let (bar, lowest) =
            if matches!(colours, Colours::Conductors) { (0, 0) } else { (BAR, LOWEST_BAR + GAP) };
        let size =
            ((LEFT + used[0] + bar).max(NARROWEST) as u32, (TOP + used[1].max(lowest) + BOTTOM) as u32);
        Self { map, floor, colours, size, window, shape }
    }

    pub fn pixels(&self, panels: &[Panel]) -> Result<Vec<u8>, DrawError> {
        let shown = &panels[..panels.len().min(MAX_PANELS)];
        pixels(self.size, |sheet| {
            let rest =
                if shown.len() < panels.len() { format!(" (the first {MAX_PANELS})") } else { String::new() };
            let bold = (FONT, 22, FontStyle::Bold).into_font().color(&INK);
            sheet.draw_text(&format!("{}{rest}", self.map.title), &bold, (LEFT, 14))?;
            for (panel, index) in shown.iter().zip(0..) {
                let place = [index % self.shape[0], index / self.shape[0]];
                let corner = [0, 1]
                    .map(|axis| self.window.corner[axis] + place[axis] * (self.window.size[axis] + GAP));
                let window = Window { corner, ..self.window };
                self.draw_panel(sheet, window, panel)?;
                write(sheet, &panel.label, (corner[0], corner[1] - 14), HPos::Left)?;
                if place[0] == 0 {
                    draw_axis(sheet, window, 1)?;
                }
                if place[1] == self.shape[1] - 1 {
                    draw_axis(sheet, window, 0)?;
                }
            }
            self.draw_bar(sheet)?;
            self.draw_key(sheet)
        })
    }

    fn draw_bar(&self, sheet: &Sheet) -> Result<(), DrawError> {
        let Colours::Scale { ruler, shades } = &self.colours else { return Ok(()) };
        let left = LEFT + self.shape[0] * (self.window.size[0] + GAP);
        let (top, height) = (TOP + GAP, (self.size.1 as i32 - TOP - GAP - BOTTOM).min(ROOM[1] as i32));
        for row in 0..=height {
            let shade = shades[(shades.len() - 1) * (height - row) as usize / height as usize];
            sheet.draw(&Rectangle::new([(left, top + row), (left + 18, top + row + 1)], shade.filled()))?;
        }
        sheet.draw(&Rectangle::new([(left, top), (left + 18, top + height)], INK))?;
        for value in ruler.key_points(BoldPoints(0)) {
            let y = ruler.map(&value, (top + height, top));
            sheet.draw(&PathElement::new([(left + 18, y), (left + 23, y)], INK))?;
            write(sheet, &ruler.format_ext(&value), (left + 27, y), HPos::Left)?;
        }
        Ok(())
    }

    fn draw_key(&self, sheet: &Sheet) -> Result<(), DrawError> {
        let (mut x, y) = (LEFT, self.size.1 as i32 - 18);
        for (kind, name) in [(MarkKind::Tap, "tap"), (MarkKind::Part, "part"), (MarkKind::Via, "via")] {
            if self.floor.marks.iter().any(|mark| mark.kind == kind) {
                draw_mark(sheet, kind, (x + 5, y))?;
                write(sheet, name, (x + 16, y), HPos::Left)?;
                x += 66;
            }
        }
        let note = match &self.map.style {
            Style::Copper if self.map.panels.len() > 1 => {
                "one colour is one conductor; lines are the copper as drawn".to_owned()
            }
            Style::Placement(placement) => {
                let zone = placement
                    .limit
                    .map(|limit| format!("; hatched: keep out, above {}", self.map.unit.format(limit)));
                format!("numbers: the quietest spots{}", zone.unwrap_or_default())
            }
            _ => String::new(),
        };
        write(sheet, &note, (x, y), HPos::Left)
    }
}

/// The ticks along the foot of a window, for axis 0, or up its left side.
fn draw_axis(sheet: &Sheet, window: Window, axis: usize) -> Result<(), DrawError> {
    let [low, high] = window.span(axis);
    let labels = (window.size[axis] / [75, 45][axis]).clamp(1, 10) as usize;
    let ruler = Ruler::new(&Axis::new("", Unit::Metre, Scale::Linear), [low, high].into_iter(), 0.0, labels);
    for value in ruler.key_points(BoldPoints(0)) {
        let (mut point, text) = (window.low, ruler.format_ext(&value));
        point[axis] = value;
        let (x, y) = window.pixel(point);
        match axis {
            0 if x > window.corner[0] + window.size[0] - 20
                && window.corner[0] + 2 * window.size[0] < sheet.dim_in_pixel().0 as i32 =>
            {
                continue;
            }
            0 => write(sheet, &text, (x, y + 18), HPos::Center)?,
            _ => write(sheet, &text, (x - 10, y), HPos::Right)?,
        }
        sheet.draw(&PathElement::new([(x, y), if axis == 0 { (x, y + 6) } else { (x - 6, y) }], INK))?;
    }
    Ok(())
}

pub fn lettering(colour: &RGBColor, side: HPos) -> TextStyle<'static> {
    (FONT, 15).into_font().color(colour).pos(Pos::new(side, VPos::Center))
}

fn write(sheet: &Sheet, text: &str, at: (i32, i32), side: HPos) -> Result<(), DrawError> {
    Ok(sheet.draw_text(text, &lettering(&INK, side), at)?)
}
