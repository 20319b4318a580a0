//! Writes a container to a stream.

use std::io::{self, Write};

use zeroize::Zeroizing;

use super::preamble::Preamble;
use super::{Cause, Header, Kind, Records};

/// A container whose header is written. Write each record, then call
/// [`end_record`](Self::end_record).
pub struct Writer<W> {
    output: W,
    hasher: Zeroizing<blake3::Hasher>,
    record_bytes: u64,
    written: u64,
}

impl<W: Write> Writer<W> {
    /// Writes the preamble, the header and their checksum.
    pub fn new(
        mut output: W,
        kind: Kind,
        header: &impl Header,
        records: Records,
    ) -> Result<Self, Cause> {
        let (version, header) = header.to_stored();
        let preamble = Preamble::new(kind, version, header.len() as u64, records)?.to_bytes();
        let mut hasher = Zeroizing::new(blake3::Hasher::new());
        let checksum = hasher.update(&preamble).update(&header).finalize();
        for part in [&preamble[..], &header, checksum.as_bytes()] {
            output.write_all(part)?;
        }
        output.flush()?;
        Ok(Self { output, hasher, record_bytes: records.bytes, written: 0 })
    }

    /// Ends a record with the checksum of everything so far.
    ///
    /// # Panics
    /// If the record does not have the size that was announced.
    pub fn end_record(&mut self) -> io::Result<()> {
        assert_eq!(std::mem::take(&mut self.written), self.record_bytes, "a record's size");
        self.output.write_all(self.hasher.finalize().as_bytes())?;
        self.output.flush()
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.output.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        self.written += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
