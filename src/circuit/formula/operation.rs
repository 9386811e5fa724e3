//! The operators and functions of expressions, each with its derivatives.

use std::f64::consts::LN_10;
use std::sync::Arc;

use num_complex::Complex64;

/// Far past any physical value, yet a product of two is finite.
const HUGE: f64 = 1e100;
/// Stands for zero where zero is a pole.
const TINY: f64 = 1e-30;

/// What a table gives outside its points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beyond {
    Hold,
    Extend,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    Negate,
    Not,
    Abs,
    Sign,
    /// The unit step, one half at zero.
    Step,
    Floor,
    Ceil,
    /// To the nearest whole number, and a half to the even one.
    Nearest,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    /// Straight lines between points whose first members rise.
    Table(Arc<[(f64, f64)]>, Beyond),
    Add,
    Subtract,
    Multiply,
    Divide,
    /// `x^y`, and `|x|^y` unless `y` is whole.
    Power,
    Min,
    Max,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
    /// The second operand unless the first is zero, and then the third.
    Choose,
}

impl Operation {
    /// Under the names that ngspice gives them.
    pub const NAMED: &[(&str, Self)] = &[
        ("-", Self::Negate),
        ("!", Self::Not),
        ("abs", Self::Abs),
        ("sgn", Self::Sign),
        ("u", Self::Step),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("nint", Self::Nearest),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log10", Self::Log10),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("pow", Self::Power),
        ("min", Self::Min),
        ("max", Self::Max),
        ("<", Self::Less),
        ("<=", Self::AtMost),
        (">", Self::Greater),
        (">=", Self::AtLeast),
        ("==", Self::Equal),
        ("!=", Self::Unequal),
        ("&&", Self::And),
        ("||", Self::Or),
        ("ternary_fcn", Self::Choose),
    ];

    pub fn operands(&self) -> usize {
        match self {
            Self::Choose => 3,
            Self::Add
            | Self::Subtract
            | Self::Multiply
            | Self::Divide
            | Self::Power
            | Self::Min
            | Self::Max => 2,
            Self::Less | Self::AtMost | Self::Greater | Self::AtLeast | Self::Equal | Self::Unequal => 2,
            Self::And | Self::Or => 2,
            _ => 1,
        }
    }

    pub(super) fn value(&self, operands: &[f64]) -> f64 {
        match *operands {
            [condition, yes, no] if !condition.is_nan() => {
                if condition != 0.0 {
                    yes
                } else {
                    no
                }
            }
            [x, y] if !x.is_nan() && !y.is_nan() => self.of_two(x, y).0,
            [x] if !x.is_nan() => self.of_one(x).0,
            _ => f64::NAN,
        }
    }

    pub(super) fn phasor(&self, operands: &[Complex64]) -> Complex64 {
        match (self, operands) {
            (Self::Negate, [x]) => -x,
            (Self::Abs, [x]) => x.norm().into(),
            (Self::Sqrt, [x]) => x.sqrt(),
            (Self::Exp, [x]) => x.exp(),
            (Self::Ln, [x]) => x.ln(),
            (Self::Log10, [x]) => x.log10(),
            (Self::Add, [x, y]) => x + y,
            (Self::Subtract, [x, y]) => x - y,
            (Self::Multiply, [x, y]) => x * y,
            (Self::Divide, [x, y]) => x / y,
            (Self::Power, [x, y]) if x.im != 0.0 || y.im != 0.0 => x.powc(*y),
            _ => {
                let real = |operand: &Complex64| if operand.im == 0.0 { operand.re } else { f64::NAN };
                self.value(&operands.iter().map(real).collect::<Vec<_>>()).into()
            }
        }
    }

    /// On pairs of a value and its rate of change. An operand outside the domain is held at its edge.
    pub(super) fn dual(&self, operands: &[(f64, f64)]) -> (f64, f64) {
        // A partial derivative may be infinite or undefined where nothing varies.
        let chained =
            |partial: f64, rate: f64| if rate == 0.0 || !partial.is_finite() { 0.0 } else { partial * rate };
        let (value, rate) = match *operands {
            [(condition, _), yes, no] => {
                if condition != 0.0 {
                    yes
                } else {
                    no
                }
            }
            [(x, _), (0.0, _)] if *self == Self::Divide => (x / TINY, 0.0),
            [(x, dx), (y, dy)] => {
                let (value, by_x, by_y) = self.of_two(x, y);
                (value, chained(by_x, dx).clamp(-HUGE, HUGE) + chained(by_y, dy).clamp(-HUGE, HUGE))
            }
            _ => {
                let (x, dx) = operands[0];
                let inside = self.nearest_in_domain(x);
                let (value, by_x) = self.of_one(inside);
                (value, if inside == x { chained(by_x, dx) } else { 0.0 })
            }
        };
        (value.clamp(-HUGE, HUGE), rate.clamp(-HUGE, HUGE))
    }

    fn nearest_in_domain(&self, x: f64) -> f64 {
        match self {
            Self::Sqrt => x.max(0.0),
            Self::Ln | Self::Log10 if x <= 0.0 => TINY,
            Self::Asin | Self::Acos => x.clamp(-1.0, 1.0),
            Self::Atanh => x.clamp(f64::EPSILON - 1.0, 1.0 - f64::EPSILON),
            Self::Acosh => x.max(1.0),
            Self::Exp | Self::Sinh | Self::Cosh => x.clamp(-700.0, 700.0),
            _ => x,
        }
    }

