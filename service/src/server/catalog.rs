//! The models that are served.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hyper::body::Bytes;
use hyphen_runtime_core::{Error, Plan};

use super::{Limits, ServiceError};
use crate::protocol::{self, Code, Name, Refusal, Size};

pub struct Model {
    pub listing: protocol::Model,
    pub plan: Arc<Plan>,
    pub client_file: Bytes,
}

pub struct Catalog {
    pub models: Vec<Model>,
}

impl Model {
    fn load(path: &Path, limits: Limits) -> Result<Self, Error> {
        let plan = Plan::load(path)?;
        let listing = protocol::Model {
            name: Name::near(&path.file_stem().unwrap_or_default().to_string_lossy()),
            fingerprint: blake3::Hash::from(plan.interface.fingerprint()).to_string(),
            key_bytes: plan.interface.key_bytes()?.stored,
        };
        if plan.interface.security_bits() < 128 {
            tracing::warn!("{} has insecure parameters: use it only for tests", path.display());
        }
        let [least, _] = plan.interface.group_bytes()?;
        if least > limits.query_bytes {
            let (path, least) = (path.display(), Size(least));
            tracing::warn!("each query for {path} takes {least} or more; raise `--max-query-size`");
        }
        Ok(Self { listing, client_file: plan.interface.to_bytes()?.into(), plan: plan.into() })
    }
}

impl Catalog {
    pub fn load(paths: &[PathBuf], limits: Limits) -> Result<Self, ServiceError> {
        let mut catalog = Self { models: Vec::new() };
        for path in paths {
            let model = Model::load(path, limits)?;
            let name = &model.listing.name;
            if catalog.find(name).is_ok() {
                let problem = format!("another plan is already served as `{name}`; rename one");
                return Err(ServiceError::Path(path.clone(), problem));
            }
            catalog.models.push(model);
        }
        Ok(catalog)
    }

    /// A model's place in the list.
    pub fn find(&self, name: &Name) -> Result<usize, Refusal> {
        let found = self.models.iter().position(|model| model.listing.name == *name);
        found.ok_or_else(|| Code::UnknownModel.because(format!("there is no model `{name}` here")))
    }

    /// Keys that were made for other weights may hold a few more than any plan here needs.
    pub fn most_key_bytes(&self) -> u64 {
        let largest = self.models.iter().map(|model| model.listing.key_bytes).max().unwrap_or(0);
        2 * largest + (1 << 20)
    }
}
