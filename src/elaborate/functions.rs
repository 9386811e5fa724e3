//! The built-in operators and functions, in terms of the few that a formula has.

use super::Scope;
use super::expression::{Purpose, Symbol, Symbolic};
use super::random::{self, Site};
use crate::circuit::formula::{Beyond, Formula, Operation};
use crate::netlist::{Result, Word};

/// Other simulators' names for the ones in [`Operation::NAMED`].
const ALIASES: [(&str, &str); 16] = [
    ("~", "!"),
    ("**", "pow"),
    ("^", "pow"),
    ("=", "=="),
    ("<>", "!="),
    ("&", "&&"),
    ("|", "||"),
    ("?", "ternary_fcn"),
    ("if", "ternary_fcn"),
    ("log", "ln"),
    ("sign", "sgn"),
    ("stp", "u"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
    ("fabs", "abs"),
];

const COMPOSED: [&str; 15] = [
    "sqr", "uramp", "u2", "int", "round", "pwr", "pwrs", "hypot", "atan2", "mod", "limit", "table", "tbl",
    "pwl", "ddt",
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let direct = Operation::NAMED.iter().map(|&(name, _)| name);
    direct.chain(ALIASES.iter().map(|&(alias, _)| alias)).chain(COMPOSED).chain(random::FUNCTIONS)
}

pub(super) fn apply<'a>(
    scope: &Scope,
    name: Word<'a>,
    mut operands: Vec<Symbolic<'a>>,
    purpose: Purpose,
    site: Site,
) -> Result<Symbolic<'a>> {
    let own_name = ALIASES.iter().find(|(alias, _)| *alias == name.text).map_or(name.text, |(_, own)| own);
    let count = operands.len();
    let drops_sign = purpose == Purpose::Behaviour || (purpose == Purpose::Value && name.text != "pow");
    if let ("pow", true, [base, exponent]) = (own_name, drops_sign, &mut operands[..]) {
        let is_odd = exponent.as_constant().is_some_and(|exponent| exponent.abs() % 2.0 == 1.0);
        if is_odd && base.may_be_negative() {
            let hint =
                "write `pwrs(x, y)` to keep the sign as LTspice does, or `abs(x)` to be rid of this warning";
            scope.warn(name.span, "as in ngspice, this odd power drops the sign of a negative number", hint);
        }
        *base = unary(Operation::Abs, base.clone());
    }
    let direct = Operation::NAMED
        .iter()
        .find(|(known, operation)| *known == own_name && operation.operands() == count);
    if let Some((_, operation)) = direct {
        return Ok(Formula::apply(operation.clone(), operands));
    }
    let formula = match (name.text, &operands[..]) {
        ("table" | "tbl", [x, points @ ..]) => {
            Some(table(name, x.clone(), &constants(name, points)?, Beyond::Hold)?)
        }
        ("pwl", [x, points @ ..]) => Some(table(name, x.clone(), &constants(name, points)?, Beyond::Extend)?),
        ("ddt", [x]) if x.as_constant().is_some() => Some(Formula::constant(0.0)),
        ("ddt", [x]) => Some(Formula::input(Symbol::Rate(name, x.clone()))),
        ("min" | "max", [_, _, _, ..]) => {
            let operation = if name.text == "min" { Operation::Min } else { Operation::Max };
            operands.into_iter().reduce(|so_far, next| so_far.with(operation.clone(), next))
        }
        ("limit", [x, one, other]) => {
            let bound = |operation| one.clone().with(operation, other.clone());
            Some(
                x.clone()
                    .with(Operation::Max, bound(Operation::Min))
                    .with(Operation::Min, bound(Operation::Max)),
            )
        }
        _ if name.text == "limit" || random::FUNCTIONS.contains(&name.text) => {
            scope.draw(name.text, &constants(name, &operands)?, site).map(Formula::constant)
        }
        (_, [x]) => of_one(name.text, x),
        ("pwr", [x, y]) if purpose == Purpose::Behaviour => of_two("pwrs", x, y),
        (_, [x, y]) => of_two(name.text, x, y),
        _ => None,
    };
    formula.ok_or_else(|| {
        name.error(format!("`{name}` does not take {count} arguments"), "part arguments with commas")
    })
}

