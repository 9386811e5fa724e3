//! The option line and the keywords: all that says what the numbers mean.

use num_complex::Complex64;

use super::{Line, Result};

const MAX_PORTS: usize = 1000;

/// What the matrices hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Parameter {
    #[default]
    S,
    Y,
    Z,
    H,
    G,
}

/// How two numbers make a value.
#[derive(Clone, Copy, Debug, Default)]
pub enum Notation {
    #[default]
    MagnitudeAngle,
    DecibelAngle,
    RealImaginary,
}

/// Which entries of a matrix are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    Full,
    Lower,
    Upper,
}

/// What a scattering parameter means when its reference is complex.
#[derive(Clone, Copy, Debug)]
pub enum Waves {
    Power,
    Pseudo,
    Travelling,
}

/// What a row of a mixed-mode matrix stands for. Ports count from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Single(usize),
    Differential([usize; 2]),
    Common([usize; 2]),
}

/// The line that starts with `#`.
#[derive(Clone, Debug)]
pub struct Options {
    pub hertz: f64,
    pub parameter: Parameter,
    pub notation: Notation,
    /// One for all ports, or one for each.
    pub references: Vec<Complex64>,
}

impl Options {
    /// From the lower-case text after `#`, whose words may come in any order.
    pub fn parse(text: &str, line: Line) -> Result<Self> {
        let mut options = Self {
            hertz: 1e9,
            parameter: Parameter::S,
            notation: Notation::default(),
            references: Vec::new(),
        };
        let mut words = text.split_whitespace().peekable();
        while let Some(word) = words.next() {
            match word {
                "hz" => options.hertz = 1.0,
                "khz" => options.hertz = 1e3,
                "mhz" => options.hertz = 1e6,
                "ghz" => options.hertz = 1e9,
                "thz" => options.hertz = 1e12,
                "s" => options.parameter = Parameter::S,
                "y" => options.parameter = Parameter::Y,
                "z" => options.parameter = Parameter::Z,
                "h" => options.parameter = Parameter::H,
                "g" => options.parameter = Parameter::G,
                "ma" => options.notation = Notation::MagnitudeAngle,
                "db" => options.notation = Notation::DecibelAngle,
                "ri" => options.notation = Notation::RealImaginary,
                _ => {
                    let unknown =
                        || line.error_about(word, "is not an option", "write it as `# MHz S RI R 50`");
                    let joined = word.strip_prefix('r').ok_or_else(unknown)?;
                    let first = if joined.is_empty() { words.next().unwrap_or(word) } else { joined };
                    options.references = vec![reference(first, line)?];
                    while let Some(more) = words.next_if(|word| word.parse::<f64>().is_ok()) {
                        options.references.push(reference(more, line)?);
                    }
                }
            }
        }
        if options.references.is_empty() {
            options.references.push(50.0.into());
        }
        Ok(options)
    }
}

/// A resistance, or an impedance as scikit-rf writes it: `(50+2j)`.
pub fn reference(word: &str, line: Line) -> Result<Complex64> {
    let ohms = word.trim_matches(['(', ')']).parse::<Complex64>().ok();
    ohms.filter(|ohms| ohms.is_finite() && ohms.re > 0.0).ok_or_else(|| {
        line.error_about(word, "is not a reference resistance", "give ohms above zero, as `R 50`")
    })
}

/// All that comes before the data.
#[derive(Clone, Debug, Default)]
pub struct Header {
    pub is_version_2: bool,
    pub options: Option<Options>,
    pub ports: Option<usize>,
    pub frequencies: Option<(usize, Line)>,
    /// From `[Reference]`, which overrides the option line.
    pub references: Option<Vec<Complex64>>,
    pub shape: Shape,
    /// Whether a two-port is written row by row, as every other size is.
    pub two_port_by_rows: bool,
    pub modes: Option<Vec<Mode>>,
    /// As a comment of scikit-rf states them.
    pub waves: Option<Waves>,
}

impl Header {
    /// Takes the count of ports from a name such as `via.s4p`.
    pub fn for_file(name: &str) -> Self {
        let extension = name.rsplit('.').next().unwrap_or_default().to_lowercase();
        let digits =
            extension.strip_prefix(['s', 'y', 'z', 'h', 'g']).and_then(|rest| rest.strip_suffix('p'));
        Self { ports: digits.and_then(port_count), ..Self::default() }
    }

