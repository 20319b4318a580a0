//! The service's life: it starts, serves, finishes the running jobs, and stops.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio_rustls::TlsAcceptor;

use super::access::Access;
use super::catalog::Catalog;
use super::jobs::Board;
use super::metrics::Metrics;
use super::shared::Shared;
use super::store::{Folder, KeyStore};
use super::worker::{self, Assignment, Budget};
use super::{ServiceError, Settings, Tls, http};

const TICK: Duration = Duration::from_millis(100);
/// A stopping service gives each answer this long to be fetched. It is on the disk anyway.
const LAST_CALL: Duration = Duration::from_secs(5);

type Worker = JoinHandle<Result<(), ServiceError>>;

/// A service that has checked its settings, and listens.
pub struct Service {
    shared: Arc<Shared>,
    assignments: Vec<Assignment>,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    url: String,
}

impl Service {
    /// Does all that can be refused at once. The weights are encoded later.
    pub fn bind(settings: Settings) -> Result<Self, ServiceError> {
        settings.check_exposure()?;
        let Settings { listen, limits, workers, .. } = settings;
        let tls = match &settings.tls {
            Tls::Own { certificate, key } => Some(http::acceptor(certificate, key)?),
            Tls::None | Tls::Proxy => None,
        };
        let catalog = Catalog::load(&settings.plans, limits)?;
        let budget = Budget::divide(&catalog, workers.len(), settings.memory)?;
        let threads = settings.threads.div_ceil(workers.len());
        let assign =
            |(index, &options)| Assignment { index, options, threads, budget: budget.clone() };
        let assignments: Vec<_> = workers.iter().enumerate().map(assign).collect();

        let listener =
            TcpListener::bind(listen).map_err(|error| ServiceError::Listen(listen, error))?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr()?);
        let access = Access::new(&settings.tokens);
        let folder = Folder::open(&settings.state, access.owners())?;
        let shared = Shared {
            keys: KeyStore::new(folder.clone(), limits),
            board: Board::open(folder.clone(), access.owners(), limits)?,
            metrics: Metrics::new(),
            starting: assignments.len().into(),
            limits,
            access,
            catalog,
            folder,
        };
        Ok(Self { shared: shared.into(), assignments, listener, tls, url })
    }

    /// Where it listens.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves until `stop` is set or a worker fails, and then finishes the jobs that are running.
    pub fn run(self, stop: &AtomicBool) -> Result<(), ServiceError> {
        let Self { shared, assignments, listener, tls, .. } = self;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let start = |assignment| {
            let shared = shared.clone();
            thread::Builder::new()
                .name("worker".into())
                .spawn(move || worker::run(&shared, &assignment))
        };
        let workers: Vec<Worker> = assignments.into_iter().map(start).collect::<Result<_, _>>()?;
        listener.set_nonblocking(true)?;
        runtime.block_on(async {
            let listener = tokio::net::TcpListener::from_std(listener)?;
            tokio::spawn(http::accept(listener, tls, shared.clone()));
            supervise(&shared, &workers, stop).await;
            Ok::<_, ServiceError>(())
        })?;
        // Uploads that are still arriving have no name on the disk, so nothing is left of them.
        runtime.shutdown_background();
        workers.into_iter().try_for_each(|worker| worker.join().or(Err(ServiceError::Panicked))?)
    }
}

async fn supervise(shared: &Shared, workers: &[Worker], stop: &AtomicBool) {
    while !stop.load(Ordering::Relaxed) && !workers.iter().any(Worker::is_finished) {
        shared.board.expire();
        shared.keys.expire();
        tokio::time::sleep(TICK).await;
    }
    tracing::info!("stopping, once the running jobs are done");
    shared.board.close();
    while !workers.iter().all(Worker::is_finished) || shared.board.has_answer_within(LAST_CALL) {
        tokio::time::sleep(TICK).await;
    }
    // The last responses are still on their way out.
    tokio::time::sleep(TICK).await;
}
