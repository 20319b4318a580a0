//! From the paths on the command line to inputs.

use std::collections::HashSet;
use std::path::PathBuf;

use crate::{Input, check_input};
use hyphen_inputs::{InputError, Reader};
use hyphen_plans::interface::Interface;

use super::args::Pixels;
use super::tell;

/// `--mean` and `--std` each take the place of the plan's.
pub fn reader(interface: &Interface, pixels: &Pixels) -> Result<Reader, InputError> {
    let input = &interface.input;
    let mean = pixels.mean.as_deref().or(input.mean.as_deref());
    let std = pixels.std.as_deref().or(input.std.as_deref());
    Reader::new(&input.view.dims, &input.view.strides).normalize(mean, std)
}

/// Reads lazily. An input that is unreadable or out of range holds its reason in place of values.
pub fn read<'a>(
    interface: &'a Interface,
    reader: &'a Reader,
    paths: &'a [PathBuf],
) -> impl Iterator<Item = Input> + 'a {
    let mut noted = HashSet::new();
    reader.read(paths).map(move |sample| match sample {
        Ok(sample) => {
            // A folder of photographs would otherwise say "resized" once for each.
            for note in sample.notes {
                if noted.len() < 5 && noted.insert(note.clone()) {
                    tell(
                        "note",
                        format_args!("{}: {note}", hyphen_inputs::printable(&sample.name)),
                    );
                }
            }
            let values = check_input(&interface.input, &sample.values).map(|()| sample.values);
            Input { name: sample.name, values }
        }
        Err(error) => Input::refused(error.name, error.problem.to_string()),
    })
}
