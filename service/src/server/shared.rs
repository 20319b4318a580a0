//! What the routes and the workers share.

use std::sync::atomic::AtomicUsize;

use super::Limits;
use super::access::Access;
use super::catalog::Catalog;
use super::jobs::Board;
use super::metrics::Metrics;
use super::store::{Folder, KeyStore};

pub struct Shared {
    pub limits: Limits,
    pub access: Access,
    pub catalog: Catalog,
    pub folder: Folder,
    pub keys: KeyStore,
    pub board: Board,
    pub metrics: Metrics,
    /// The workers that are still encoding weights.
    pub starting: AtomicUsize,
}
