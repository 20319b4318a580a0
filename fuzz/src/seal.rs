//! Mends the checksums of a mutated file, so that the fuzzer reaches what lies behind them.
//! It follows `docs/formats.md` and shares no code with the reader.

const PREAMBLE: usize = 40;
const CHECKSUM: usize = 32;

/// Keeps the stated records, and makes the header whatever lies before them.
pub fn seal(bytes: &[u8]) -> Vec<u8> {
    let mut file = bytes.to_vec();
    mend(&mut file);
    file
}

fn mend(file: &mut [u8]) -> Option<()> {
    let field = |at| usize::try_from(u64::from_le_bytes(*file.get(at..)?.first_chunk()?)).ok();
    let (count, record) = (field(24)?, field(32)?);
    let records = count.checked_mul(record.checked_add(CHECKSUM)?)?;
    let header = file.len().checked_sub(records)?.checked_sub(PREAMBLE + CHECKSUM)?;
    file[16..24].copy_from_slice(&(header as u64).to_le_bytes());

    let (mut hasher, mut rest) = (blake3::Hasher::new(), file);
    for length in std::iter::once(PREAMBLE + header).chain(std::iter::repeat_n(record, count)) {
        let (section, after) = rest.split_at_mut(length + CHECKSUM);
        let (content, checksum) = section.split_at_mut(length);
        checksum.copy_from_slice(hasher.update(content).finalize().as_bytes());
        rest = after;
    }
    Some(())
}
