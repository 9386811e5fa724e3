//! The colour that each value of a map gets.

use plotters::style::RGBColor;
use plotters::style::colors::colormaps::{ColorMap, DerivedColorMap, ViridisRGB};

use crate::report::chart::{Axis, Ruler, Scale};
use crate::results::surface::{Map, Style};

pub const INK: RGBColor = RGBColor(30, 30, 30);
/// Where a board has no copper.
pub const BARE: RGBColor = RGBColor(238, 238, 238);
/// The shades on a scale: few enough to fit in a GIF's palette beside its greys.
pub const SHADES: usize = 201;
/// Blue through white to red.
const SIGNED: [RGBColor; 5] = [
    RGBColor(20, 60, 140),
    RGBColor(100, 160, 215),
    RGBColor(250, 250, 250),
    RGBColor(235, 130, 95),
    RGBColor(150, 15, 35),
];
/// The largest conductor first; the smallest all share the last.
const CONDUCTORS: [RGBColor; 8] = [
    RGBColor(222, 165, 110),
    RGBColor(115, 165, 215),
    RGBColor(130, 195, 130),
    RGBColor(200, 140, 200),
    RGBColor(230, 210, 100),
    RGBColor(110, 200, 200),
    RGBColor(235, 135, 135),
    RGBColor(170, 170, 170),
];
/// A logarithmic scale shows at most this ratio, so that deep nulls do not flatten the rest.
const DEEPEST: f64 = 1e3;
/// The share of an animation's values that its scale covers; the spike at a source would hide the waves.
const ANIMATED_SHARE: f64 = 0.999;
const LABELS: usize = 8;

pub enum Colours {
    Conductors,
    Scale { ruler: Ruler, shades: Vec<RGBColor> },
}

impl Colours {
    pub fn new(map: &Map) -> Self {
        let [low, high] = map.extremes().map_or([0.0; 2], |spots| spots.map(|spot| spot.value));
        let (scale, ends) = match map.style {
            Style::Copper => return Self::Conductors,
            Style::Logarithmic | Style::Placement(_) if high > 0.0 => {
                (Scale::Logarithmic, [low.max(high / DEEPEST), high])
            }
            Style::Linear | Style::Logarithmic | Style::Placement(_) => (Scale::Linear, [low, high]),
            Style::Animation => (Scale::Linear, [-1.0, 1.0].map(|sign| sign * usual_swing(map))),
            Style::Modes(_) => (Scale::Linear, [-1.0, 1.0]),
        };
        let shade = |step: usize| match (&map.style, step as f64 / (SHADES - 1) as f64) {
            (Style::Animation | Style::Modes(_), fraction) => {
                DerivedColorMap::new(&SIGNED).get_color(fraction)
            }
            (_, fraction) => ViridisRGB.get_color(fraction),
        };
        let ruler = Ruler::new(&Axis::new("", map.unit, scale), ends.into_iter(), 0.0, LABELS);
        Self::Scale { ruler, shades: (0..SHADES).map(shade).collect() }
    }

    pub fn of(&self, value: f64) -> RGBColor {
        match self {
            Self::Conductors => {
                blend(CONDUCTORS[(value as usize).min(CONDUCTORS.len() - 1)], BARE, 0.8 * value.fract())
            }
            Self::Scale { ruler, shades } => {
                shades[(ruler.fraction(value).clamp(0.0, 1.0) * (SHADES - 1) as f64).round() as usize]
            }
        }
    }
}

/// `share` of the way from one colour to another.
pub fn blend(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let mix = |from: u8, to: u8| (f64::from(from) * (1.0 - share) + f64::from(to) * share).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

fn usual_swing(map: &Map) -> f64 {
    let mut swings: Vec<_> =
        map.panels.iter().flat_map(|panel| panel.field.known()).map(|point| point.1.abs()).collect();
    swings.retain(|&swing| swing > 0.0);
    let place = (ANIMATED_SHARE * swings.len() as f64) as usize;
    if swings.is_empty() { 0.0 } else { *swings.select_nth_unstable_by(place, f64::total_cmp).1 }
}