fn unary<'a>(operation: Operation, x: Symbolic<'a>) -> Symbolic<'a> {
    Formula::apply(operation, vec![x])
}

/// `sgn(x) f(|x|)`.
fn odd<'a>(x: &Symbolic<'a>, f: impl FnOnce(Symbolic<'a>) -> Symbolic<'a>) -> Symbolic<'a> {
    let is_negative = x.clone().with(Operation::Less, Formula::constant(0.0));
    let sign =
        Formula::apply(Operation::Choose, vec![is_negative, Formula::constant(-1.0), Formula::constant(1.0)]);
    sign.with(Operation::Multiply, f(unary(Operation::Abs, x.clone())))
}

fn of_one<'a>(name: &str, x: &Symbolic<'a>) -> Option<Symbolic<'a>> {
    use Operation::{Add, Floor, Max, Min, Multiply};
    Some(match name {
        "sqr" => x.clone().with(Multiply, x.clone()),
        "uramp" => x.clone().with(Max, Formula::constant(0.0)),
        "u2" => of_one("uramp", x)?.with(Min, Formula::constant(1.0)),
        "int" => odd(x, |size| unary(Floor, size)),
        "round" => odd(x, |size| unary(Floor, size.with(Add, Formula::constant(0.5)))),
        _ => return None,
    })
}

fn of_two<'a>(name: &str, x: &Symbolic<'a>, y: &Symbolic<'a>) -> Option<Symbolic<'a>> {
    use Operation::{Abs, Add, Atan, Choose, Divide, Greater, Multiply, Power, Sqrt, Subtract};
    Some(match name {
        "pwr" => unary(Abs, x.clone()).with(Power, y.clone()),
        "pwrs" => odd(x, |size| size.with(Power, y.clone())),
        "\\" => of_one("int", &x.clone().with(Divide, y.clone()))?,
        "%" | "mod" => x.clone().with(Subtract, of_two("\\", x, y)?.with(Multiply, y.clone())),
        "hypot" => unary(Sqrt, of_one("sqr", x)?.with(Add, of_one("sqr", y)?)),
        // The half-angle form, whose divisor vanishes only on the negative axis.
        "atan2" => {
            let divisor = of_two("hypot", x, y)?.with(Add, y.clone());
            let angle = unary(Atan, x.clone().with(Divide, divisor.clone())).scaled(2.0);
            let on_axis = Formula::constant(0.0).with(Greater, y.clone()).scaled(std::f64::consts::PI);
            Formula::apply(Choose, vec![divisor, angle, on_axis])
        }
        _ => return None,
    })
}

fn constants(name: Word, operands: &[Symbolic]) -> Result<Vec<f64>> {
    let values = operands.iter().map(|operand| operand.as_constant().filter(|value| value.is_finite()));
    values.collect::<Option<_>>().ok_or_else(|| {
        name.error(
            format!("`{name}` needs fixed numbers here"),
            "look for a misspelt parameter among its arguments",
        )
    })
}

/// `x` looked up in `numbers`, which are pairs of an input and an output.
pub(super) fn table<T: PartialEq>(
    place: Word,
    x: Formula<T>,
    numbers: &[f64],
    beyond: Beyond,
) -> Result<Formula<T>> {
    let mut points: Vec<(f64, f64)> = numbers.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
    if points.is_empty() || !numbers.len().is_multiple_of(2) {
        return Err(
            place.error("a table is made of pairs of numbers", "give an input and an output for each point")
        );
    }
    if points.is_sorted_by(|one, next| one.0 > next.0) {
        points.reverse();
    }
    match points[..] {
        [(_, only)] => Ok(Formula::constant(only)),
        _ if points.is_sorted_by(|one, next| one.0 < next.0) => {
            Ok(Formula::apply(Operation::Table(points.into(), beyond), vec![x]))
        }
        _ => {
            Err(place
                .error("the inputs of this table do not rise", "sort its points, and give each input once"))
        }
    }
}
