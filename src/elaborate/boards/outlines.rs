//! Sizes and shapes: a board's outline, `.copper` and `.cutout`.

use super::place::find_layer;
use super::stackups::Sketch;
use super::symbols::SymbolTable;
use crate::board::{Patch, Point, Shape};
use crate::elaborate::Scope;
use crate::netlist::{Card, Fields, Result, Word};

/// A length above zero.
pub fn extent<'a>(word: Word<'a>, scope: &Scope<'a>) -> Result<f64> {
    let length = scope.length(word)?;
    if length > 0.0 { Ok(length) } else { Err(not_positive(word)) }
}

pub fn size<'a>(word: Word<'a>, scope: &Scope<'a>) -> Result<Point> {
    let size = scope.point(word)?;
    if size.iter().all(|&side| side > 0.0) { Ok(size) } else { Err(not_positive(word)) }
}

fn not_positive(word: Word) -> crate::netlist::Diagnostic {
    word.error("this length must be above zero", "write it with a unit, such as `0.2mm` or `4mil`")
}

/// Which of `options` the card gives, when it must give exactly one.
pub fn one_of<'a>(
    options: &[&'static str],
    card: Card,
    fields: &mut Fields<'a>,
) -> Result<(&'static str, Word<'a>)> {
    let mut given = options.iter().filter_map(|&name| Some((name, fields.option(name)?)));
    match (given.next(), given.next()) {
        (Some(only), None) => Ok(only),
        (Some((first, _)), Some((second, word))) => {
            Err(word.error(format!("`{first}` and `{second}` cannot both be given"), "keep one of them"))
        }
        (None, _) => {
            let cause = format!("`{}` needs one of `{}=`", card.keyword.text, options.join("=`, `"));
            Err(card.error(cause, "add the one that suits"))
        }
    }
}

pub fn outline<'a>(card: Card<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Shape> {
    Ok(match one_of(&["size", "outline"], card, fields)? {
        ("size", word) => Shape::Rectangle([[0.0; 2], size(word, scope)?]),
        (_, word) => Shape::Polygon(points(word, 3, scope)?),
    })
}

pub fn read_patches(scope: &mut Scope, sketches: &mut SymbolTable<Sketch>) {
    scope.read_cards(&[".copper", ".cutout"], |card, scope| {
        let mut fields = card.fields(&["on", "layer", "rect", "circle", "poly", "track", "width"])?;
        let board = sketches.find(fields.required("on")?, scope)?;
        let Sketch { layout, spans, .. } = &mut sketches[board];
        let layers = fields.required("layer")?.items();
        let layers = layers.into_iter().map(|name| find_layer(layout, name)).collect::<Result<Vec<_>>>()?;
        let shape = shape(card, &mut fields, scope)?;
        fields.finish()?;
        let (patches, spans) = match card.keyword.text {
            ".copper" => (&mut layout.copper, &mut spans.copper),
            _ => (&mut layout.cutouts, &mut spans.cutouts),
        };
        patches.extend(layers.into_iter().map(|layer| Patch { layer, shape: shape.clone() }));
        spans.resize(patches.len(), card.span);
        Ok(())
    });
}

fn shape<'a>(card: Card<'a>, fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Shape> {
    let (kind, word) = one_of(&["rect", "circle", "poly", "track"], card, fields)?;
    let miscounted = |form: &str| {
        word.error(format!("`{kind}` has the wrong count of numbers"), format!("write `{form}`"))
    };
    match kind {
        "rect" => match scope.lengths(word)?[..] {
            [x0, y0, x1, y1] => Ok(Shape::Rectangle([[x0, y0], [x1, y1]])),
            _ => Err(miscounted("rect=(X0 Y0 X1 Y1)")),
        },
        "circle" => match scope.lengths(word)?[..] {
            [x, y, radius] => Ok(Shape::Circle { centre: [x, y], radius }),
            _ => Err(miscounted("circle=(X Y R)")),
        },
        "poly" => points(word, 3, scope).map(Shape::Polygon),
        _ => Ok(Shape::Track {
            path: points(word, 2, scope)?,
            width: extent(fields.required("width")?, scope)?,
        }),
    }
}

fn points<'a>(word: Word<'a>, fewest: usize, scope: &Scope<'a>) -> Result<Vec<Point>> {
    let lengths = scope.lengths(word)?;
    match lengths.as_chunks() {
        (points, []) if points.len() >= fewest => Ok(points.to_vec()),
        _ => {
            let cause = format!("{} numbers do not make {fewest} points or more", lengths.len());
            Err(word.error(cause, "give an X and a Y for each point"))
        }
    }
}
