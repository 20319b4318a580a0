//! Decrypts an answer.

use std::io::Read;

use hyphen_plans::file::{Cause, Version};

use super::{decrypt_group, flags};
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
        let places = answer.inputs();
        let entries = self.entries(&answer.header.manifest, secret, places);
        let entries = entries.map_err(|cause| answer.reader.error(cause))?;
        let every_place_is_filled = entries.len() as u64 == places;
        let mut outcomes = Vec::new();
        for group in entries.chunks(self.interface.batch()) {
            let accepted = group.iter().filter(|entry| entry.refusal.is_none()).count();
            let has_record = every_place_is_filled || accepted > 0;
            let record =
                has_record.then(|| answer.next(&self.interface, &self.cpus)).transpose()?;
            let decrypt = |record: Vec<_>| {
                decrypt_group(&self.interface, &secret.secrets, &record, group.len())
            };
            let mut predictions = record.filter(|_| accepted > 0).map_or(Ok(Vec::new()), decrypt);
            if let (Err(Rejection::OutOfRange(sign)), 2..) = (&predictions, accepted) {
                let (first, last) = (outcomes.len(), outcomes.len() + group.len() - 1);
                predictions = Err(Rejection::GroupLost { first, last, sign: sign.clone() });
            }
            outcomes.extend(group.iter().enumerate().map(|(place, Entry { name, refusal })| {
                let result = match (refusal, &predictions) {
                    (Some(reason), _) => Err(Rejection::Input(reason.clone())),
                    (None, Ok(predictions)) => Ok(predictions[place].clone()),
                    (None, Err(rejection)) => Err(rejection.clone()),
                };
                Outcome { name: name.clone(), result }
            }));
        }
        Ok(outcomes)
    }

    /// The query's inputs, which must account for the answer's `places`.
    fn entries(
        &self,
        manifest: &Manifest,
        secret: &SecretKey,
        places: u64,
    ) -> Result<Vec<Entry>, Cause> {
        let entries = manifest.entries(&secret.names, places, |bytes, count| {
            let ring = self.interface.query_ring();
            flags::decrypt(bytes, count, &secret.secrets[ring], &self.cpus[ring])
        })?;
        let accepted = entries.iter().filter(|entry| entry.refusal.is_none()).count();
        let may_leave_gaps = self.interface.version == Version::V1;
        if places != entries.len() as u64 && !(may_leave_gaps && places == accepted as u64) {
            return Err(Cause::Damaged("its results do not match its list of inputs".into()));
        }
        Ok(entries)
    }
}
