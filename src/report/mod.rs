//! Plots, maps and the page.

pub mod canvas;
pub mod chart;
pub mod digest;
pub mod page;
pub mod plots;
pub mod surface;

/// A file for the result folder.
#[derive(Clone, Debug)]
pub struct File {
    /// A plain name with its extension, safe on every system: see [`file_stem`].
    pub name: String,
    pub bytes: Vec<u8>,
}

/// A PNG or GIF, which goes in the result folder and on the page.
#[derive(Clone, Debug)]
pub struct Picture {
    pub caption: String,
    pub file: File,
}

/// A user's name for something, made fit to be part of a file's name.
pub fn file_stem(name: &str) -> String {
    let safe =
        |letter: char| if letter.is_ascii_alphanumeric() || "+-".contains(letter) { letter } else { '_' };
    name.chars().take(64).map(safe).collect()
}
