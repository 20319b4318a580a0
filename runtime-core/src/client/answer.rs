//! Decrypts an answer.

use std::io::Read;

use hyphen_plans::file::{Cause, Version};

use super::{decrypt_answer, flags};
use crate::messages::{Entry, Manifest};
use crate::{Answer, Client, Error, Outcome, Rejection, SecretKey};

impl Client {
    /// Decrypts an answer: one outcome for each input of its query, in order.
    /// Nothing is returned unless all of it passes its checksums.
    pub fn decrypt(
        &self,
        secret: &SecretKey,
        Answer(mut answer): Answer<impl Read>,
    ) -> Result<Vec<Outcome>, Error> {
        self.check_params(&secret.header.params, None)?;
        answer.check(&self.interface, secret.key_set())?;
        let records = answer.reader.records().count;
        let entries = self.entries(&answer.header.manifest, secret, records);
        let entries = entries.map_err(|cause| answer.reader.error(cause))?;
        let every_place_is_filled = entries.len() as u64 == records;
        let outcome = |Entry { name, refusal }| {
            let has_record = every_place_is_filled || refusal.is_none();
            let record =
                has_record.then(|| answer.next(&self.interface, &self.cpus)).transpose()?;
            let result = match refusal {
                Some(reason) => Err(Rejection::Input(reason)),
                None => {
                    decrypt_answer(&self.interface, &secret.secrets, &record.unwrap_or_default())
                }
            };
            Ok(Outcome { name, result })
        };
        entries.into_iter().map(outcome).collect()
    }

    /// The query's inputs, which must account for the answer's `records`.
    fn entries(
        &self,
        manifest: &Manifest,
        secret: &SecretKey,
        records: u64,
    ) -> Result<Vec<Entry>, Cause> {
        let entries = manifest.entries(&secret.names, records, |bytes, count| {
            let ring = self.interface.query_ring();
            flags::decrypt(bytes, count, &secret.secrets[ring], &self.cpus[ring])
        })?;
        let accepted = entries.iter().filter(|entry| entry.refusal.is_none()).count();
        let may_leave_gaps = self.interface.version == Version::V1;
        if records != entries.len() as u64 && !(may_leave_gaps && records == accepted as u64) {
            return Err(Cause::Damaged("its results do not match its list of inputs".into()));
        }
        Ok(entries)
    }
}
