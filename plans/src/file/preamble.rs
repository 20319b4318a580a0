//! The 40 bytes that start every file.

use std::io::Read;

use super::{Cause, FileError, Kind, Version};

/// The high bit and the line ending catch a transfer in text mode.
const MAGIC: &[u8; 8] = b"\x89HYPHEN\n";
pub(super) const CHECKSUM_BYTES: usize = blake3::OUT_LEN;

/// The records that follow a file's header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Records {
    /// How many there are.
    pub count: u64,
    /// The size of each, without its checksum.
    pub bytes: u64,
}

/// The sizes that a file claims in its first bytes, so that one can be refused before it arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// Up to its first record.
    pub head_bytes: u64,
    /// The whole file.
    pub bytes: u64,
}

impl Extent {
    /// How much of a file it takes to tell.
    pub const PREAMBLE_BYTES: u64 = Preamble::BYTES;

    /// Reads the start of a file of this kind.
    pub fn read(mut input: impl Read, kind: Kind) -> Result<Self, FileError> {
        let preamble = Preamble::read(&mut input, &[kind]).map_err(|x| FileError::new(None, x))?;
        Ok(Self { head_bytes: preamble.head_bytes(), bytes: preamble.file_bytes() })
    }
}

pub(super) struct Preamble {
    pub kind: Kind,
    pub version: Version,
    pub header_bytes: u64,
    pub records: Records,
}

impl Preamble {
    const BYTES: u64 = 40;

    pub fn to_bytes(&self) -> Vec<u8> {
        let sizes =
            [self.header_bytes, self.records.count, self.records.bytes].map(u64::to_le_bytes);
        let version = (self.version as u32).to_le_bytes();
        [&MAGIC[..], &self.kind.tag(), &version, sizes.as_flattened()].concat()
    }

    /// Takes any of the `accepted` kinds; errors name the first.
    pub fn read(input: &mut impl Read, accepted: &[Kind]) -> Result<Self, Cause> {
        let expected = accepted[0];
        let mut magic = Vec::new();
        input.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        if !MAGIC.starts_with(&magic) {
            return Err(Cause::Foreign { expected });
        }
        let tag = field(input)?;
        let kind = Kind::ALL.into_iter().find(|kind| kind.tag() == tag);
        let kind = kind.ok_or(Cause::Foreign { expected })?;
        if !accepted.contains(&kind) {
            return Err(Cause::WrongKind { found: kind, expected });
        }
        let version = Version::from_number(u32::from_le_bytes(field(input)?))?;
        let mut size = || field(input).map(u64::from_le_bytes);
        let (header_bytes, count, bytes) = (size()?, size()?, size()?);
        Self::new(kind, version, header_bytes, Records { count, bytes })
    }

    pub fn new(
        kind: Kind,
        version: Version,
        header_bytes: u64,
        records: Records,
    ) -> Result<Self, Cause> {
        if header_bytes > kind.max_header_bytes() {
            return Err(Cause::TooLarge { kind, bytes: header_bytes });
        }
        Ok(Self { kind, version, header_bytes, records })
    }

    /// The size of the whole file, saturating.
    pub fn file_bytes(&self) -> u64 {
        let checksum = CHECKSUM_BYTES as u64;
        let records =
            self.records.bytes.saturating_add(checksum).saturating_mul(self.records.count);
        records.saturating_add(self.head_bytes())
    }

    fn head_bytes(&self) -> u64 {
        Self::BYTES + self.header_bytes + CHECKSUM_BYTES as u64
    }
}

fn field<const N: usize>(input: &mut impl Read) -> Result<[u8; N], Cause> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}
