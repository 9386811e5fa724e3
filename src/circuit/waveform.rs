//! What a source does in time.

#[derive(Clone, Debug, PartialEq)]
pub enum Waveform {
    /// Straight lines between points `(time, value)`.
    Piecewise { points: Vec<(f64, f64)> },
}

impl Waveform {
    /// The value at `time`. At a jump, the value just before it.
    pub fn at(&self, _time: f64) -> f64 {
        todo!()
    }

    /// The first time after `time` at which the value or its slope jumps.
    pub fn next_corner(&self, _time: f64) -> Option<f64> {
        todo!()
    }

    /// Whether it runs straight from each corner to the next.
    pub fn is_straight(&self) -> bool {
        todo!()
    }

    /// The time that its whole swing would take at its steepest slope; `None` if it never changes.
    pub fn fastest_edge(&self) -> Option<f64> {
        todo!()
    }

    /// The time after which it repeats, once started.
    pub fn period(&self) -> Option<f64> {
        todo!()
    }
}
