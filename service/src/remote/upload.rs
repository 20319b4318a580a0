//! Sends the evaluation keys, unless the server has them, from wherever an earlier try broke off.

use std::fs::File;
use std::sync::Arc;

use hyphen_runtime_core::Stage;

use super::keyring::Keys;
use super::observer::report;
use super::patience::Patience;
use super::transport::Transport;
use super::{Observer, RemoteError};
use crate::file_body::{FileBody, SharedFile};
use crate::protocol::{KeysState, Name, Size};

/// Each request is short, and within the size that most proxies can be set to take.
const PIECE_BYTES: u64 = 32 << 20;
/// A server that keeps losing the upload is sent this many copies at most.
const MOST_COPIES: u64 = 4;

pub fn ensure(
    transport: &Transport,
    keys: &Keys,
    observer: &mut dyn Observer,
) -> Result<(), RemoteError> {
    let name = keys.name();
    let asked = |observer: &mut dyn Observer| resume_at(transport, &name, observer);
    let Some(mut offset) = Patience::retry(observer, asked)? else { return Ok(()) };
    let file = File::open(&keys.eval_keys).map_err(|error| {
        let problem =
            format!("the server needs this file: {error}\nhelp: use another folder of keys");
        RemoteError::Path(keys.eval_keys.clone(), problem)
    })?;
    let size = file.metadata()?.len();
    observer.note(&match offset {
        0 => format!("uploading {} of keys, which the server then keeps", Size(size)),
        _ => format!("resuming: {} of keys are left to upload", Size(size.saturating_sub(offset))),
    });

    let upload = Upload { transport, name, file: Arc::new(file.into()), size };
    let (mut patience, mut pieces) = (Patience::default(), 0);
    loop {
        let next = match upload.send(offset, observer) {
            Ok(next) => {
                pieces += 1;
                next
            }
            Err(error) => {
                patience.wait(error, observer)?;
                Patience::retry(observer, |observer| resume_at(transport, &upload.name, observer))?
            }
        };
        let Some(next) = next else { return Ok(()) };
        if pieces > MOST_COPIES * size.div_ceil(PIECE_BYTES) || next >= size {
            return Err(RemoteError::Protocol("it does not keep the keys that it is sent".into()));
        }
        if next > offset {
            patience = Patience::default();
        }
        offset = next;
    }
}

/// The next byte that the server needs, or `None` if it has them all.
fn resume_at(
    transport: &Transport,
    name: &Name,
    observer: &mut dyn Observer,
) -> Result<Option<u64>, RemoteError> {
    Ok(match transport.keys(name, &mut |_| report(observer, Stage::Wait, 0.0))? {
        Some(status) => (status.state == KeysState::Partial).then_some(status.received),
        None => Some(0),
    })
}

struct Upload<'a> {
    transport: &'a Transport,
    name: Name,
    file: SharedFile,
    size: u64,
}

impl Upload<'_> {
    /// Sends one piece, and answers as [`resume_at`] does.
    fn send(&self, offset: u64, observer: &mut dyn Observer) -> Result<Option<u64>, RemoteError> {
        let end = self.size.min(offset.saturating_add(PIECE_BYTES));
        let piece = FileBody::new(self.file.clone(), offset..end);
        let mut tick = |sent| report(observer, Stage::Upload, sent as f64 / self.size as f64);
        let status = self.transport.send_keys(&self.name, offset, piece, &mut tick)?;
        Ok((status.state == KeysState::Partial).then_some(status.received))
    }
}
