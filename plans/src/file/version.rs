//! Format versions, and how a header is stored in each.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Cause, Frozen, decode, encode};

/// A format version. All kinds of file share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Version {
    /// The first release's, whose headers are the frozen types of [`v1`](super::v1).
    V1 = 1,
    /// Its headers are the live types.
    V2 = 2,
}

impl Version {
    /// The version of a new plan, and the newest that this build reads.
    pub const CURRENT: Self = Self::V2;

    pub(super) fn from_number(found: u32) -> Result<Self, Cause> {
        match found {
            0 => Err(Cause::Damaged("its version is 0".into())),
            1 => Ok(Self::V1),
            2 => Ok(Self::V2),
            _ => Err(Cause::Newer { found, known: Self::CURRENT as u32 }),
        }
    }
}

/// The header of a kind of file.
///
/// Each holds a [`Version`] field, which is `V1` when it was read from version 1 or made for a
/// version 1 plan. It is then stored as version 1 again, unless it has since gained something
/// that version 1 cannot hold.
pub trait Header: Serialize + DeserializeOwned {
    /// Its wire type in version 1.
    type V1: Frozen<Self> + Serialize + DeserializeOwned;

    /// Sets the fields that version 1 leaves out because its other fields imply them.
    fn fill_implied(&mut self) {}

    /// The version that it is stored in, and its bytes in that version.
    fn to_stored(&self) -> (Version, Vec<u8>) {
        match Self::V1::freeze(self) {
            Some(frozen) => (Version::V1, encode(&frozen)),
            None => (Version::V2, encode(self)),
        }
    }

    /// Decodes bytes that may come from a stranger.
    fn from_stored(version: Version, bytes: &[u8]) -> Result<Self, Cause> {
        match version {
            Version::V1 => {
                let mut header = decode::<Self::V1>(bytes)?.thaw();
                header.fill_implied();
                Ok(header)
            }
            Version::V2 => decode(bytes),
        }
    }
}