    /// Reads a keyword that has its whole argument on its own line.
    pub fn keyword(&mut self, name: &str, argument: &str, line: Line) -> Result<()> {
        let wrong = |hint| line.error_about(argument, &format!("cannot follow [{name}]"), hint);
        match (name, argument) {
            ("version", "2" | "2.0" | "2.1") => self.is_version_2 = true,
            ("version", "1" | "1.0" | "1.1") | ("number of noise frequencies", _) => {}
            ("version", _) => return Err(wrong("versions 1.0 to 2.1 can be read")),
            ("number of ports", _) => {
                self.ports = Some(port_count(argument).ok_or_else(|| wrong("give a count from 1 to 1000"))?);
            }
            ("number of frequencies", _) => {
                self.frequencies = Some((argument.parse().map_err(|_| wrong("give a count"))?, line));
            }
            ("two-port data order", "12_21" | "21_12") => self.two_port_by_rows = argument == "12_21",
            ("two-port data order", _) => return Err(wrong("it is 12_21 or 21_12")),
            ("matrix format", "full") => self.shape = Shape::Full,
            ("matrix format", "lower") => self.shape = Shape::Lower,
            ("matrix format", "upper") => self.shape = Shape::Upper,
            ("matrix format", _) => return Err(wrong("it is Full, Lower or Upper")),
            _ => {
                let hint = "export the file as plain Touchstone 1 or 2";
                return Err(line.error_about(
                    &format!("[{name}]"),
                    "is not a keyword that can be read",
                    hint,
                ));
            }
        }
        Ok(())
    }

    pub fn ports(&self, line: Line) -> Result<usize> {
        let hint =
            "end the file's name in .s2p for two ports, or give it [Version] 2.0 and [Number of Ports]";
        self.ports.ok_or_else(|| line.error("the count of ports is not known", hint))
    }

    pub fn options(&self, line: Line) -> Result<&Options> {
        let hint = "put a line such as `# MHz S RI R 50` before the data";
        self.options.as_ref().ok_or_else(|| line.error("there is no option line to give the units", hint))
    }

    /// The count of numbers that each frequency takes, itself included.
    pub fn numbers_per_record(&self, line: Line) -> Result<usize> {
        let ports = self.ports(line)?;
        Ok(1 + if self.shape == Shape::Full { 2 * ports * ports } else { ports * (ports + 1) })
    }
}

fn port_count(digits: &str) -> Option<usize> {
    digits.parse().ok().filter(|ports| (1..=MAX_PORTS).contains(ports))
}

impl Mode {
    /// From `s4`, `d2,3` or `c2,3`.
    pub fn parse(word: &str, ports: usize, line: Line) -> Result<Self> {
        let port = |digits: &str| port_count(digits).filter(|&port| port <= ports).map(|port| port - 1);
        let pair = |text: &str| {
            let (plus, minus) = text.split_once(',')?;
            Some([port(plus)?, port(minus)?])
        };
        let mode = match word.split_at_checked(1) {
            Some(("s", rest)) => port(rest).map(Self::Single),
            Some(("d", rest)) => pair(rest).map(Self::Differential),
            Some(("c", rest)) => pair(rest).map(Self::Common),
            _ => None,
        };
        mode.ok_or_else(|| line.error_about(word, "is not a mode of these ports", "write S1, D2,3 or C2,3"))
    }

    /// Its reference impedance, from those of the ports.
    pub fn reference(self, ports: &[Complex64]) -> Complex64 {
        match self {
            Self::Single(port) => ports[port],
            Self::Differential([plus, _]) => 2.0 * ports[plus],
            Self::Common([plus, _]) => 0.5 * ports[plus],
        }
    }

    /// The shares of its voltage and of its current that appear at a port.
    pub fn shares(self, port: usize) -> (f64, f64) {
        match self {
            Self::Single(own) if own == port => (1.0, 1.0),
            Self::Differential([plus, _]) if plus == port => (0.5, 1.0),
            Self::Differential([_, minus]) if minus == port => (-0.5, -1.0),
            Self::Common(pair) if pair.contains(&port) => (1.0, 0.5),
            _ => (0.0, 0.0),
        }
    }
}
