//! From the samples in files to a plan's inputs.

use std::collections::HashSet;

use hyphen_inputs::{InputError, Reader, Sample, printable};
use hyphen_plans::interface::{Interface, Part};

use super::outcome::Input;
use crate::check_input;

/// A folder of photographs would otherwise say "resized" once for each.
const MOST_NOTES: usize = 5;

/// Checks samples against a plan, and passes on the first few notes of what was done to them.
#[doc(hidden)]
pub struct Intake<'a, F> {
    interface: &'a Interface,
    noted: HashSet<String>,
    on_note: F,
}

impl<'a, F: FnMut(String)> Intake<'a, F> {
    /// Each note is one printable line that starts with its sample's name.
    pub fn new(interface: &'a Interface, on_note: F) -> Self {
        Self { interface, noted: HashSet::new(), on_note }
    }

    /// A reader for this plan. `mean` and `std` each take the place of the plan's.
    pub fn reader(&self, mean: Option<&[f32]>, std: Option<&[f32]>) -> Result<Reader, InputError> {
        let input = &self.interface.input;
        Part::reader(&input.parts, &input.view, input.integers)
            .normalize(mean.or(input.mean.as_deref()), std.or(input.std.as_deref()))
    }

    /// A sample that is unreadable or out of range holds its reason in place of values.
    pub fn admit(&mut self, sample: Result<Sample, InputError>) -> Input {
        let Input { name, values } = self.take(sample);
        let check = |values: Vec<f32>| check_input(&self.interface.input, &values).map(|()| values);
        Input { name, values: values.and_then(check) }
    }

    /// The same, but it leaves the range to whatever runs or encrypts the input.
    pub fn take(&mut self, sample: Result<Sample, InputError>) -> Input {
        let Sample { name, values, notes, .. } = match sample {
            Ok(sample) => sample,
            Err(error) => return Input::refused(error.name, error.problem.to_string()),
        };
        for note in notes {
            if self.noted.len() < MOST_NOTES && self.noted.insert(note.clone()) {
                (self.on_note)(format!("{}: {note}", printable(&name)));
            }
        }
        Input::new(name, values)
    }
}
