//! `.options`, `.temp`, `.ic` and `.nodeset`.

use super::{Instance, Scope};
use crate::analysis::{Engine, Options};
use crate::netlist::{Card, Result, Word, suggest};

const HONOURED: [&str; 14] = [
    "engine", "reltol", "vntol", "abstol", "gmin", "itl1", "itl4", "temp", "tnom", "scale", "defl", "defw",
    "defad", "defas",
];

/// These steer another simulator's printing or its way to the answer, and not the answer.
const HARMLESS: [&str; 62] = [
    "acct",
    "noacct",
    "list",
    "nomod",
    "nopage",
    "node",
    "opts",
    "noinit",
    "numdgt",
    "measdgt",
    "ingold",
    "post",
    "probe",
    "brief",
    "nomodcheck",
    "warn",
    "maxwarns",
    "width",
    "limpts",
    "lvlcod",
    "lvltim",
    "cptime",
    "plotwinsize",
    "filetype",
    "savecurrents",
    "interp",
    "keepopinfo",
    "norefvalue",
    "klu",
    "sparse",
    "pivrel",
    "pivtol",
    "method",
    "maxord",
    "xmu",
    "trtol",
    "chgtol",
    "itl2",
    "itl3",
    "itl5",
    "itl6",
    "srcsteps",
    "gminsteps",
    "noopiter",
    "noopac",
    "trytocompact",
    "bypass",
    "minbreak",
    "accurate",
    "runlvl",
    "nopiv",
    "noecho",
    "nobias",
    "expand",
    "library",
    "stepgmin",
    "advconv",
    "topologycheck",
    "fastaccess",
    "solver",
    "num_threads",
    "nomarch",
];

/// These would change the circuit.
const REFUSED: [&str; 9] =
    ["rshunt", "cshunt", "gshunt", "rseries", "cshuntintern", "gfloat", "scalm", "ramptime", "defm"];

/// What `.options` and `.temp` set.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Conditions {
    pub options: Options,
    pub celsius: f64,
    /// The temperature that models were measured at.
    pub nominal_celsius: f64,
    /// Multiplies the sizes of MOSFETs.
    pub scale: f64,
    /// A MOSFET's default `l`, `w`, `ad` and `as`.
    pub mosfet_sizes: [f64; 4],
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            options: Options::default(),
            celsius: 27.0,
            nominal_celsius: 27.0,
            scale: 1.0,
            mosfet_sizes: [1e-4, 1e-4, 0.0, 0.0],
        }
    }
}

pub(super) fn is_above_absolute_zero(celsius: f64) -> bool {
    celsius > -273.15
}

impl<'a> Scope<'a> {
    pub(super) fn celsius(&self, word: Word<'a>) -> Result<f64> {
        self.number_that(word, is_above_absolute_zero, "above absolute zero, in \u{b0}C")
    }

    pub(super) fn read_temp(&mut self, card: Card<'a>) -> Result<()> {
        let mut words = card.words();
        words.eat("=");
        self.conditions.celsius = self.celsius(words.expect("a temperature")?)?;
        match words.next() {
            Some(second) => {
                Err(second.error("`.temp` takes one temperature", "write `.step temp list ...` for several"))
            }
            None => Ok(()),
        }
    }

    pub(super) fn read_options(&mut self, card: Card<'a>) -> Result<()> {
        let before = self.conditions;
        let mut words = card.words();
        while let Some(name) = words.next() {
            let value =
                if words.eat("=") || HONOURED.contains(&name.text) { words.next_list() } else { None };
            match value {
                Some(value) if HONOURED.contains(&name.text) => self.set_option(name, value)?,
                _ => self.pass_over_option(name, value)?,
            }
        }
        if self.here() != Instance::TOP
            && self.conditions != (Conditions { options: self.conditions.options, ..before })
        {
            return Err(card.error(
                "a subcircuit cannot set the temperature or sizes of the whole circuit",
                "move this to the top level",
            ));
        }
        Ok(())
    }

    fn set_option(&mut self, name: Word, value: Word<'a>) -> Result<()> {
        let mut new = self.conditions;
        let engines = [("auto", Engine::Auto), ("direct", Engine::Direct), ("general", Engine::General)];
        match name.text {
            "engine" => new.options.engine = value.choice(&engines)?,
            "reltol" => {
                new.options.reltol =
                    self.number_that(value, |part| part > 0.0 && part < 1.0, "between 0 and 1")?
            }
            "vntol" => new.options.vntol = self.positive(value)?,
            "abstol" => new.options.abstol = self.positive(value)?,
            "gmin" => new.options.gmin = self.non_negative(value)?,
            // As in ngspice, a limit can only be raised.
            "itl1" => new.options.itl1 = self.count(value)?.max(Options::default().itl1),
            "itl4" => new.options.itl4 = self.count(value)?.max(Options::default().itl4),
            "temp" => new.celsius = self.celsius(value)?,
            "tnom" => new.nominal_celsius = self.celsius(value)?,
            "scale" => new.scale = self.positive(value)?,
            "defl" => new.mosfet_sizes[0] = self.positive(value)?,
            "defw" => new.mosfet_sizes[1] = self.positive(value)?,
            "defad" => new.mosfet_sizes[2] = self.non_negative(value)?,
            _ => new.mosfet_sizes[3] = self.non_negative(value)?,
        }
        self.conditions = new;
        Ok(())
    }

    fn pass_over_option(&self, name: Word, value: Option<Word<'a>>) -> Result<()> {
        if HONOURED.contains(&name.text) {
            return Err(name.error(format!("`{name}` is given no value"), "write `name=value`"));
        }
        if REFUSED.contains(&name.text) && !value.is_some_and(|value| self.number(value) == Ok(0.0)) {
            let cause = format!("the option `{name}` would change the circuit, and is not supported");
            return Err(
                name.error(cause, "remove it: floating nodes and loops of inductors need no help here")
            );
        }
        if !HARMLESS.contains(&name.text) && !REFUSED.contains(&name.text) {
            let hint = suggest(
                name.text,
                HONOURED,
                format!("the options that have an effect are {}", HONOURED.join(", ")),
            );
            self.warn(name.span, format!("the option `{name}` is unknown, and is ignored"), hint);
        }
        Ok(())
    }

    /// `.ic` and `.nodeset`: `v(node)=value`, many times.
    pub(super) fn read_voltages(&mut self, card: Card<'a>) -> Result<()> {
        let mut words = card.words();
        while let Some((target, value)) = words.next_assignment()? {
            let inside = target.call().filter(|(kind, _)| kind.text == "v").map(|(_, inside)| inside.items());
            let Some([name]) = inside.as_deref() else {
                let hint = "write `v(node)=value`; an inductor's current or a capacitor's voltage is `ic=` on its own card";
                return Err(target.error(format!("`{}` cannot set `{target}`", card.keyword), hint));
            };
            let entry = (self.find_node(*name)?, self.number(value)?);
            let circuit = self.circuit_mut();
            let list =
                if card.keyword.text == ".ic" { &mut circuit.initial_voltages } else { &mut circuit.guesses };
            match entry {
                (node, volts) if node.index() > 0 => list.push((node, volts)),
                (_, 0.0) => {}
                _ => {
                    return Err(
                        name.error(format!("`{name}` is ground, which is always at 0 V"), "remove it")
                    );
                }
            }
        }
        Ok(())
    }
}
