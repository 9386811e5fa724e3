//! An expression of voltages, currents and time, with its slopes.
//!
//! It is a program for a stack machine. Each slope is one pass with dual numbers,
//! `f(x + ε dx) = f(x) + ε Σ ∂f/∂x dx`. Whatever is constant is folded as the program is built, so a
//! parameter's value is a formula that folded to one number.

mod operation;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::Probe;
pub use operation::{Beyond, Operation};

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Constant(f64),
    Input(usize),
    Time,
    Apply(Operation),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula<Input = Probe> {
    inputs: Vec<Input>,
    steps: Vec<Step>,
}

impl<Input> Formula<Input> {
    pub fn constant(value: f64) -> Self {
        Self { inputs: Vec::new(), steps: vec![Step::Constant(value)] }
    }

    pub fn input(input: Input) -> Self {
        Self { inputs: vec![input], steps: vec![Step::Input(0)] }
    }

    pub fn time() -> Self {
        Self { inputs: Vec::new(), steps: vec![Step::Time] }
    }

    /// The quantities that it reads, each once.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.steps[..] {
            [Step::Constant(value)] => Some(value),
            _ => None,
        }
    }

    /// Whether it is one input and nothing more.
    pub fn is_input(&self) -> bool {
        self.steps == [Step::Input(0)]
    }

    /// False only where a glance shows that it is not.
    pub fn may_be_negative(&self) -> bool {
        match self.steps.last() {
            Some(Step::Constant(value)) => *value < 0.0,
            Some(Step::Time | Step::Apply(Operation::Abs | Operation::Exp | Operation::Sqrt)) => false,
            _ => true,
        }
    }

    pub fn reads_time(&self) -> bool {
        self.steps.contains(&Step::Time)
    }

    /// How many steps one pass takes.
    pub fn size(&self) -> usize {
        self.steps.len()
    }

    /// Whether every constant in it is finite.
    pub fn is_finite(&self) -> bool {
        self.steps.iter().all(|step| !matches!(step, Step::Constant(value) if !value.is_finite()))
    }

    /// The value of complex inputs. What has no meaning for them is not a number.
    pub fn phasor(&self, inputs: &[Complex64]) -> Complex64 {
        self.run(|index| inputs[index], f64::NAN, Complex64::from, Operation::phasor)
    }

    /// The value at `inputs`, with its derivative by each one written to `slopes`.
    /// Allocates nothing, and stays finite wherever a Newton iterate may reasonably stray.
    pub fn evaluate(&self, inputs: &[f64], time: f64, slopes: &mut [f64]) -> f64 {
        let pass = |varied: usize| {
            let input = |index: usize| (inputs[index], f64::from(index == varied));
            self.run(input, time, |value| (value, 0.0), Operation::dual)
        };
        let (value, first_slope) = pass(0);
        for (index, slope) in slopes.iter_mut().enumerate().take(self.inputs.len()) {
            *slope = if index == 0 { first_slope } else { pass(index).1 };
        }
        value
    }

    /// As the text of one of ngspice's `B` sources.
    pub fn spice(&self, mut name: impl FnMut(&Input) -> String) -> String {
        let mut stack: Vec<String> = Vec::new();
        for step in &self.steps {
            let text = match step {
                Step::Constant(value) if *value < 0.0 => format!("({value:e})"),
                Step::Constant(value) => format!("{value:e}"),
                Step::Input(index) => name(&self.inputs[*index]),
                Step::Time => "time".to_owned(),
                Step::Apply(operation) => {
                    operation.spice(&stack.split_off(stack.len() - operation.operands()))
                }
            };
            stack.push(text);
        }
        stack.concat()
    }

    /// With a formula in the place of each input.
    pub fn substitute<New: PartialEq + Clone, Error>(
        &self,
        replace: impl FnMut(&Input) -> Result<Formula<New>, Error>,
    ) -> Result<Formula<New>, Error> {
        let replacements = self.inputs.iter().map(replace).collect::<Result<Vec<_>, _>>()?;
        let mut result = Formula { inputs: Vec::new(), steps: Vec::with_capacity(self.steps.len()) };
        for step in &self.steps {
            match step {
                Step::Input(index) => result.append(replacements[*index].clone()),
                other => result.steps.push(other.clone()),
            }
        }
        Ok(result)
    }

    fn run<Number: Copy>(
        &self,
        input: impl Fn(usize) -> Number,
        time: f64,
        constant: impl Fn(f64) -> Number,
        apply: impl Fn(&Operation, &[Number]) -> Number,
    ) -> Number {
        let mut stack = SmallVec::<[Number; 32]>::new();
        for step in &self.steps {
            let result = match step {
                Step::Constant(value) => constant(*value),
                Step::Input(index) => input(*index),
                Step::Time => constant(time),
                Step::Apply(operation) => {
                    let first = stack.len() - operation.operands();
                    let result = apply(operation, &stack[first..]);
                    stack.truncate(first);
                    result
                }
            };
            stack.push(result);
        }
        stack[0]
    }
}

