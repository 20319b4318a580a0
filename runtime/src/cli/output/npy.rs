//! Writes a matrix of `f32` in NumPy's format.

/// The file for `values`, in rows of `width`.
pub fn matrix(values: &[f32], width: usize) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let rows = values.len() / width;
    let header =
        format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, {width}), }}");
    // The header ends in a line feed, where the data is aligned to 64 bytes.
    let before = MAGIC.len() + size_of::<u16>();
    let padded = (before + header.len() + 1).next_multiple_of(64) - before - 1;
    let header = format!("{header:padded$}\n");
    let mut file = [MAGIC, &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    file.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    file
}
