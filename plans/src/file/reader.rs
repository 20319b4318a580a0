//! Reads a container from a file, bytes or a stream.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::preamble::{CHECKSUM_BYTES, Preamble};
use super::{Cause, FileError, Header, Kind, Records, Version};

/// A container whose preamble and header have passed their checksum.
///
/// Read a record through [`Read`], then call [`end_record`](Self::end_record) before trusting it.
/// Nothing is buffered, so a secret key leaves no copy behind.
pub struct Reader<R> {
    input: R,
    path: Option<PathBuf>,
    preamble: Preamble,
    header: Vec<u8>,
    hasher: Zeroizing<blake3::Hasher>,
    records_left: u64,
    bytes_left: u64,
}

impl Reader<File> {
    /// Opens a file of one of the `accepted` kinds. A wrong length is refused at once.
    pub fn open(path: &Path, accepted: &[Kind]) -> Result<Self, FileError> {
        let open = || {
            let file = File::open(path)?;
            let metadata = file.metadata()?;
            Self::start(file, accepted, metadata.is_file().then_some(metadata.len()))
        };
        let reader = open().map_err(|cause| FileError::new(Some(path), cause))?;
        Ok(Self { path: Some(path.to_owned()), ..reader })
    }
}

impl<R: Read> Reader<R> {
    /// Starts on a stream of one of the `accepted` kinds. It reads nothing past the container.
    pub fn new(input: R, accepted: &[Kind]) -> Result<Self, FileError> {
        Self::start(input, accepted, None).map_err(|cause| FileError::new(None, cause))
    }

    pub(super) fn start(mut input: R, accepted: &[Kind], size: Option<u64>) -> Result<Self, Cause> {
        let preamble = Preamble::read(&mut input, accepted)?;
        // The buffer grows with the bytes that arrive, not with the length that is claimed.
        let mut header = Vec::new();
        input.by_ref().take(preamble.header_bytes).read_to_end(&mut header)?;
        let mut hasher = Zeroizing::new(blake3::Hasher::new());
        hasher.update(&preamble.to_bytes()).update(&header);
        check(&mut input, &hasher)?;
        match size {
            Some(size) if size < preamble.file_bytes() => return Err(Cause::Truncated),
            Some(size) if size > preamble.file_bytes() => {
                return Err(Cause::Damaged("bytes follow its end".into()));
            }
            _ => {}
        }
        let Records { count: records_left, bytes } = preamble.records;
        let bytes_left = if records_left == 0 { 0 } else { bytes };
        Ok(Self { input, path: None, preamble, header, hasher, records_left, bytes_left })
    }

    /// Which of the accepted kinds it is.
    pub fn kind(&self) -> Kind {
        self.preamble.kind
    }

    /// The format version that it was written in.
    pub fn version(&self) -> Version {
        self.preamble.version
    }

    /// The file, unless it is a stream.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The number and size of the records.
    pub fn records(&self) -> Records {
        self.preamble.records
    }

    /// Decodes the header, as its version stores it.
    pub fn header<T: Header>(&self) -> Result<T, FileError> {
        T::from_stored(self.version(), &self.header).map_err(|cause| self.error(cause))
    }

    /// Refuses records other than the ones that the header implies.
    pub fn expect(&self, records: Records) -> Result<(), FileError> {
        if records != self.records() {
            return Err(self.error(Cause::Damaged("its size does not suit its header".into())));
        }
        Ok(())
    }

    /// Checks the record that was just read, and moves to the next.
    pub fn end_record(&mut self) -> Result<(), FileError> {
        if self.bytes_left != 0 || self.records_left == 0 {
            return Err(self.error(Cause::Damaged("a record has the wrong size".into())));
        }
        check(&mut self.input, &self.hasher).map_err(|cause| self.error(cause))?;
        self.records_left -= 1;
        self.bytes_left = if self.records_left == 0 { 0 } else { self.records().bytes };
        Ok(())
    }

    /// Reads all remaining records for their checksums alone.
    pub fn check_records(mut self) -> Result<(), FileError> {
        while self.records_left > 0 {
            io::copy(&mut self, &mut io::sink()).map_err(|error| self.error(error))?;
            self.end_record()?;
        }
        Ok(())
    }

    /// An error that names this file.
    pub fn error(&self, cause: impl Into<Cause>) -> FileError {
        FileError::new(self.path(), cause)
    }
}

/// Ends at the end of the current record.
impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Pieces of this size are still in cache when they are hashed.
        let wanted = buffer.len().min(self.bytes_left.min(1 << 18) as usize);
        if wanted == 0 {
            return Ok(0);
        }
        let read = self.input.read(&mut buffer[..wanted])?;
        if read == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.hasher.update(&buffer[..read]);
        self.bytes_left -= read as u64;
        Ok(read)
    }
}

fn check(input: &mut impl Read, hasher: &blake3::Hasher) -> Result<(), Cause> {
    let mut stored = [0; CHECKSUM_BYTES];
    input.read_exact(&mut stored)?;
    if hasher.finalize() != stored {
        return Err(Cause::Damaged("its checksum does not match".into()));
    }
    Ok(())
}
