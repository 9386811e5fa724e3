//! Lists of numbers in JSON, bit for bit: base 64 of their bytes, since JSON has no NaN or infinity.
//!
//! Use as `#[serde(with = "exact")]` on a `Vec<f64>`.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};

/// Base 64 of the numbers' little-endian bytes.
pub fn encode(values: impl IntoIterator<Item = f64>) -> String {
    BASE64_STANDARD.encode(values.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}

pub fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&encode(values.iter().copied()))
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let bytes = BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
    match bytes.as_chunks() {
        (numbers, []) => Ok(numbers.iter().copied().map(f64::from_le_bytes).collect()),
        _ => Err(D::Error::custom("a list of numbers is cut short")),
    }
}

/// The same for a `Vec<Complex64>`.
pub mod complex {
    use num_complex::Complex64;
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(values: &[Complex64], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::encode(values.iter().flat_map(|value| [value.re, value.im])))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Complex64>, D::Error> {
        let parts = super::deserialize(deserializer)?;
        Ok(parts.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
    }
}
