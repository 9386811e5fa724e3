//! Pictures of boards, maps and modes.

mod animation;
mod colours;
mod figure;
mod panel;

use rayon::prelude::*;

use super::canvas::{DrawError, png};
use super::{File, Picture, file_stem};
use crate::results::surface::{Map, Style, Surfaces};
use figure::Figure;

/// Each board's planes as they were gridded.
pub fn boards(surfaces: &Surfaces) -> Result<Vec<Picture>, DrawError> {
    pictures(&surfaces.layers, surfaces)
}

pub fn maps(surfaces: &Surfaces) -> Result<Vec<Picture>, DrawError> {
    pictures(&surfaces.maps, surfaces)
}

fn pictures(maps: &[Map], surfaces: &Surfaces) -> Result<Vec<Picture>, DrawError> {
    let picture = |map: &Map| {
        let figure = Figure::new(map, &surfaces.floors[map.floor]);
        let (extension, bytes) = match map.style {
            Style::Animation => ("gif", animation::gif(&figure, &map.panels)?),
            _ => ("png", png(figure.size, &figure.pixels(&map.panels)?)?),
        };
        let file = File { name: format!("{}.{extension}", file_stem(&map.name)), bytes };
        Ok(Picture { caption: map.title.clone(), file })
    };
    maps.par_iter().filter(|map| !map.panels.is_empty()).map(picture).collect()
}
