//! Cuts a query between its records, so that several servers can share it, and joins their answers.

use std::io::{self, Read, Write};

use hyphen_plans::file::{Cause, Kind, Reader, Records, Writer};
use hyphen_plans::interface::Interface;

use super::{Answer, BatchHeader, Manifest, Query, write_failure};
use crate::Error;

/// A query that is read a few records at a time. Each piece is a query that a server can evaluate.
#[doc(hidden)]
pub struct Pieces<R> {
    query: Query<R>,
    /// The query's, but for the list of inputs, which only the joined answer needs.
    header: BatchHeader,
    /// The inputs in a record, and the records that have been read.
    batch: u64,
    taken: u64,
}

impl<R: Read> Pieces<R> {
    /// Refuses a query that was made with another client file. It reads no record yet.
    pub fn new(query: Query<R>, interface: &Interface) -> Result<Self, Error> {
        query.check(interface, query.key_set())?;
        let header =
            BatchHeader { manifest: Manifest::Positions(Vec::new()), ..query.0.header.clone() };
        Ok(Self { query, header, batch: interface.batch() as u64, taken: 0 })
    }

    /// The number and size of all the query's records.
    pub fn records(&self) -> Records {
        self.query.0.reader.records()
    }

    /// Writes a query of the next `most` records, or of as many as are left.
    pub fn take(&mut self, most: u64, piece: impl Write) -> Result<(), Error> {
        let records =
            Records { count: most.min(self.records().count - self.taken), ..self.records() };
        let left = self.query.inputs().saturating_sub(self.taken * self.batch);
        self.header.inputs = self.header.inputs.map(|_| left.min(records.count * self.batch));
        let mut writer =
            Writer::new(piece, Kind::Query, &self.header, records).map_err(write_failure)?;
        self.taken += records.count;
        copy_records(&mut self.query.0.reader, &mut writer, records.count)
    }

    /// Writes the answer that one server would have given, from those to all the pieces in order.
    pub fn join(&self, answers: Vec<Answer<impl Read>>, whole: impl Write) -> Result<(), Error> {
        let (own, all) =
            (&self.header, Vec::from_iter(answers.iter().map(|x| x.0.reader.records())));
        let records = Records {
            count: all.iter().fold(0, |sum, each| each.count.saturating_add(sum)),
            bytes: all.first().map_or(0, |each| each.bytes),
        };
        let is_ours = |Answer(answer): &Answer<_>| {
            (answer.header.key_set, answer.header.client) == (own.key_set, own.client)
                && answer.reader.records().bytes == records.bytes
        };
        if records.count != self.records().count || !answers.iter().all(is_ours) {
            return Err(write_failure(Cause::Damaged("its pieces answer another query".into())));
        }
        let header = self.query.0.header.answered();
        let mut writer =
            Writer::new(whole, Kind::Answer, &header, records).map_err(write_failure)?;
        answers.into_iter().zip(all).try_for_each(|(mut answer, Records { count, .. })| {
            copy_records(&mut answer.0.reader, &mut writer, count)
        })
    }
}

/// A record gets its new checksum only once its old one has passed.
fn copy_records(
    from: &mut Reader<impl Read>,
    to: &mut Writer<impl Write>,
    count: u64,
) -> Result<(), Error> {
    for _ in 0..count {
        io::copy(from, to).map_err(|error| from.error(error))?;
        from.end_record()?;
        to.end_record().map_err(write_failure)?;
    }
    Ok(())
}
