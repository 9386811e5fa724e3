//! A map's panels as the frames of a GIF.

use foldhash::HashMap;
use gif::{Encoder, EncodingError, Frame, Repeat};
use rayon::prelude::*;

use super::colours::{Colours, SHADES};
use super::figure::Figure;
use crate::report::canvas::DrawError;
use crate::results::surface::Panel;

/// How long a frame is shown, in hundredths of a second.
const DELAY: u16 = 8;

impl From<EncodingError> for DrawError {
    fn from(error: EncodingError) -> Self {
        Self(error.to_string())
    }
}

pub fn gif(figure: &Figure, panels: &[Panel]) -> Result<Vec<u8>, DrawError> {
    let (palette, (width, height)) = (palette(&figure.colours), (figure.size.0 as u16, figure.size.1 as u16));
    let frame = |panel| {
        let indices = indexed(&figure.pixels(std::slice::from_ref(panel))?, &palette);
        let mut frame = Frame { delay: DELAY, ..Frame::from_indexed_pixels(width, height, indices, None) };
        frame.make_lzw_pre_encoded();
        Ok(frame)
    };
    let frames: Vec<_> = panels.par_iter().map(frame).collect::<Result<_, DrawError>>()?;
    let mut encoder = Encoder::new(Vec::new(), width, height, palette.as_flattened())?;
    encoder.set_repeat(Repeat::Infinite)?;
    frames.iter().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
    Ok(encoder.into_inner()?)
}

/// Greys for the lettering, then the shades of the scale.
fn palette(colours: &Colours) -> Vec<[u8; 3]> {
    let greys = 256 - SHADES;
    let mut palette: Vec<_> = (0..greys).map(|step| [(255 * step / (greys - 1)) as u8; 3]).collect();
    if let Colours::Scale { shades, .. } = colours {
        palette.extend(shades.iter().map(|shade| [shade.0, shade.1, shade.2]));
    }
    palette
}

/// The nearest colour of the palette to each pixel.
fn indexed(rgb: &[u8], palette: &[[u8; 3]]) -> Vec<u8> {
    let nearest = |pixel: [u8; 3]| {
        let distance = |colour: &[u8; 3]| {
            colour.iter().zip(pixel).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>()
        };
        (0..palette.len()).min_by_key(|&index| distance(&palette[index])).unwrap_or(0) as u8
    };
    let mut known = HashMap::default();
    rgb.as_chunks().0.iter().map(|&pixel| *known.entry(pixel).or_insert_with(|| nearest(pixel))).collect()
}
