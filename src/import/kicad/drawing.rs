//! Coordinates, and the lines, arcs and polygons that boards, footprints and pads are drawn with.

use std::f64::consts::TAU;

use super::sexpr::List;
use crate::import::ImportError;
use crate::import::figure::{self, Contour, Frame, Point, bearing, distance};

/// KiCad's y runs down the page; ours runs up, so that the board is not mirrored.
pub fn point(list: &List) -> Result<Point, ImportError> {
    Ok([list.number(0)?, -list.number(1)?])
}

/// An item's `(at X Y [DEGREES])`.
pub fn frame(item: &List) -> Result<Frame, ImportError> {
    let at = item.require("at")?;
    let degrees = if at.word(2).is_empty() { 0.0 } else { at.number(2)? };
    Ok(Frame { origin: point(at)?, angle: degrees.to_radians() })
}

/// An item's `(pts ...)`.
pub fn corners(item: &List) -> Result<Vec<Point>, ImportError> {
    let mut corners = Vec::new();
    for entry in &item.require("pts")?.children {
        match entry.name {
            "arc" => corners.extend(arc(entry)?),
            _ => corners.push(point(entry)?),
        }
    }
    Ok(corners)
}

fn arc(item: &List) -> Result<Vec<Point>, ImportError> {
    let (start, end) = (point(item.require("start")?)?, point(item.require("end")?)?);
    Ok(match item.number_of("angle")? {
        // Early builds of KiCad 6 give the centre, one end and a clockwise angle.
        Some(degrees) => figure::arc(start, distance(start, end), bearing(start, end), -degrees.to_radians()),
        None => figure::arc_through(start, point(item.require("mid")?)?, end),
    })
}

/// The path of the pen, which for a closed shape returns to its start. Empty if the item is no shape.
pub fn path(item: &List) -> Result<Vec<Point>, ImportError> {
    let named = |name| point(item.require(name)?);
    Ok(match item.name.trim_start_matches("gr_").trim_start_matches("fp_") {
        "line" | "segment" => vec![named("start")?, named("end")?],
        "arc" => arc(item)?,
        "rect" => {
            let (a, b) = (named("start")?, named("end")?);
            vec![a, [b[0], a[1]], b, [a[0], b[1]], a]
        }
        "circle" => figure::arc(named("center")?, distance(named("center")?, named("end")?), 0.0, TAU),
        "poly" => {
            let mut corners = corners(item)?;
            corners.extend(corners.first().copied());
            corners
        }
        "curve" => figure::bezier(corners(item)?.try_into().map_err(|_| item.damaged("needs four points"))?),
        _ => Vec::new(),
    })
}

/// The copper that a shape covers.
pub fn ink(item: &List) -> Result<Vec<Contour>, ImportError> {
    let path = path(item)?;
    let width = item.find("stroke").unwrap_or(item).number_of("width")?.unwrap_or(0.0);
    let strokes =
        path.windows(2).filter(|_| width > 0.0).map(|ends| figure::stroke([ends[0], ends[1]], width));
    let mut contours: Vec<_> = strokes.collect();
    let fill = item.word_of("fill");
    if matches!(fill, "yes" | "solid") || (fill.is_empty() && item.name.ends_with("poly")) {
        contours.push(path);
    }
    Ok(contours)
}
