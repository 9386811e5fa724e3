//! Stack-ups and shapes, from deck to result.

mod random;
mod refusals;
mod stackups;

/// A board of `planes` layers `p0`, `p1` and so on, with the same dielectric between each two.
fn stack(board: &str, planes: usize, dielectric: &str) -> String {
    let layers: Vec<_> = (0..planes).map(|plane| format!(".layer p{plane}\n")).collect();
    format!("A board\n.board pcb {board}\n{}.endboard\n", layers.join(&format!(".dielectric {dielectric}\n")))
}
