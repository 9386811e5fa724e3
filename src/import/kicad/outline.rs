//! The board's edge, from the loose lines and arcs on Edge.Cuts.

use crate::import::figure::{Contour, Point, distance, least, sides};
use crate::import::island::{self, Island};
use crate::import::{ImportError, Notes};

/// Ends this close are taken to meet. KiCad itself forgives 0.01 mm.
const GAP: f64 = 0.05;

/// How far the outline may move when corners are dropped, in mm.
const TOLERANCE: f64 = 0.08;

const HINT: &str = "draw a closed outline on Edge.Cuts; KiCad's design rule check finds its gaps";

/// The largest area that the paths enclose, less the loops inside it.
pub fn assemble(mut paths: Vec<Vec<Point>>, notes: &mut Notes) -> Result<Island, ImportError> {
    paths.retain(|path| path.len() > 1);
    let mut loops = Vec::new();
    let mut loose_ends = Vec::new();
    while let Some(path) = paths.pop() {
        match close(path, &mut paths) {
            Ok(contour) => loops.push(contour),
            Err(end) => loose_ends.push(end),
        }
    }
    let gap = loose_ends
        .first()
        .map(|[x, y]| format!("a line on Edge.Cuts ends in the open at {x:.3}, {:.3} mm", -y));
    let islands = island::nested(&loops);
    let count = islands.len();
    let Some(board) = least(
        islands.iter().flat_map(|island| island.thinned(TOLERANCE)).map(|island| (-island.area(), island)),
    ) else {
        return Err(ImportError::new(gap.unwrap_or_else(|| "the board has no outline".to_owned()), HINT));
    };
    if let Some(gap) = gap {
        // The open path may be the real edge, and the closed one only a hole in it.
        if loose_ends.iter().any(|&end| !island::surrounds(sides(board.outline()), end)) {
            return Err(ImportError::new(gap, HINT));
        }
        notes.leave_out(format!("{gap}, and cuts nothing"));
    }
    if count > 1 {
        notes.leave_out(format!("all but the largest of the {count} boards that Edge.Cuts encloses"));
    }
    Ok(board)
}

/// Follows the paths from the end of `chain` back to its start, or gives the end that leads nowhere.
fn close(mut chain: Vec<Point>, paths: &mut Vec<Vec<Point>>) -> Result<Contour, Point> {
    loop {
        let end = chain[chain.len() - 1];
        let gap_to = |path: &[Point]| distance(end, path[0]).min(distance(end, path[path.len() - 1]));
        let closing = if chain.len() > 2 { distance(end, chain[0]) } else { f64::INFINITY };
        match least(paths.iter().enumerate().map(|(index, path)| (gap_to(path), index))) {
            Some(index) if gap_to(&paths[index]) < closing.min(GAP) => {
                let mut next = paths.swap_remove(index);
                if distance(end, next[0]) > gap_to(&next) {
                    next.reverse();
                }
                chain.extend(&next[1..]);
            }
            _ if closing < GAP => {
                chain.pop();
                return Ok(chain);
            }
            _ => return Err(end),
        }
    }
}