impl<Input: PartialEq> Formula<Input> {
    /// `operation` of as many `operands` as it takes.
    pub fn apply(operation: Operation, mut operands: Vec<Self>) -> Self {
        assert_eq!(operands.len(), operation.operands());
        if operation == Operation::Choose
            && let Some(condition) = operands[0].as_constant().filter(|condition| !condition.is_nan())
        {
            return operands.swap_remove(if condition != 0.0 { 1 } else { 2 });
        }
        if let Some(values) = operands.iter().map(Self::as_constant).collect::<Option<Vec<f64>>>() {
            return Self::constant(operation.value(&values));
        }
        let mut result = operands.remove(0);
        operands.into_iter().for_each(|operand| result.append(operand));
        result.steps.push(Step::Apply(operation));
        result
    }

    /// `operation` of this and `other`.
    pub fn with(self, operation: Operation, other: Self) -> Self {
        Self::apply(operation, vec![self, other])
    }

    pub fn scaled(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { self.with(Operation::Multiply, Self::constant(factor)) }
    }

    fn append(&mut self, other: Self) {
        let place_of = |input| {
            self.inputs.iter().position(|own| *own == input).unwrap_or_else(|| {
                self.inputs.push(input);
                self.inputs.len() - 1
            })
        };
        let places: Vec<usize> = other.inputs.into_iter().map(place_of).collect();
        self.steps.extend(other.steps.into_iter().map(|step| match step {
            Step::Input(index) => Step::Input(places[index]),
            other => other,
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_inputs(operation: &Operation) -> Formula<usize> {
        Formula::apply(operation.clone(), (0..operation.operands()).map(Formula::input).collect())
    }

    #[test]
    fn slopes_match_finite_differences() {
        let mut random = fastrand::Rng::with_seed(1);
        for (name, operation) in Operation::NAMED {
            let formula = of_inputs(operation);
            let exact = |inputs: [f64; 3]| operation.value(&inputs[..operation.operands()]);
            for _ in 0..50 {
                let inputs: [f64; 3] = std::array::from_fn(|_| 6.0 * random.f64() - 3.0);
                let mut slopes = [0.0; 3];
                let value = formula.evaluate(&inputs, 0.0, &mut slopes);
                if exact(inputs).is_nan() {
                    continue;
                }
                assert_eq!(value, exact(inputs), "{name}");
                for (index, slope) in slopes.into_iter().enumerate() {
                    let mut moved = inputs;
                    moved[index] += 1e-8;
                    let difference = (exact(moved) - value) / 1e-8;
                    assert!((difference - slope).abs() < 1e-4 * (1.0 + slope.abs()), "{name} at {inputs:?}");
                }
            }
        }
    }

    #[test]
    fn stays_finite_outside_every_domain() {
        let strays = [-1e200, -1e3, -1.0, 0.0, 1e-300, 0.5, 1.0, 1e3, 1e200];
        for (name, operation) in Operation::NAMED {
            for (x, y) in strays.into_iter().flat_map(|x| strays.map(|y| (x, y))) {
                let mut slopes = [0.0; 3];
                let value = of_inputs(operation).evaluate(&[x, y, 1.0], 0.0, &mut slopes);
                assert!(
                    value.is_finite() && slopes.iter().all(|slope| slope.is_finite()),
                    "{name}({x}, {y})"
                );
            }
        }
    }

    #[test]
    fn an_input_used_twice_is_read_once() {
        let square = Formula::input('x').with(Operation::Multiply, Formula::input('x'));
        let mut slope = [0.0];
        assert_eq!((square.evaluate(&[3.0], 0.0, &mut slope), slope), (9.0, [6.0]));
        assert_eq!(square.inputs(), ['x']);
    }
}
