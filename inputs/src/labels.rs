//! Class names, one on each line.

use std::path::Path;

use crate::error::{InputError, Problem};
use crate::folder::read_file;

const MAX_LABEL_BYTES: u64 = 64 << 20;

/// Reads a label file. See [`parse_labels`].
pub fn read_labels(path: &Path) -> Result<Vec<String>, InputError> {
    let name = path.display().to_string();
    let bytes = read_file(path, MAX_LABEL_BYTES).map_err(|problem| problem.of(&name))?;
    parse_labels(&name, &bytes)
}

/// The trimmed lines of UTF-8 or UTF-16 text, without the blank ones. `name` is for errors.
pub fn parse_labels(name: &str, bytes: &[u8]) -> Result<Vec<String>, InputError> {
    let text = decode(bytes).replace("\r\n", "\n");
    let mut labels = Vec::new();
    for (index, line) in text.split(['\n', '\r']).enumerate() {
        if line.contains([char::REPLACEMENT_CHARACTER, '\0']) {
            return Err(Problem::Encoding(index + 1).of(name));
        }
        let label = line.trim_matches(is_blank);
        if !label.is_empty() {
            labels.push(label.to_owned());
        }
    }
    if labels.is_empty() { Err(Problem::Empty("labels").of(name)) } else { Ok(labels) }
}

/// White space, byte-order marks, zero-width spaces and DOS's end-of-file mark.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// Whatever does not decode becomes a replacement character.
fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().map(|&pair| unit(pair)).collect();
    let mut text = String::from_utf16_lossy(&units);
    text.extend(rest.iter().map(|_| char::REPLACEMENT_CHARACTER));
    text
}
