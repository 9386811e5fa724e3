//! Pixels and vectors to draw on, with a font that needs nothing from the system.

use plotters::coord::Shift;
use plotters::prelude::*;

/// The family to name in every text style.
pub const FONT: &str = "sans-serif";

/// Why a picture could not be made.
#[derive(Debug, thiserror::Error)]
#[error("a picture could not be drawn: {0}")]
pub struct DrawError(pub String);

impl<E: std::error::Error + Send + Sync> From<DrawingAreaErrorKind<E>> for DrawError {
    fn from(error: DrawingAreaErrorKind<E>) -> Self {
        Self(error.to_string())
    }
}

impl From<png::EncodingError> for DrawError {
    fn from(error: png::EncodingError) -> Self {
        Self(error.to_string())
    }
}

/// The rows of RGB pixels that `draw` leaves on a white sheet of `(width, height)`.
pub fn pixels(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<BitMapBackend, Shift>) -> Result<(), DrawError>,
) -> Result<Vec<u8>, DrawError> {
    let mut rgb = vec![0; size.0 as usize * size.1 as usize * 3];
    paint(BitMapBackend::with_buffer(&mut rgb, size), draw)?;
    Ok(rgb)
}

/// The PNG file of rows of RGB pixels.
pub fn png(size: (u32, u32), rgb: &[u8]) -> Result<Vec<u8>, DrawError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgb)?;
    writer.finish()?;
    Ok(bytes)
}

/// The SVG file of what `draw` leaves on a white sheet.
pub fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Result<(), DrawError>,
) -> Result<String, DrawError> {
    let mut text = String::new();
    paint(SVGBackend::with_string(&mut text, size), draw)?;
    Ok(text)
}

fn paint<B: DrawingBackend>(
    backend: B,
    draw: impl FnOnce(&DrawingArea<B, Shift>) -> Result<(), DrawError>,
) -> Result<(), DrawError> {
    for (style, face) in
        [(FontStyle::Normal, dejavu::sans::regular()), (FontStyle::Bold, dejavu::sans::bold())]
    {
        plotters::style::register_font(FONT, style, face)
            .map_err(|_| DrawError("the font is damaged".into()))?;
    }
    let sheet = backend.into_drawing_area();
    sheet.fill(&WHITE)?;
    draw(&sheet)?;
    Ok(sheet.present()?)
}
