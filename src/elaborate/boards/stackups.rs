//! `.plane`, and `.board` with its `.layer`s and `.dielectric`s.

use super::outlines;
use super::symbols::SymbolTable;
use crate::board::material::COPPER;
use crate::board::{Dielectric, Item, Layer, Layout, Metal, Model, Role, Stack};
use crate::elaborate::{Instance, Scope};
use crate::netlist::{Card, Diagnostic, Fields, Result, Span};

/// One ounce, as boards are sold.
const COPPER_THICKNESS: f64 = 35e-6;

pub const MODELS: [(&str, Model); 3] =
    [("tline", Model::Lines), ("lc", Model::Ladder), ("cavity", Model::Cavity)];

/// A layout as its cards give it, not yet checked.
pub struct Sketch {
    pub layout: Layout,
    pub spans: Spans,
    /// One for each layer, since the stack keeps none for a signal layer.
    pub foils: Vec<Foil>,
}

#[derive(Clone, Copy, Debug)]
pub struct Foil {
    pub thickness: f64,
    pub conductivity: f64,
}

impl From<Foil> for Metal {
    fn from(Foil { thickness, conductivity }: Foil) -> Self {
        Self::Foil { thickness, conductivity }
    }
}

/// The card of each item of a board.
pub struct Spans {
    board: Span,
    pub layers: Vec<Span>,
    pub copper: Vec<Span>,
    pub cutouts: Vec<Span>,
    pub taps: Vec<Span>,
    pub parts: Vec<Span>,
    pub vias: Vec<Span>,
    pub terminations: Vec<Span>,
}

impl Spans {
    pub fn of(&self, item: Item) -> Span {
        let span = match item {
            Item::Board => None,
            Item::Layer(index) => self.layers.get(index),
            Item::Copper(index) => self.copper.get(index),
            Item::Cutout(index) => self.cutouts.get(index),
            Item::Tap(tap) => self.taps.get(tap.0),
            Item::Part(index) => self.parts.get(index),
            Item::Via(index) => self.vias.get(index),
            Item::Termination(index) => self.terminations.get(index),
        };
        span.copied().unwrap_or(self.board)
    }
}

impl Sketch {
    fn new(layout: Layout, board: Span) -> Self {
        let [layers, copper, cutouts, taps, parts, vias, terminations] = Default::default();
        let spans = Spans { board, layers, copper, cutouts, taps, parts, vias, terminations };
        Self { layout, spans, foils: Vec::new() }
    }
}

/// A `.board` whose `.endboard` is still to come.
struct Open {
    name: String,
    span: Span,
    instance: Instance,
    sketch: Result<Sketch>,
}

pub fn read(scope: &mut Scope) -> SymbolTable<Sketch> {
    let mut sketches = SymbolTable::new("board", "define it with `.plane` or `.board`");
    scope.read_cards(&[".plane"], |card, scope| {
        let name = name_of(card, scope)?;
        sketches.add(name.clone(), card.span, plane(name, card, scope))
    });

    let mut open: Option<Open> = None;
    let mut abandon = Vec::new();
    scope.read_cards(&[".board", ".layer", ".dielectric", ".endboard"], |card, scope| {
        if card.keyword.text == ".board" {
            let name = name_of(card, scope)?;
            let sketch = board(name.clone(), card, scope);
            abandon.extend(open.replace(Open { name, span: card.span, instance: scope.here(), sketch }));
            return Ok(());
        }
        let Some(mut board) = open.take_if(|board| board.instance == scope.here()) else {
            let cause = format!("`{}` stands outside a board", card.keyword.text);
            return Err(card.error(cause, "a stack-up runs from `.board` to `.endboard`"));
        };
        if card.keyword.text == ".endboard" {
            return sketches.add(board.name, board.span, board.sketch.and_then(|sketch| close(sketch, card)));
        }
        board.extend(card, scope);
        open = Some(board);
        Ok(())
    });

    for board in abandon.into_iter().chain(open) {
        let unclosed =
            Diagnostic::error(board.span, "this board never ends", "add `.endboard` after its last layer");
        if let Err(error) = sketches.add(board.name, board.span, board.sketch.and(Err(unclosed))) {
            scope.report(error);
        }
    }
    sketches
}

/// Read apart from the rest, so that a board whose options are wrong is still known.
fn name_of<'a>(card: Card<'a>, scope: &Scope<'a>) -> Result<String> {
    let mut words = card.words();
    let name = words.expect("a name")?;
    if words.eat("=") {
        return Err(name.error(format!("`{}` needs a name", card.keyword.text), "put one before the options"));
    }
    Ok(scope.qualify(name.text))
}

fn plane<'a>(name: String, card: Card<'a>, scope: &Scope<'a>) -> Result<Sketch> {
    let mut fields =
        card.fields(&["size", "h", "er", "cell", "model", "tand", "fref", "t", "sigma", "fringe"])?;
    fields.word("a name")?;
    let size = outlines::size(fields.required("size")?, scope)?;
    let dielectric = dielectric(&mut fields, scope)?;
    let lossy = fields.has("t") || fields.has("sigma");
    let metal = if lossy { foil(&mut fields, scope)?.into() } else { Metal::Perfect };
    let mut layout = Layout::pair(name, size, dielectric, metal);
    layout.model = fields.optional("model", |word| word.choice(&MODELS))?.unwrap_or(layout.model);
    grid_options(&mut layout, fields, scope)?;
    Ok(Sketch::new(layout, card.span))
}

