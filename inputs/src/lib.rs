//! Reads images, arrays, tables and label files for Hyphen.
//!
//! This crate is a part of `hyphen-compiler` and `hyphen-runtime`, which pin its exact version.
//! Only what those two re-export is a stable interface.
//!
//! A [`Reader`] knows one model's input and turns files into [`Sample`]s for it. Underneath,
//! `array` parses `.npy`, `.npz` and `TensorProto` files, `picture` decodes and resizes images,
//! `table` reads `.csv` and `.tsv` files, `fit` matches an array's shape to the model's,
//! `normalization` scales pixels, and `folder` lists a folder's inputs. `terminal` holds the log and
//! the escaping that both programs print through.
//!
//! Every parser takes untrusted bytes and checks each length before it allocates.
//!
//! ```no_run
//! # fn main() -> Result<(), hyphen_inputs::InputError> {
//! let reader = hyphen_inputs::Reader::new(&[1, 3, 32, 32], &[]);
//! let reader = reader.normalize(Some(&[0.5]), Some(&[0.25]))?;
//! for sample in reader.read(&["cat.png".into()]) {
//!     assert_eq!(sample?.values.len(), 3 * 32 * 32);
//! }
//! # Ok(())
//! # }
//! ```

mod array;
mod error;
mod fit;
mod folder;
mod labels;
mod limits;
mod normalization;
mod picture;
mod reader;
mod table;
mod terminal;
mod text;

pub use error::{InputError, Problem};
pub use labels::{parse_labels, read_labels};
pub use reader::{Reader, Sample};
pub use terminal::{Console, printable, printable_json, printable_lines};
