//! Quantities over the surface of a board.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Unit, counted, exact};

/// The modes of one list that are named on the terminal.
const MODES_SHOWN: usize = 6;

/// The maps and modes of one run, and its boards as they were gridded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Surfaces {
    /// One for each board, once anything here needs them.
    pub(crate) floors: Vec<BoardOverlay>,
    /// The copper of each board.
    pub(crate) layers: Vec<Map>,
    pub(crate) maps: Vec<Map>,
}

/// `x` and `y`, in metres.
pub type Point = [f64; 2];

/// What is drawn over a board's maps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BoardOverlay {
    pub outline: Vec<Vec<Point>>,
    /// For each layer, the edges of its copper as drawn.
    pub copper: Vec<Vec<Vec<Point>>>,
    pub marks: Vec<Mark>,
}

/// Something that touches the planes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mark {
    pub name: String,
    pub at: Point,
    pub kind: MarkKind,
    pub layers: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MarkKind {
    Via,
    Part,
    Tap,
}

/// Evenly spaced points, row by row from the lower left.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Raster {
    pub origin: Point,
    pub pitch: [f64; 2],
    pub columns: usize,
    pub rows: usize,
}

/// One or more quantities over a board.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Map {
    /// The stem of its files.
    pub name: String,
    pub title: String,
    /// Index into [`Surfaces::floors`].
    pub floor: usize,
    pub raster: Raster,
    pub style: Style,
    pub unit: Unit,
    /// Drawn side by side on one scale, or one after another.
    pub panels: Vec<Panel>,
    /// Further columns of its table, which are not drawn.
    pub extras: Vec<Field>,
}

/// What a map shows, which decides how it is drawn and summed up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Style {
    /// A value's whole part numbers a conductor, and its fraction is the share of a square with no copper.
    Copper,
    Linear,
    Logarithmic,
    /// Each panel is a frame.
    Animation,
    Placement(Placement),
    /// One for each panel.
    Modes(Vec<Mode>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Panel {
    pub label: String,
    /// The layers whose copper and marks are drawn over it.
    pub layers: Vec<usize>,
    pub field: Field,
}

/// A value at each point of a raster; not a number where there is no copper.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Field {
    /// Its heading in a table.
    pub column: String,
    #[serde(with = "exact")]
    pub values: Vec<f64>,
}

/// Where a quiet part may go, and where it may not.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Placement {
    /// The quietest first.
    pub best: Vec<Spot>,
    /// The ohms above which a point is in the keep-out zone.
    pub limit: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Spot {
    pub x: f64,
    pub y: f64,
    pub value: f64,
}

/// A free oscillation of a board with all that is connected to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mode {
    pub frequency: f64,
    /// `None` if nothing damps it.
    pub q: Option<f64>,
    /// The planes between which it is strongest.
    pub between: [String; 2],
}

impl Raster {
    pub fn points(&self) -> usize {
        self.columns * self.rows
    }

    /// To the nanometre, so that a round number prints as one.
    pub fn position(&self, point: usize) -> Point {
        let steps = [point % self.columns, point / self.columns];
        [0, 1].map(|axis| {
            ((self.origin[axis] + steps[axis] as f64 * self.pitch[axis]) * 1e9).round() / 1e9 + 0.0
        })
    }

    pub fn spot(&self, point: usize, value: f64) -> Spot {
        let [x, y] = self.position(point);
        Spot { x, y, value }
    }
}

impl Field {
    pub fn new(column: impl Into<String>, values: Vec<f64>) -> Self {
        Self { column: column.into(), values }
    }

    /// Each point that has a value, with that value.
    pub fn known(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.values.iter().copied().enumerate().filter(|point| point.1.is_finite())
    }
}

impl std::fmt::Display for Mode {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let q = self.q.map_or("∞".to_owned(), |q| Unit::None.format_to(q, 3));
        write!(formatter, "{} (Q {q})", Unit::Hertz.format(self.frequency))
    }
}

impl Map {
    /// The lowest and the highest of all that is drawn.
    pub fn extremes(&self) -> Option<[Spot; 2]> {
        let known = || self.panels.iter().flat_map(|panel| panel.field.known());
        let by_value = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        Some(
            [known().min_by(by_value)?, known().max_by(by_value)?]
                .map(|(point, value)| self.raster.spot(point, value)),
        )
    }

    /// The share of the copper that is above `limit`.
    fn share_above(&self, limit: f64) -> f64 {
        let known = self.panels[0].field.known();
        known.clone().filter(|point| point.1 > limit).count() as f64 / known.count().max(1) as f64
    }

    fn summary(&self) -> Value {
        let mut summary =
            self.extremes().map_or(json!({}), |[low, high]| json!({ "lowest": low, "highest": high }));
        if let Style::Placement(Placement { best, limit }) = &self.style {
            summary["best"] = json!(best);
            summary["keep_out"] =
                json!(limit.map(|limit| json!({ "above": limit, "share": self.share_above(limit) })));
        }
        summary
    }

    fn line(&self) -> String {
        let at = |spot: &Spot| {
            format!(
                "{} at {}, {}",
                self.unit.format(spot.value),
                Unit::Metre.format(spot.x),
                Unit::Metre.format(spot.y)
            )
        };
        let findings: Vec<_> = match &self.style {
            Style::Modes(modes) => {
                let named = modes.iter().take(MODES_SHOWN).map(Mode::to_string);
                let rest =
                    (modes.len() > MODES_SHOWN).then(|| format!("and {} more", modes.len() - MODES_SHOWN));
                [counted(modes.len(), "mode")].into_iter().chain(named).chain(rest).collect()
            }
            Style::Placement(Placement { best, limit }) => {
                let zone = |limit| {
                    format!(
                        "{:.0} % of the copper is above {}",
                        100.0 * self.share_above(limit),
                        self.unit.format(limit)
                    )
                };
                best.first()
                    .map(|spot| format!("quietest {}", at(spot)))
                    .into_iter()
                    .chain(limit.map(zone))
                    .collect()
            }
            _ => self
                .extremes()
                .iter()
                .flat_map(|[low, high]| [format!("lowest {}", at(low)), format!("highest {}", at(high))])
                .collect(),
        };
        format!("{}: {}", self.name, findings.join("; "))
    }
}

impl Surfaces {
    /// The entries `maps` and `modes` of `summary.json`, each only if there are any.
    pub(crate) fn summary(&self) -> serde_json::Map<String, Value> {
        let mut summary = serde_json::Map::new();
        for map in &self.maps {
            let (section, value) = match &map.style {
                Style::Modes(modes) => ("modes", json!(modes)),
                _ => ("maps", map.summary()),
            };
            summary.entry(section).or_insert(json!({}))[&map.name] = value;
        }
        summary
    }

    /// What each map found, in a line.
    pub(crate) fn lines(&self) -> Vec<String> {
        self.maps.iter().map(Map::line).collect()
    }
}
