//! Arrays, pictures, tables and labels. A sample that is accepted must suit the model.

use hyphen_inputs::{Reader, parse_labels, printable};

const PICTURE: [usize; 4] = [1, 3, 2, 2];

/// Models of each kind of input, with the number of values that each takes.
fn readers() -> [(Reader, usize); 5] {
    let reader = |dims: &[usize]| Reader::new(dims, &[]);
    let normalized = |reader: Reader| reader.normalize(Some(&[0.5]), Some(&[0.25])).unwrap();
    let parts = [("x", reader(&PICTURE)), ("y", reader(&[1, 1]))];
    [
        (normalized(reader(&PICTURE)), 12),
        (reader(&[1, 2, 2, 3]).integers(true), 12),
        (normalized(reader(&[1, 4])), 4),
        (reader(&[1, 1]), 1),
        (Reader::several(parts.map(|(name, part)| (name.into(), part)).into()), 13),
    ]
}

fn read(name: &str, bytes: Vec<u8>) {
    for (reader, volume) in readers() {
        for sample in reader.read_bytes(name, bytes.clone()).take(64) {
            match sample {
                Ok(sample) => {
                    assert_eq!(sample.values.len(), volume);
                    assert!(sample.values.iter().all(|value| value.is_finite()));
                }
                Err(error) => assert!(!error.to_string().contains('\u{1b}')),
            }
        }
    }
}

/// The reader goes by signatures, so forcing one keeps a target on its own format.
fn signed(signature: &[u8], bytes: &[u8]) -> Vec<u8> {
    [signature, bytes.get(signature.len()..).unwrap_or_default()].concat()
}

/// A NumPy array.
pub fn npy(bytes: &[u8]) {
    read("x.npy", signed(b"\x93NUMPY", bytes));
}

/// A zip archive of arrays.
pub fn npz(bytes: &[u8]) {
    read("x.npz", signed(b"PK\x03\x04", bytes));
}

/// An ONNX `TensorProto`.
pub fn tensor_proto(bytes: &[u8]) {
    read("x.pb", bytes.to_vec());
}

/// An image, through its decoder and our resizing.
pub fn picture(bytes: &[u8]) {
    read("x.png", bytes.to_vec());
}

/// A `.csv` file.
pub fn table(bytes: &[u8]) {
    read("x.csv", bytes.to_vec());
}

/// A label file.
pub fn labels(bytes: &[u8]) {
    for label in parse_labels("labels.txt", bytes).unwrap_or_default() {
        assert!(!label.is_empty() && !printable(&label).contains(['\u{1b}', '\n']));
    }
}
