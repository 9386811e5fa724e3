//! The deck that a person reads and edits.

use std::collections::BTreeSet;

use super::{Text, Writer, length, number};
use crate::import::extraction::{Lead, Mounted, SMALL_HOLE};
use crate::import::parts::{self, Capacitor, Model, Role};
use crate::import::{NoteKind, Notes, identifier, one_line};

/// The cell is the first of these, in mm, that gives the planes no more than [`MAX_NODES`].
const CELLS: [f64; 10] = [0.25, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0];
const MAX_NODES: f64 = 5_000.0;

impl Writer<'_> {
    pub(super) fn board_name(&self) -> String {
        one_line(&self.request.board_file)
    }

    pub(super) fn deck(&self, notes: &mut Notes) -> String {
        let pcb = self.wiring.pcb;
        let mut text = Text::default();
        let (power, ground) = (pcb.name(self.rail.power), pcb.name(self.rail.ground));
        text.line(format!("Rail {power} against {ground} on {}", self.board_name()));
        self.summary().lines().for_each(|line| text.wrapped(&format!("* {line}"), "*  "));
        self.board(&mut text, notes);
        self.regulator(&mut text, notes);
        text.heading("A port for each chip, from all its pins on the rail to all its ground pins.");
        for port in self.ports() {
            text.line(format!(
                ".port {} {} ; {}",
                port.part.name,
                self.terminals(port),
                comment(&port.part.footprint.value)
            ));
        }
        self.decoupling(&mut text, notes);
        self.analyses(&mut text);
        list_notes(&mut text, notes);
        text.line(".end");
        text.0
    }

    fn board(&self, text: &mut Text, notes: &mut Notes) {
        if self.has_planes() {
            text.heading("The grid. Halve it to see whether a result depends on it.");
            text.line(format!(".param cell={}", length(self.cell())));
            if self.is_outline_short() {
                self.stackup(text);
            }
            notes.leave_out(format!(
                "holes in the planes up to {SMALL_HOLE} mm², and the antipads of the rail's own vias and pins"
            ));
        } else {
            notes.warn(format!(
                "{} has no plane over or under a ground plane, so it is modelled as tracks alone, without a grid \
                 or plane resonances",
                self.wiring.pcb.name(self.rail.power)
            ));
            text.line("");
        }
        text.line(format!(".include \"{}\"", self.request.geometry_file));
        notes.guess(
            "tracks, small pours and vias outside the planes are lumped, without capacitance or skin effect",
        );
        notes.leave_out("the chips' own packages and on-die capacitance");
    }

    /// In mm.
    fn cell(&self) -> f64 {
        let copper = self.wiring.copper;
        // The main ground plane is what the others' voltages are measured from.
        let others = copper.planes.iter().filter(|(id, _)| Some(**id) != copper.main_plane(self.rail.ground));
        let area: f64 = others.map(|(_, shape)| shape.area()).sum();
        let fitting = CELLS.into_iter().find(|cell| area / (cell * cell) <= MAX_NODES);
        self.request.cell.map_or(fitting.unwrap_or(CELLS[CELLS.len() - 1]), |metres| metres * 1e3)
    }

    fn regulator(&self, text: &mut Text, notes: &mut Notes) {
        let volts = parts::volts(self.wiring.pcb.name(self.rail.power));
        for source in self.network.parts.iter().filter(|mounted| matches!(mounted.part.role, Role::Source)) {
            let footprint = source.part.footprint;
            let terminals = self.terminals(source);
            let (plus, minus) = terminals.split_once(' ').unwrap_or_default();
            text.heading(&format!(
                "The regulator, at {} ({}). Its resistance and inductance are guesses.",
                footprint.reference,
                comment(&footprint.value)
            ));
            text.line(format!(".param vrail={} rreg=10m lreg=100n", volts.unwrap_or(1.0)));
            text.line(format!("Vreg reg {minus} {{vrail}}"));
            text.line(format!("Lreg reg {plus} {{lreg}} Rser={{rreg}}"));
        }
        notes.guess("the regulator is 10 mΩ and 100 nH: set rreg and lreg from its output impedance");
        if volts.is_none() {
            notes.guess("the rail is at 1 V, as its name does not say: set vrail");
        }
    }

    fn decoupling(&self, text: &mut Text, notes: &mut Notes) {
        let mut kinds: Vec<Capacitor> = Vec::new();
        for capacitor in self.capacitors().filter_map(|mounted| mounted.part.capacitor()) {
            if kinds.iter().all(|&kind| self.part_name(kind) != self.part_name(capacitor)) {
                kinds.push(capacitor);
            }
        }
        if kinds.is_empty() {
            notes.warn("no fitted capacitor joins the two nets");
            return;
        }
        text.heading("Kinds of capacitor.");
        let libraries = self.request.models.iter().filter(|choice| choice.subcircuit.is_some());
        for library in libraries.map(|choice| &choice.file).collect::<BTreeSet<_>>() {
            text.line(format!(".include \"{}\"", library.display()));
        }
        kinds.iter().for_each(|&kind| text.line(self.part_card(kind)));
        if kinds.iter().any(|kind| matches!(kind.model, Model::Estimate { .. })) {
            notes.guess(
                "ESR and ESL are typical of each package, and capacitance is nominal, without DC bias: give \
                 vendors' models with --model",
            );
        }
        text.heading(
            "The capacitors. Each `mount` is an estimate; wiring that parts share is in the included file.",
        );
        self.capacitors().for_each(|mounted| text.line(self.decap_card(mounted)));
        text.heading("What `quietplane optimize` may remove, or swap for a part of the same package.");
        for mounted in self.capacitors() {
            let package = mounted.part.capacitor().map(|capacitor| capacitor.package);
            let fitting =
                kinds.iter().filter(|kind| Some(kind.package) == package).map(|&kind| self.part_name(kind));
            text.line(format!(".site {} parts={}", mounted.part.name, fitting.collect::<Vec<_>>().join(",")));
        }
    }

    /// The capacitors that tie a neighbouring plane to ground.
    pub(super) fn other_capacitors(&self, text: &mut Text) {
        let mut named: BTreeSet<_> =
            self.capacitors().filter_map(|mounted| Some(self.part_name(mounted.part.capacitor()?))).collect();
        for net in self.wiring.copper.neighbours(self.rail) {
            let name = self.wiring.pcb.name(net);
            text.heading(&format!(
                "The plane of {name} is tied to ground by its capacitors alone, if it has any."
            ));
            for mounted in self.network.parts.iter().filter(|mounted| mounted.part.net == net) {
                if let Some(kind) =
                    mounted.part.capacitor().filter(|&kind| named.insert(self.part_name(kind)))
                {
                    text.line(self.part_card(kind));
                }
                text.line(self.decap_card(mounted));
            }
        }
    }

    fn part_name(&self, capacitor: Capacitor) -> String {
        let stem = match capacitor.model {
            Model::Estimate { farads } => with_prefix_as_point(&number(farads, 6)),
            Model::Vendor { choice, .. } => format!("model_{}", choice.key),
        };
        identifier(&format!("{stem}_{}", capacitor.package)).to_lowercase()
    }

    fn part_card(&self, capacitor: Capacitor) -> String {
        let values = match capacitor.model {
            Model::Estimate { farads } => {
                let (esr, esl) =
                    (number(capacitor.package.ohms(farads), 2), number(capacitor.package.henries(), 2));
                format!("c={} esr={esr} esl={esl} ; esr and esl are estimates", number(farads, 6))
            }
            Model::Vendor { choice, .. } => match &choice.subcircuit {
                Some(name) => format!("model={name}"),
                None => format!("file=\"{}\"", choice.file.display()),
            },
        };
        format!(".part {} {values}", self.part_name(capacitor))
    }

    fn decap_card(&self, mounted: &Mounted) -> String {
        let part = mounted.part.capacitor().map(|kind| self.part_name(kind)).unwrap_or_default();
        let mut card = format!(".decap {} {} part={part}", mounted.part.name, self.terminals(mounted));
        if let Some(Lead { ohms, henries }) = mounted.mount {
            card += &format!(" mount={}", number(henries, 3));
            card.extend((ohms > 0.0).then(|| format!(" rmount={}", number(ohms, 2))));
        }
        card
    }

    fn analyses(&self, text: &mut Text) {
        text.line("");
        text.line(".ac dec 40 10k 1g");
        let impedances: Vec<_> = self.ports().map(|port| format!("z({0},{0})", port.part.name)).collect();
        text.wrapped(&format!(".print ac {}", impedances.join(" ")), "+");
        let Some(largest) = self.ports().max_by_key(|port| port.part.pads[0].len()) else { return };
        let (name, terminals) = (&largest.part.name, self.terminals(largest));
        text.heading("To check a target, take the star off the next line.");
        text.line(format!("*.target {name} vdd={{vrail}} ripple=0.05 step=0.5 to=100meg"));
        text.heading("To see the first droop of a load step of 0.5 A, take the stars off the next three.");
        text.line(format!("*Iload {terminals} PWL(0 0 1n 0 3n 0.5)"));
        text.line("*.tran 50p 20n");
        text.line(format!("*.print tran v({})", terminals.trim_end_matches(" 0").replace(' ', ",")));
    }
}

/// `4.7u` as `4u7`.
fn with_prefix_as_point(number: &str) -> String {
    let digits = number.trim_end_matches(char::is_alphabetic);
    match digits.split_once('.') {
        Some((whole, fraction)) if digits != number => {
            format!("{whole}{}{fraction}", &number[digits.len()..])
        }
        _ => number.to_owned(),
    }
}

/// A part's value without what would open a bracket or a string, or carry the line on.
fn comment(value: &str) -> String {
    value.replace(['\\', '"'], " ").trim().to_owned()
}

fn list_notes(text: &mut Text, notes: &mut Notes) {
    notes.0.sort_by_key(|note| note.kind);
    for group in notes.0.chunk_by(|a, b| a.kind == b.kind) {
        text.heading(match group[0].kind {
            NoteKind::Warning => "Warnings:",
            NoteKind::Guess => "Guessed:",
            NoteKind::LeftOut => "Left out:",
        });
        group.iter().for_each(|note| text.wrapped(&format!("* - {note}"), "*  "));
    }
}
