//! Runs the program on a deck in a scratch folder, and reads what it leaves.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::rc::Rc;

use num_complex::Complex64;
use tempfile::TempDir;

/// Runs `deck`, without plots. Asserts nothing.
pub fn run(deck: &str) -> Outcome {
    run_with(deck, &[])
}

/// The same with more arguments.
pub fn run_with(deck: &str, arguments: &[&str]) -> Outcome {
    Sandbox::new().run(deck, arguments)
}

/// Asserts that two numbers, real or complex, are within `tolerance` of each other.
#[track_caller]
pub fn assert_close<T: Into<Complex64> + Copy + std::fmt::Display>(got: T, wanted: T, tolerance: f64) {
    let error = (got.into() - wanted.into()).norm();
    assert!(error <= tolerance, "got {got}, wanted {wanted}: off by {error:e}, more than {tolerance:e}");
}

/// The largest value, and zero at least. It fails on a NaN, which `f64::max` would pass over.
#[track_caller]
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    assert!(
        !values.is_empty() && !values.iter().any(|value| value.is_nan()),
        "no value, or a NaN: {values:?}"
    );
    values.into_iter().fold(0.0, f64::max)
}

/// A scratch folder that the program runs in.
#[derive(Clone)]
pub struct Sandbox(Rc<TempDir>);

impl Sandbox {
    pub fn new() -> Self {
        Self(Rc::new(TempDir::new().unwrap()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The program, ready to start here.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quietplane"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs the program under one of the shell's limits, such as `-v 1000`.
    #[cfg(unix)]
    pub fn limited(&self, limit: &str, arguments: &[&str]) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh", env!("CARGO_BIN_EXE_quietplane")]);
        self.outcome(shell.args(arguments).current_dir(self.0.path()), arguments)
    }

    /// Runs the program. Its results are looked for in the folder after `--out`, or in `deck.out`.
    pub fn quietplane(&self, arguments: &[&str]) -> Outcome {
        self.outcome(&mut self.command(arguments), arguments)
    }

    fn outcome(&self, command: &mut Command, arguments: &[&str]) -> Outcome {
        let output = command.output().unwrap();
        let folder = arguments.iter().skip_while(|&&argument| argument != "--out").nth(1);
        Outcome {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
            folder: folder.unwrap_or(&"deck.out").to_string(),
            sandbox: self.clone(),
        }
    }

    /// Saves `deck` as `deck.cir` and runs it, without plots.
    pub fn run(&self, deck: &str, arguments: &[&str]) -> Outcome {
        self.write("deck.cir", deck).quietplane(&[&["run", "deck.cir", "--no-plots"], arguments].concat())
    }
}

/// What one call of the program did.
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    folder: String,
    sandbox: Sandbox,
}

impl Outcome {
    /// Asserts that it succeeded.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    /// Asserts that it failed with status 1, and said each of `phrases` in any letter case.
    #[track_caller]
    pub fn refused(&self, phrases: &[&str]) {
        assert_eq!(self.status, 1, "{}", self.stderr);
        self.says(phrases);
    }

    /// Asserts that standard error holds each of `phrases`, in any letter case.
    #[track_caller]
    pub fn says(&self, phrases: &[&str]) {
        for phrase in phrases {
            let is_said = self.stderr.to_lowercase().contains(&phrase.to_lowercase());
            assert!(is_said, "`{phrase}` is not in:\n{}", self.stderr);
        }
    }

    /// The text of a file in the result folder.
    #[track_caller]
    pub fn file(&self, name: &str) -> String {
        self.sandbox.read(&format!("{}/{name}", self.folder))
    }

    #[track_caller]
    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.file("summary.json")).unwrap()
    }

    #[track_caller]
    pub fn measure(&self, name: &str) -> f64 {
        let value = self.summary()["measures"][name].as_f64();
        value.unwrap_or_else(|| panic!("no measure `{name}`:\n{}", self.stderr))
    }

    /// One for each run of a study.
    #[track_caller]
    pub fn measures(&self, name: &str) -> Vec<f64> {
        serde_json::from_value(self.summary()["measures"][name].take()).unwrap()
    }

    /// The table in `NAME.csv`, every field of which is a number.
    #[track_caller]
    pub fn table(&self, name: &str) -> Table {
        let text = self.file(&format!("{name}.csv"));
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().iter().map(str::to_owned).collect();
        Table { header, rows: reader.deserialize().map(Result::unwrap).collect() }
    }
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    /// The first column.
    pub fn axis(&self) -> Vec<f64> {
        self.real(&self.header[0])
    }

    /// A column, which must hold no NaN.
    #[track_caller]
    pub fn real(&self, name: &str) -> Vec<f64> {
        let values = self.real_with_gaps(name);
        assert!(!values.iter().any(|value| value.is_nan()), "`{name}` holds a NaN");
        values
    }

    /// A column in which a NaN is meant.
    #[track_caller]
    pub fn real_with_gaps(&self, name: &str) -> Vec<f64> {
        let place = self.header.iter().position(|column| column == name);
        let place = place.unwrap_or_else(|| panic!("no `{name}` in {:?}", self.header));
        self.rows.iter().map(|row| row[place]).collect()
    }

    #[track_caller]
    pub fn complex(&self, name: &str) -> Vec<Complex64> {
        let [re, im] = ["re", "im"].map(|part| self.real(&format!("{part}({name})")));
        re.into_iter().zip(im).map(|(re, im)| Complex64::new(re, im)).collect()
    }

    /// The value in the first row.
    #[track_caller]
    pub fn value(&self, name: &str) -> f64 {
        self.real(name)[0]
    }

    /// The value at `x` on the first column, on a straight line between rows.
    #[track_caller]
    pub fn at(&self, name: &str, x: f64) -> f64 {
        let (xs, ys) = (self.axis(), self.real(name));
        let slack = 1e-9 * x.abs();
        assert!(xs[0] - slack <= x && x <= xs[xs.len() - 1] + slack, "the table does not reach {x:e}");
        match xs.partition_point(|&row| row < x).min(xs.len() - 1) {
            0 => ys[0],
            k => ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1]),
        }
    }

    #[track_caller]
    pub fn phasor_at(&self, name: &str, x: f64) -> Complex64 {
        Complex64::new(self.at(&format!("re({name})"), x), self.at(&format!("im({name})"), x))
    }
}
