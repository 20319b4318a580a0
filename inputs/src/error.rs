//! What can be wrong with an input.

use std::io;

use thiserror::Error;

use crate::terminal::printable;

/// An input that cannot be used. Its message is safe for a terminal.
#[derive(Debug, Error)]
#[error("{}: {}", printable(name), printable(&problem.to_string()))]
pub struct InputError {
    /// The file, sample or option at fault.
    pub name: String,
    /// The cause.
    pub problem: Problem,
}

/// The cause of an [`InputError`].
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Problem {
    /// The operating system refused.
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
    /// A file, folder or array with nothing in it.
    #[error("holds no {0}")]
    Empty(&'static str),
    /// Above one of the stated limits.
    #[error("has more than {limit} {unit}, which is the limit")]
    TooLarge {
        /// The most that is allowed.
        limit: u64,
        /// What is counted.
        unit: &'static str,
    },
    /// A file of some other kind.
    #[error(
        "is {0}; give a PNG, JPEG, BMP or WebP image, a .npy, .npz or .pb array, or a .csv or .tsv table"
    )]
    Format(&'static str),
    /// A file of a known kind that breaks its format.
    #[error("is not a valid {format} file: {cause}")]
    Damaged {
        /// The kind of file.
        format: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// An array of something other than real numbers.
    #[error(
        "holds values of type {0}; save the model's input as floats or integers, or pixels as uint8"
    )]
    ElementType(String),
    /// An archive in which no one array stands out.
    #[error("holds the arrays {}; name the input `x`, or save it alone", .0.join(", "))]
    WhichArray(Vec<String>),
    /// A file that does not hold an array for each of the model's inputs.
    #[error("{cause}; give an .npz with one array for each of the model's inputs: {}", names.join(", "))]
    SeveralInputs {
        /// What is wrong with it.
        cause: String,
        /// The inputs.
        names: Vec<String>,
    },
    /// A problem with the array for one of several inputs.
    #[error("its array {name} {problem}")]
    Part {
        /// The input.
        name: String,
        /// The cause.
        problem: Box<Problem>,
    },
    /// A place in a table that cannot be read, or not in one way alone.
    #[error("row {row}, column {column}: {cause}")]
    Cell {
        /// The line of the file, from 1.
        row: u64,
        /// From 1, and with its name if it has one.
        column: String,
        /// What is wrong there, and what to do.
        cause: String,
    },
    /// An array whose shape fits the model in no way, or in more than one.
    #[error("has shape {found:?}, but the model takes {wanted:?}; {help}")]
    Shape {
        /// The input's shape.
        found: Vec<usize>,
        /// The model's.
        wanted: Vec<usize>,
        /// What to do.
        help: &'static str,
    },
    /// NaN or infinity.
    #[error("element {index} is {value}; every value must be a finite float32")]
    NotFinite {
        /// The position within the sample, in row-major order.
        index: usize,
        /// The value there.
        value: f32,
    },
    /// Pixels, with nothing to say how the model wants them scaled.
    #[error(
        "holds pixels, but neither --mean nor --std was stated; give those that the model was \
         trained with (for pixels of 0..1, --mean 0 --std 1; for 0..255, --std 0.00392157). If \
         the bytes are not pixels, save them as int16 or float32"
    )]
    Unnormalized,
    /// A mean or standard deviation that cannot be applied.
    #[error("{0}")]
    Normalization(String),
    /// A label file in a legacy code page, or not text at all.
    #[error("line {0} is not UTF-8 or UTF-16 text; save the file as UTF-8")]
    Encoding(usize),
}

impl Problem {
    pub(crate) fn damaged(format: &'static str, cause: impl ToString) -> Self {
        Self::Damaged { format, cause: cause.to_string() }
    }

    pub(crate) fn of(self, name: impl ToString) -> InputError {
        InputError { name: name.to_string(), problem: self }
    }
}
