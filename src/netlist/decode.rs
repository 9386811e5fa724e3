//! A file's bytes become text, whatever saved them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

const MAX_FILE_BYTES: u64 = 1 << 30;

/// Why bytes are not text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("it is binary, compressed or encrypted, not text")]
    Binary,
    #[error("it is UTF-32; save it as UTF-8")]
    Utf32,
    #[error("it is UTF-16 that is damaged or cut short")]
    DamagedUtf16,
}

/// Why a file gave no text.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("cannot read {}: {source}", path.display())]
    Io { path: PathBuf, source: std::io::Error },
    #[error("cannot read {}: {source}", path.display())]
    Decode { path: PathBuf, source: DecodeError },
    #[error("cannot read {}: it is over the limit of {} GiB", path.display(), MAX_FILE_BYTES >> 30)]
    TooLarge { path: PathBuf },
}

/// The text of a file, as [`decode`] gives it.
pub fn read_text(path: &Path) -> Result<String, ReadError> {
    let unreadable = |source| ReadError::Io { path: path.to_owned(), source };
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    let stated_length = file.metadata().map_err(unreadable)?.len();
    if stated_length <= MAX_FILE_BYTES {
        bytes.reserve(stated_length as usize);
        // A pipe states no length.
        file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if stated_length.max(bytes.len() as u64) > MAX_FILE_BYTES {
        return Err(ReadError::TooLarge { path: path.to_owned() });
    }
    decode(bytes).map_err(|source| ReadError::Decode { path: path.to_owned(), source })
}

/// Reads UTF-8 or UTF-16, with or without a mark, or Windows-1252. Every line end becomes `\n`.
pub fn decode(bytes: impl Into<Vec<u8>>) -> Result<String, DecodeError> {
    let bytes = bytes.into();
    let mut text = match &bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(DecodeError::Utf32),
        [0xff, 0xfe, rest @ ..] => from_utf16(UTF_16LE, rest)?,
        [0xfe, 0xff, rest @ ..] => from_utf16(UTF_16BE, rest)?,
        // LTspice writes UTF-16 with no mark.
        [1..=255, 0, ..] => from_utf16(UTF_16LE, &bytes)?,
        [0, 1..=255, ..] => from_utf16(UTF_16BE, &bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] => from_utf8_or_1252(rest),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| from_utf8_or_1252(error.as_bytes())),
    };
    // DOS ends a file with Ctrl-Z, and some instruments pad theirs with zeros.
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    if text.contains('\0') {
        return Err(DecodeError::Binary);
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn from_utf16(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, DecodeError> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    Ok(text.ok_or(DecodeError::DamagedUtf16)?.into_owned())
}

/// Byte by byte where it must, since files that were pasted together hold both.
fn from_utf8_or_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
