//! The parameters of each type of model, with their defaults.

use super::{LineModel, Model, PassiveModel, SwitchModel};
use crate::circuit::diode::DiodeModel;
use crate::circuit::mosfet::{Channel, MosfetModel};
use crate::elaborate::Scope;
use crate::netlist::{Result, Span, Word, suggest};

/// Ratings, makers' names and noise, none of which bears on our analyses.
const NOTES: [&str; 16] = [
    "mfg", "type", "pn", "iave", "ipk", "vpk", "irms", "diss", "vds", "qg", "kf", "af", "bv_max", "fv_max",
    "id_max", "pd_max",
];

/// The parameters of one `.model`, each to be taken.
pub(super) struct Values<'s, 'a> {
    scope: &'s Scope<'a>,
    given: Vec<(Word<'a>, Option<Word<'a>>)>,
    asked: Vec<&'static str>,
}

type Check<'a> = fn(&Scope<'a>, Word<'a>) -> Result<f64>;

impl<'s, 'a> Values<'s, 'a> {
    pub fn read(scope: &'s Scope<'a>, list: Word<'a>) -> Result<Self> {
        let mut words = list
            .words()
            .flat_map(|word| match word.call() {
                Some((name, inside))
                    if name.text.is_empty()
                        && (inside.text.contains('=') || inside.text.trim().is_empty()) =>
                {
                    inside.words().collect()
                }
                _ => vec![word],
            })
            .peekable();
        let mut given = Vec::new();
        while let Some(name) = words.next() {
            if !name.text.starts_with(char::is_alphabetic) {
                return Err(name.error(
                    format!("`{name}` is not a parameter's name"),
                    "write `name=value`, with a point and not a comma in a fraction",
                ));
            }
            let has_equals = words.next_if(|word| word.text == "=").is_some();
            given.push((
                name,
                words.next_if(|word| has_equals || !word.text.starts_with(char::is_alphabetic)),
            ));
        }
        Ok(Self { scope, given, asked: Vec::new() })
    }

