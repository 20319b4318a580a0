//! Takes connections, up to a limit that strangers cannot use to keep clients out.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_rustls::TlsAcceptor;

use super::connection::Connection;
use super::{response, routes};
use crate::protocol::Code;
use crate::server::shared::Shared;

/// After a failure to accept, such as running out of files.
const PAUSE: Duration = Duration::from_millis(100);

struct Open {
    task: JoinHandle<io::Result<()>>,
    known: Arc<AtomicBool>,
}

pub async fn accept(listener: TcpListener, tls: Option<TlsAcceptor>, shared: Arc<Shared>) {
    let (router, mut open) = (routes::router(shared.clone()), Vec::<Open>::new());
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(PAUSE).await;
            continue;
        };
        open.retain(|each| !each.task.is_finished());
        if open.len() >= shared.limits.connections {
            // The oldest that has shown no token makes way.
            let Some(stranger) = open.iter().position(|each| !each.known.load(Ordering::Relaxed))
            else {
                let refusal = Code::Unavailable.because("the server has too many connections");
                if let (None, Ok(mut socket)) = (&tls, socket.into_std()) {
                    _ = socket.write_all(&response::raw(&refusal));
                }
                continue;
            };
            open.remove(stranger).task.abort();
        }
        let connection = Connection::new(shared.clone(), router.clone());
        let known = connection.known.clone();
        open.push(Open { task: tokio::spawn(connection.serve(socket, tls.clone())), known });
        // A flood of new connections must not keep this one from being read.
        tokio::task::yield_now().await;
    }
}
