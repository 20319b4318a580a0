//! What the service asks of keys and of queries.

use std::fs::File;

use hyphen_plans::file::Kind;
use hyphen_runtime_core::{EvalKeys, Interface, KeySet, Query};

use super::arrival::Check;
use crate::protocol::{Code, Refusal, Size, most_head_bytes};
use crate::server::Limits;
use crate::server::catalog::Catalog;

/// Keys must serve one of these models.
pub struct KeysCheck<'a>(pub &'a Catalog);

/// A query must be for this model, and under these keys.
pub struct QueryCheck<'a> {
    pub interface: &'a Interface,
    pub key_set: KeySet,
    pub limits: Limits,
}

impl Check for KeysCheck<'_> {
    fn kind(&self) -> Kind {
        Kind::EvalKeys
    }

    fn size(&self, bytes: u64) -> Result<(), Refusal> {
        within(bytes, self.0.most_key_bytes(), "make keys from this service's client file")
    }

    fn most_head_bytes(&self) -> u64 {
        // The format's own cap is small enough.
        u64::MAX
    }

    fn header(&self, file: &File) -> Result<(), Refusal> {
        let keys = EvalKeys::new(file)?;
        let each = self.0.models.iter().map(|model| keys.check(&model.plan));
        Ok(each.reduce(|first, other| other.or(first)).unwrap_or(Ok(()))?)
    }
}

impl Check for QueryCheck<'_> {
    fn kind(&self) -> Kind {
        Kind::Query
    }

    fn size(&self, bytes: u64) -> Result<(), Refusal> {
        within(bytes, self.limits.query_bytes, "send fewer inputs in each query")
    }

    fn most_head_bytes(&self) -> u64 {
        most_head_bytes(self.limits.inputs)
    }

    fn header(&self, file: &File) -> Result<(), Refusal> {
        let query = Query::new(file)?;
        query.check(self.interface, self.key_set)?;
        let (found, most) = (query.inputs(), self.limits.inputs);
        if found > most {
            return Err(Code::TooLarge.because(format!(
                "the query holds {found} inputs, and this service's limit is {most}; split it"
            )));
        }
        Ok(())
    }
}

fn within(bytes: u64, most: u64, help: &str) -> Result<(), Refusal> {
    if bytes > most {
        return Err(Code::TooLarge.because(format!(
            "the body is too large: it takes {}, and this service's limit is {}; {help}",
            Size(bytes),
            Size(most)
        )));
    }
    Ok(())
}