    /// Takes the parameter under any of its `names`. Given twice, the last counts, as in SPICE.
    fn word(&mut self, names: &[&'static str]) -> Result<Option<Word<'a>>> {
        self.asked.extend(names);
        let last = self.given.extract_if(.., |(name, _)| names.contains(&name.text)).last();
        last.map(|(name, value)| {
            value.ok_or_else(|| name.error(format!("`{name}` is given no value"), "write `name=value`"))
        })
        .transpose()
    }

    fn get(&mut self, names: &[&'static str], check: Check<'a>) -> Result<Option<f64>> {
        self.word(names)?.map(|word| check(self.scope, word)).transpose()
    }

    fn or(&mut self, names: &[&'static str], check: Check<'a>, default: f64) -> Result<f64> {
        Ok(self.get(names, check)?.unwrap_or(default))
    }

    /// Takes parameters that do nothing at zero, and gives the first that is not zero.
    fn first_nonzero(&mut self, names: &[&'static str]) -> Result<Option<Span>> {
        let mut first = None;
        for &name in names {
            if let Some(word) = self.word(&[name])?
                && self.scope.number(word)? != 0.0
            {
                first = first.or(Some(word.span));
            }
        }
        Ok(first)
    }

    fn drop(&mut self, names: &[&str]) {
        self.given.retain(|(name, _)| !names.contains(&name.text));
    }

    fn nominal_celsius(&mut self) -> Result<f64> {
        self.or(&["tnom", "tref", "t_measured"], Scope::celsius, self.scope.conditions.nominal_celsius)
    }

    fn level_one(&mut self, what: &str) -> Result<()> {
        let Some(word) = self.word(&["level"])? else { return Ok(()) };
        match self.scope.number(word)? {
            1.0 => Ok(()),
            level => Err(word.error(
                format!("a {what} of level {level} is not supported"),
                "only level 1 is; a B source can stand in for more",
            )),
        }
    }

    pub fn finish(mut self, kind: Word) -> Result<()> {
        self.drop(&NOTES);
        let Some((name, _)) = self.given.first() else { return Ok(()) };
        let hint = suggest(name.text, self.asked.iter().copied(), "remove it if the model can do without it");
        Err(name.error(format!("`{name}` is not supported in a `{kind}` model"), hint))
    }

    pub fn diode(&mut self) -> Result<Model> {
        self.level_one("diode")?;
        let default = DiodeModel::default();
        let model = DiodeModel {
            is: self.or(&["is", "js"], Scope::positive, default.is)?,
            n: self.or(&["n"], Scope::positive, default.n)?,
            rs: self.or(&["rs"], Scope::non_negative, default.rs)?,
            isr: self.or(&["isr"], Scope::non_negative, default.isr)?,
            nr: self.or(&["nr"], Scope::positive, default.nr)?,
            ikf: self.get(&["ikf", "ik"], Scope::non_negative)?.filter(|&amps| amps > 0.0),
            bv: self.get(&["bv"], Scope::non_negative)?.filter(|&volts| volts > 0.0),
            ibv: self.or(&["ibv"], Scope::positive, default.ibv)?,
            nbv: self.get(&["nbv"], Scope::positive)?,
            cjo: self.or(&["cjo", "cj0", "cj"], Scope::non_negative, default.cjo)?,
            vj: self.or(&["vj", "pb"], Scope::positive, default.vj)?,
            m: self.or(&["m", "mj"], Scope::non_negative, default.m)?,
            fc: self.or(&["fc"], below_one, default.fc)?,
            tt: self.or(&["tt"], Scope::non_negative, default.tt)?,
            eg: self.or(&["eg"], Scope::non_negative, default.eg)?,
            xti: self.or(&["xti"], Scope::number, default.xti)?,
            tnom: self.nominal_celsius()?,
        };
        self.drop(&["nbvl"]);
        if let Some(span) = self.first_nonzero(&["ibvl", "ikr"])? {
            self.scope.warn(
                span,
                "`ibvl` and `ikr` are ignored",
                "they shape only the knee of reverse breakdown",
            );
        }
        let drifts = ["trs", "trs1", "trs2", "tbv1", "tbv2", "tcv", "tikf", "tm1", "tm2", "ttt1", "ttt2"];
        Ok(Model::Diode(model, self.first_nonzero(&drifts)?))
    }

    pub fn mosfet(&mut self, channel: Channel) -> Result<Model> {
        self.level_one("MOSFET")?;
        let default = MosfetModel::new(channel);
        let model = MosfetModel {
            channel,
            vto: self.get(&["vto", "vt0"], Scope::number)?,
            kp: self.get(&["kp"], Scope::non_negative)?,
            gamma: self.get(&["gamma"], Scope::non_negative)?,
            phi: self.get(&["phi"], Scope::positive)?,
            lambda: self.or(&["lambda"], Scope::number, default.lambda)?,
            rd: self.get(&["rd"], Scope::non_negative)?,
            rs: self.get(&["rs"], Scope::non_negative)?,
            rsh: self.or(&["rsh"], Scope::non_negative, default.rsh)?,
            cbd: self.get(&["cbd"], Scope::non_negative)?,
            cbs: self.get(&["cbs"], Scope::non_negative)?,
            is: self.or(&["is"], Scope::non_negative, default.is)?,
            js: self.or(&["js"], Scope::non_negative, default.js)?,
            pb: self.or(&["pb"], Scope::positive, default.pb)?,
            cgso: self.or(&["cgso"], Scope::non_negative, default.cgso)?,
            cgdo: self.or(&["cgdo"], Scope::non_negative, default.cgdo)?,
            cgbo: self.or(&["cgbo"], Scope::non_negative, default.cgbo)?,
            cj: self.or(&["cj"], Scope::non_negative, default.cj)?,
            mj: self.or(&["mj"], below_one, default.mj)?,
            cjsw: self.or(&["cjsw"], Scope::non_negative, default.cjsw)?,
            mjsw: self.or(&["mjsw"], below_one, default.mjsw)?,
            fc: self.or(&["fc"], below_one, default.fc)?,
            tox: self.get(&["tox"], Scope::non_negative)?.filter(|&metres| metres > 0.0),
            ld: self.or(&["ld"], Scope::number, default.ld)?,
            uo: self.or(&["uo", "u0"], Scope::positive, default.uo)?,
            nsub: self.get(&["nsub"], Scope::non_negative)?.filter(|&density| density > 0.0),
            nss: self.or(&["nss"], Scope::number, default.nss)?,
            tpg: self.or(&["tpg"], Scope::number, default.tpg)?,
            tnom: self.nominal_celsius()?,
        };
        Ok(Model::Mosfet(model, [self.get(&["l"], Scope::positive)?, self.get(&["w"], Scope::positive)?]))
    }

    pub fn switch(&mut self, letter: char, names: [&'static str; 4], kind: Word) -> Result<Model> {
        let [threshold, hysteresis, on, off] = names.map(|name| self.get(&[name], Scope::number));
        let (threshold, hysteresis, on, off) = (threshold?, hysteresis?, on?, off?);
        let is_pspice = kind.text.ends_with("switch");
        let mut model = SwitchModel {
            letter,
            threshold: threshold.unwrap_or(0.0),
            hysteresis: hysteresis.unwrap_or(0.0),
            on_ohms: self.or(&["ron"], Scope::positive, 1.0)?,
            off_ohms: self.or(&["roff"], Scope::positive, if is_pspice { 1e6 } else { 1e12 })?,
        };
        match (threshold.or(hysteresis), on.or(off)) {
            (Some(_), Some(_)) => Err(kind.error(
                "the switch has two kinds of threshold",
                format!("give {} and {}, or {} and {}", names[0], names[1], names[2], names[3]),
            )),
            (None, given) if given.is_some() || is_pspice => {
                // PSpice's switch changes smoothly from one level to the other.
                let (on, off) = (on.unwrap_or(if letter == 's' { 1.0 } else { 1e-3 }), off.unwrap_or(0.0));
                (model.threshold, model.hysteresis) = (on.midpoint(off), -(on - off).abs() / 2.0);
                if on < off {
                    std::mem::swap(&mut model.on_ohms, &mut model.off_ohms);
                }
                Ok(Model::Switch(model))
            }
            _ => Ok(Model::Switch(model)),
        }
    }

    pub fn line(&mut self, kind: Word) -> Result<Model> {
        self.drop(&["rel", "abs", "nosteplimit", "nocontrol", "lininterp", "quadinterp", "mixedinterp"]);
        self.drop(&["compactrel", "compactabs", "truncnr", "truncdontcut"]);
        let length = self.get(&["len"], Scope::positive)?;
        let length = length.ok_or_else(|| {
            kind.error("the line has no length", "add `len=`, in the unit that R, L, G and C are given for")
        })?;
        let [ohms, henries, siemens, farads] =
            ["r", "l", "g", "c"].map(|name| self.or(&[name], Scope::non_negative, 0.0));
        let model = LineModel {
            ohms: ohms? * length,
            henries: henries? * length,
            siemens: siemens? * length,
            farads: farads? * length,
        };
        if model.ohms + model.henries == 0.0 || model.siemens + model.farads == 0.0 {
            return Err(
                kind.error("the line has nothing along it, or nothing across it", "give R or L, and G or C")
            );
        }
        Ok(Model::Line(model))
    }

    pub fn passive(&mut self, kind: Word) -> Result<Model> {
        let (letter, names) = match kind.text {
            "r" | "res" => ('r', ["r", "res"]),
            "c" | "cap" => ('c', ["c", "cap"]),
            _ => ('l', ["l", "ind"]),
        };
        let number = self.get(&names, Scope::number)?;
        let is_pspice = kind.text.len() > 1;
        Ok(Model::Passive(PassiveModel {
            letter,
            value: number.filter(|_| !is_pspice),
            factor: number.filter(|_| is_pspice),
            tc: [self.or(&["tc1"], Scope::number, 0.0)?, self.or(&["tc2"], Scope::number, 0.0)?],
            nominal_celsius: Some(self.nominal_celsius()?),
        }))
    }
}

fn below_one<'a>(scope: &Scope<'a>, word: Word<'a>) -> Result<f64> {
    scope.number_that(word, |value| (0.0..1.0).contains(&value), "at least 0 and below 1")
}
