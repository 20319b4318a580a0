//! Inputs as users bring them, and as they should not.

mod arrays;
mod damage;
mod files;
mod labels;
mod pictures;
mod tables;

use hyphen_inputs::{Reader, Sample};

/// A reader that turns each pixel back into its value from 0 to 255.
fn raw_reader(dims: &[usize]) -> Reader {
    Reader::new(dims, &[]).normalize(None, Some(&[1.0 / 255.0])).unwrap()
}

fn read(reader: &Reader, name: &str, bytes: Vec<u8>) -> Vec<Sample> {
    reader.read_bytes(name, bytes).collect::<Result<_, _>>().unwrap()
}

fn refusal(reader: &Reader, name: &str, bytes: Vec<u8>) -> String {
    reader.read_bytes(name, bytes).find_map(Result::err).expect("a refusal").to_string()
}

fn rounded(sample: &Sample) -> Vec<u8> {
    sample.values.iter().map(|value| value.round() as u8).collect()
}