    /// The value and the derivative.
    fn of_one(&self, x: f64) -> (f64, f64) {
        let sign = f64::from(x > 0.0) - f64::from(x < 0.0);
        match self {
            Self::Negate => (-x, -1.0),
            Self::Not => (f64::from(x == 0.0), 0.0),
            Self::Abs => (x.abs(), x.signum()),
            Self::Sign => (sign, 0.0),
            Self::Step => (0.5 + 0.5 * sign, 0.0),
            Self::Floor => (x.floor(), 0.0),
            Self::Ceil => (x.ceil(), 0.0),
            Self::Nearest => (x.round_ties_even(), 0.0),
            Self::Sqrt => (x.sqrt(), 0.5 / x.sqrt()),
            Self::Exp => (x.exp(), x.exp()),
            Self::Ln => (x.ln(), 1.0 / x),
            Self::Log10 => (x.log10(), 1.0 / (x * LN_10)),
            Self::Sin => (x.sin(), x.cos()),
            Self::Cos => (x.cos(), -x.sin()),
            Self::Tan => (x.tan(), x.cos().powi(-2)),
            Self::Asin => (x.asin(), 1.0 / (1.0 - x * x).sqrt()),
            Self::Acos => (x.acos(), -1.0 / (1.0 - x * x).sqrt()),
            Self::Atan => (x.atan(), 1.0 / (1.0 + x * x)),
            Self::Sinh => (x.sinh(), x.cosh()),
            Self::Cosh => (x.cosh(), x.sinh()),
            Self::Tanh => (x.tanh(), x.cosh().powi(-2)),
            Self::Asinh => (x.asinh(), 1.0 / x.hypot(1.0)),
            Self::Acosh => (x.acosh(), 1.0 / (x * x - 1.0).sqrt()),
            Self::Atanh => (x.atanh(), 1.0 / (1.0 - x * x)),
            Self::Table(points, beyond) => look_up(points, *beyond, x),
            _ => unreachable!("{self:?} takes more than one operand"),
        }
    }

    /// The value and the derivatives by `x` and `y`.
    fn of_two(&self, x: f64, y: f64) -> (f64, f64, f64) {
        let truth = |holds: bool| (f64::from(holds), 0.0, 0.0);
        let first_if = |holds: bool| if holds { (x, 1.0, 0.0) } else { (y, 0.0, 1.0) };
        match self {
            Self::Add => (x + y, 1.0, 1.0),
            Self::Subtract => (x - y, 1.0, -1.0),
            Self::Multiply => (x * y, y, x),
            Self::Divide => (x / y, 1.0 / y, -x / y / y),
            Self::Power => {
                let (base, sign) = if y.fract() == 0.0 { (x, 1.0) } else { (x.abs(), x.signum()) };
                let value = base.powf(y);
                (value, sign * y * base.powf(y - 1.0), value * x.abs().ln())
            }
            Self::Min => first_if(x <= y),
            Self::Max => first_if(x >= y),
            Self::Less => truth(x < y),
            Self::AtMost => truth(x <= y),
            Self::Greater => truth(x > y),
            Self::AtLeast => truth(x >= y),
            Self::Equal => truth(x == y),
            Self::Unequal => truth(x != y),
            Self::And => truth(x != 0.0 && y != 0.0),
            Self::Or => truth(x != 0.0 || y != 0.0),
            _ => unreachable!("{self:?} does not take two operands"),
        }
    }

    pub(super) fn spice(&self, operands: &[String]) -> String {
        let name = Self::NAMED.iter().find(|(_, named)| named == self).map_or("", |&(name, _)| name);
        match (self, operands) {
            (Self::Table(points, beyond), [x]) => {
                let pairs: String = points.iter().map(|(x, y)| format!(", {x:e}, {y:e}")).collect();
                let (first, last) = (points[0].0, points[points.len() - 1].0);
                match beyond {
                    Beyond::Hold => format!("pwl(min(max({x}, {first:e}), {last:e}){pairs})"),
                    Beyond::Extend => format!("pwl({x}{pairs})"),
                }
            }
            // ngspice's `pow` drops the sign of `x`, and its `pwr` keeps it.
            (Self::Power, [x, y])
                if y.trim_matches(['(', ')']).parse().is_ok_and(|y: f64| y.abs() % 2.0 == 1.0) =>
            {
                format!("pwr({x}, {y})")
            }
            (Self::Choose, [condition, yes, no]) => format!("({condition} ? {yes} : {no})"),
            _ if name.starts_with(char::is_alphabetic) => format!("{name}({})", operands.join(", ")),
            (_, [x, y]) => format!("({x} {name} {y})"),
            _ => format!("({name}{})", operands.concat()),
        }
    }
}

/// The value and slope of two or more points at `x`.
fn look_up(points: &[(f64, f64)], beyond: Beyond, x: f64) -> (f64, f64) {
    let after = points.partition_point(|point| point.0 <= x).clamp(1, points.len() - 1);
    let ((x0, y0), (x1, y1)) = (points[after - 1], points[after]);
    let slope = (y1 - y0) / (x1 - x0);
    match beyond {
        Beyond::Hold if x < x0 => (y0, 0.0),
        Beyond::Hold if x > x1 => (y1, 0.0),
        _ => (y0 + slope * (x - x0), slope),
    }
}
