//! The body of a request or a response, streamed from part of a file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use hyper::body::{Body, Bytes, Frame, SizeHint};

const FRAME_BYTES: u64 = 128 << 10;

/// A file that several bodies may read, each at its own position.
pub type SharedFile = Arc<Mutex<File>>;

pub struct FileBody {
    file: SharedFile,
    /// The next byte to send. Whoever shows progress holds it too.
    pub position: Arc<AtomicU64>,
    end: u64,
}

impl FileBody {
    pub fn new(file: SharedFile, range: Range<u64>) -> Self {
        Self { file, position: Arc::new(range.start.into()), end: range.end }
    }

    fn left(&self) -> u64 {
        self.end.saturating_sub(self.position.load(Ordering::Relaxed))
    }

    fn next_frame(&self) -> io::Result<Frame<Bytes>> {
        let mut bytes = vec![0; self.left().min(FRAME_BYTES) as usize];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position.fetch_add(bytes.len() as u64, Ordering::Relaxed)))?;
        file.read_exact(&mut bytes)?;
        Ok(Frame::data(bytes.into()))
    }
}

impl Body for FileBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, _: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        Poll::Ready((self.left() > 0).then(|| self.next_frame()))
    }

    fn is_end_stream(&self) -> bool {
        self.left() == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left())
    }
}
