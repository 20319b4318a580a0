//! Class names, one on each line.

use std::path::Path;

use crate::error::{InputError, Problem};
use crate::folder::read_file;
use crate::text::{decode, is_blank};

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