fn board<'a>(name: String, card: Card<'a>, scope: &Scope<'a>) -> Result<Sketch> {
    let mut fields = card.fields(&["size", "outline", "cell", "fringe"])?;
    fields.word("a name")?;
    let outline = outlines::outline(card, &mut fields, scope)?;
    let mut layout = Layout::new(name, outline, Stack { layers: Vec::new(), gaps: Vec::new() });
    grid_options(&mut layout, fields, scope)?;
    Ok(Sketch::new(layout, card.span))
}

fn grid_options<'a>(layout: &mut Layout, mut fields: Fields<'a>, scope: &Scope<'a>) -> Result<()> {
    layout.cell = fields.optional("cell", |word| outlines::extent(word, scope))?;
    layout.fringe = fields.optional("fringe", |word| word.switch())?.unwrap_or(layout.fringe);
    fields.finish()
}

impl Open {
    /// Takes a `.layer` or a `.dielectric`. Once one has failed, the rest are only checked.
    fn extend<'a>(&mut self, card: Card<'a>, scope: &Scope<'a>) {
        let sketch = self.sketch.as_mut().ok();
        let outcome =
            match card.keyword.text {
                ".layer" => layer(card, scope)
                    .and_then(|layer| sketch.map_or(Ok(()), |sketch| sketch.lay(layer, card))),
                _ => slab(card, scope)
                    .and_then(|slab| sketch.map_or(Ok(()), |sketch| sketch.insulate(slab, card))),
            };
        match outcome {
            Err(error) if self.sketch.is_ok() => self.sketch = Err(error),
            Err(error) => scope.report(error),
            Ok(()) => {}
        }
    }
}

impl Sketch {
    fn lay(&mut self, (layer, foil): (Layer, Foil), card: Card) -> Result<()> {
        let stack = &mut self.layout.stack;
        if let Some(first) = stack.find(&layer.name) {
            let error = card.error(format!("there is already a layer called `{}`", layer.name), "rename one");
            return Err(error.related(self.spans.layers[first.0], "first defined here"));
        }
        if stack.gaps.len() < stack.layers.len() {
            return Err(card.error("this layer touches the one above it", "put a `.dielectric` between them"));
        }
        stack.layers.push(layer);
        self.foils.push(foil);
        self.spans.layers.push(card.span);
        Ok(())
    }

    fn insulate(&mut self, slab: Dielectric, card: Card) -> Result<()> {
        let stack = &mut self.layout.stack;
        let Some(above) = stack.layers.len().checked_sub(1) else {
            return Err(
                card.error("there is no layer above this dielectric", "start the stack-up with a `.layer`")
            );
        };
        stack.gaps.resize(above + 1, Vec::new());
        stack.gaps[above].push(slab);
        Ok(())
    }
}

fn close(sketch: Sketch, card: Card) -> Result<Sketch> {
    let mut fields = card.fields(&[])?;
    // As after `.ends`, the name may be repeated.
    fields.next_word();
    fields.finish()?;
    let stack = &sketch.layout.stack;
    if !stack.gaps.is_empty() && stack.gaps.len() == stack.layers.len() {
        return Err(
            card.error("there is no layer under the last dielectric", "end the stack-up with a `.layer`")
        );
    }
    Ok(sketch)
}

fn layer<'a>(card: Card<'a>, scope: &Scope<'a>) -> Result<(Layer, Foil)> {
    let mut fields = card.fields(&["t", "sigma"])?;
    let name = fields.word("a name")?.text.to_owned();
    let foil = foil(&mut fields, scope)?;
    let role = if fields.flag("signal") { Role::Signal } else { Role::Plane(foil.into()) };
    fields.finish().map(|()| (Layer { name, role }, foil))
}

fn slab<'a>(card: Card<'a>, scope: &Scope<'a>) -> Result<Dielectric> {
    let mut fields = card.fields(&["h", "er", "tand", "fref"])?;
    let slab = dielectric(&mut fields, scope)?;
    fields.finish().map(|()| slab)
}

fn dielectric<'a>(fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Dielectric> {
    let height = outlines::extent(fields.required("h")?, scope)?;
    let mut slab = Dielectric::lossless(height, scope.positive(fields.required("er")?)?);
    slab.loss_tangent =
        fields.optional("tand", |word| scope.non_negative(word))?.unwrap_or(slab.loss_tangent);
    slab.reference_hertz =
        fields.optional("fref", |word| scope.positive(word))?.unwrap_or(slab.reference_hertz);
    Ok(slab)
}

fn foil<'a>(fields: &mut Fields<'a>, scope: &Scope<'a>) -> Result<Foil> {
    Ok(Foil {
        thickness: fields.optional("t", |word| scope.thickness(word))?.unwrap_or(COPPER_THICKNESS),
        conductivity: fields.optional("sigma", |word| scope.positive(word))?.unwrap_or(COPPER),
    })
}
