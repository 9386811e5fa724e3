//! Capacitances and voltages as people write them on a schematic.

use nom::branch::alt;
use nom::character::complete::{digit0, one_of};
use nom::combinator::{not, success};
use nom::sequence::terminated;
use nom::{IResult, Parser};

/// The first capacitance in a text such as `4u7`, `u1`, `0.47 uF` or `1n 50V C0G`.
///
/// What could be read two ways is not read: `104`, `0.1`, `1,000uF`, `10MF`.
pub fn farads(text: &str) -> Option<f64> {
    let text = text.replace(['µ', 'μ'], "u");
    let words: Vec<_> = text.split(|c: char| !c.is_alphanumeric() && !".,".contains(c)).collect();
    let words: Vec<_> = words.into_iter().filter(|word| !word.is_empty()).collect();
    (0..words.len()).find_map(|index| {
        let unit = words.get(index + 1).filter(|word| is_unit(word)).unwrap_or(&"");
        let word = format!("{}{unit}", words[index]);
        // In `25V,10uF` the comma only separates; in `4,7uF` it is the decimal mark.
        let after_comma = word.split_once(',').filter(|(before, _)| before.ends_with(char::is_alphabetic));
        word_in_farads(&word).or_else(|| word_in_farads(after_comma?.1))
    })
}

fn is_unit(word: &str) -> bool {
    let unit = word.split(',').next().unwrap_or(word).to_lowercase();
    matches!(unit.strip_suffix('f').unwrap_or(&unit), "" | "p" | "n" | "u" | "m")
}

fn mantissa(word: &str) -> IResult<&str, (&str, Option<char>, &str)> {
    let fraction = (one_of(".,").map(Some), digit0);
    (digit0, alt((fraction, success((None, "")))))
        .map(|(whole, (mark, part))| (whole, mark, part))
        .parse(word)
}

/// The digits after the prefix in `4u7`, but not those of the rating in `100n50V` or `10u6.3V`.
fn digits_after_prefix(rest: &str) -> IResult<&str, &str> {
    alt((terminated(digit0, not(one_of("vV."))), success(""))).parse(rest)
}

fn word_in_farads(word: &str) -> Option<f64> {
    let (rest, (whole, mark, mut fraction)) = mantissa(word).ok()?;
    let exponent = match rest.chars().next()? {
        'p' | 'P' => -12,
        'n' | 'N' => -9,
        'u' | 'U' => -6,
        'm' => -3,
        'F' if rest == "F" => 0,
        _ => return None,
    };
    let mut rest = &rest[1..];
    if mark.is_none() {
        (rest, fraction) = digits_after_prefix(rest).ok()?;
    }
    let is_thousands = mark == Some(',') && fraction.len() == 3 && whole != "0";
    let is_code = whole.is_empty() && mark.is_none() && fraction.len() > 2;
    let letters = rest.chars().take_while(char::is_ascii_alphabetic).collect::<String>().to_lowercase();
    let is_suffix = !word.contains("mm")
        && matches!(letters.strip_prefix('f').unwrap_or(&letters), "" | "j" | "k" | "m" | "z" | "x" | "c");
    let farads: f64 = format!("0{whole}.{fraction}0e{exponent}").parse().ok()?;
    (farads.is_normal() && is_suffix && !is_thousands && !is_code).then_some(farads)
}

/// The voltage in a net's name, such as `+3V3`, `/io/VCC_1.8V` or `-12V`.
pub fn volts(net: &str) -> Option<f64> {
    let name = net.rsplit('/').next()?.to_lowercase();
    let starts = name.match_indices(|c: char| c.is_ascii_digit()).map(|(start, _)| &name[start..]);
    let size =
        starts.filter_map(|word| mantissa(word).ok()).find_map(|(rest, (whole, mark, fraction))| {
            let (_, after) = digit0::<_, ()>(rest.strip_prefix('v')?).ok()?;
            format!("{whole}.{}0", if mark.is_some() { fraction } else { after }).parse::<f64>().ok()
        })?;
    size.is_finite().then_some(if name.starts_with('-') { -size } else { size })
}

#[cfg(test)]
mod tests {
    use super::{farads, volts};

    #[test]
    fn capacitances_read_as_people_write_them() {
        for (expected, texts) in [
            (
                100e-9,
                &["100n", "100nF", "100 NF", "u1", ".1uF", "0.1u", "0,1 µF", "100n50V", "0402_100nF"][..],
            ),
            (4.7e-6, &["4u7", "4U7", "4,7uF", "4.7μF/6.3V", "4u7,25V", "25V,4.7uF", "4.7uF10V", "4u7F"]),
            (0.47e-6, &["0.47 uF", "u47", "470nK", "X7R 470n ±10%"]),
            (1e-9, &["1n 50V C0G", "50V 1nF", "N750 1000p", "1n0", "C0G-1nF"]),
            (10e-6, &["10u6.3V", "10uF,25V", "10uFx16V"]),
            (1.5, &["1.5F", "1500mF", "1.5 F 5.5V"]),
        ] {
            for text in texts {
                assert_eq!(farads(text), Some(expected), "{text}");
            }
        }
    }

    #[test]
    fn what_is_unclear_is_not_read() {
        for text in
            ["", "C", "104", "0.1", "1,000uF", "10MF", "NP0", "0u", "2x100n", "GRM155R71C104KA88", "5mm"]
        {
            assert_eq!(farads(text), None, "{text}");
        }
    }

    #[test]
    fn net_names_tell_their_voltage() {
        let found = ["+3V3", "/io2/VCC_1.8V", "-12V", "P5V0", "VDD2"].map(volts);
        assert_eq!(found, [Some(3.3), Some(1.8), Some(-12.0), Some(5.0), None]);
    }
}
