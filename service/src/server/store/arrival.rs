//! A file on its way in. It is refused at the first byte that shows why.
//!
//! Its preamble gives its size, and its header says whose it is and what it holds. Only if both
//! pass are its records taken.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Mutex;

use hyper::body::Bytes;
use hyphen_plans::file::{AtomicFile, Extent, Kind, Reader};

use crate::protocol::{Code, Refusal};
use crate::server::lock::lock;

/// A header is decoded whole, so only one is in memory at a time.
static DECODING: Mutex<()> = Mutex::new(());

/// The body of a request.
pub trait Source {
    /// Its size, if the request states one.
    fn stated_bytes(&self) -> Option<u64>;

    /// Up to `most` more bytes, or `None` at its end.
    fn next(&mut self, most: u64) -> Result<Option<Bytes>, Refusal>;
}

/// What a file must be.
pub trait Check {
    fn kind(&self) -> Kind;
    fn size(&self, bytes: u64) -> Result<(), Refusal>;
    fn most_head_bytes(&self) -> u64;
    /// `file` is at its start, and may end after its header.
    fn header(&self, file: &File) -> Result<(), Refusal>;
}

pub struct Arrival {
    file: AtomicFile,
    received: u64,
    /// Known once the preamble has passed.
    extent: Option<Extent>,
    /// Whether the last failure was the connection's, so that the rest may still come.
    interrupted: bool,
}

impl Arrival {
    pub fn new(path: &Path) -> Result<Self, Refusal> {
        Ok(Self {
            file: AtomicFile::create_private(path)?,
            received: 0,
            extent: None,
            interrupted: false,
        })
    }

    pub fn received(&self) -> u64 {
        self.received
    }

    pub fn is_whole(&self) -> bool {
        self.extent.is_some_and(|extent| extent.bytes == self.received)
    }

    pub fn can_resume(&self) -> bool {
        self.interrupted && self.received > 0
    }

    /// Appends all of `source`.
    pub fn receive(&mut self, source: &mut dyn Source, check: &dyn Check) -> Result<(), Refusal> {
        self.interrupted = false;
        let end = source.stated_bytes().map(|bytes| bytes.saturating_add(self.received));
        check.size(end.unwrap_or(0))?;
        loop {
            let milestone = match self.extent {
                None => Extent::PREAMBLE_BYTES,
                Some(extent) if end.is_some_and(|end| end > extent.bytes) => return Err(overlong()),
                Some(extent) if self.received < extent.head_bytes => extent.head_bytes,
                Some(extent) => extent.bytes,
            };
            let next = source.next((milestone - self.received).max(1));
            let Some(bytes) = next.inspect_err(|_| self.interrupted = true)? else { return Ok(()) };
            if self.is_whole() {
                return Err(overlong());
            }
            self.file.write_all(&bytes)?;
            self.received += bytes.len() as u64;
            if self.received == milestone {
                self.inspect(check)?;
            }
        }
    }

    fn inspect(&mut self, check: &dyn Check) -> Result<(), Refusal> {
        let mut file = self.file.as_file();
        file.rewind()?;
        match self.extent {
            None => {
                let extent = Extent::read(file, check.kind())?;
                check.size(extent.bytes)?;
                if extent.head_bytes > check.most_head_bytes() {
                    return Err(
                        Code::TooLarge.because("its header is larger than this service takes")
                    );
                }
                self.file.check_room(extent.bytes)?;
                self.extent = Some(extent);
            }
            Some(extent) if self.received == extent.head_bytes => {
                let _alone = lock(&DECODING);
                check.header(file)?;
            }
            Some(_) => {}
        }
        file.seek(SeekFrom::End(0))?;
        Ok(())
    }

    /// The file, at its start, if it is whole and passes its checksums.
    pub fn finish(self, kind: Kind) -> Result<AtomicFile, Refusal> {
        let mut file = self.file.as_file();
        file.rewind()?;
        Reader::new(file, &[kind])?.check_records()?;
        file.rewind()?;
        Ok(self.file)
    }
}

fn overlong() -> Refusal {
    Code::BadFile.because("the file is damaged (bytes follow its end); copy it or make it again")
}
