//! One connection. None may stall, and each is told why it ends.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;

use super::response;
use crate::protocol::{Code, Refusal};
use crate::server::shared::Shared;

/// The most that a connection buffers, which also bounds a request's headers.
const BUFFER_BYTES: usize = 64 << 10;
/// Closing on unread bytes would reset the connection, and lose the refusal on its way.
const LINGER: Duration = Duration::from_secs(2);
/// The first byte of TLS.
const HANDSHAKE: u8 = 22;

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub struct Connection {
    shared: Arc<Shared>,
    router: Router,
    /// Whether it has made a request that was let in.
    pub known: Arc<AtomicBool>,
}

impl Connection {
    pub fn new(shared: Arc<Shared>, router: Router) -> Self {
        shared.metrics.connections.inc();
        Self { shared, router, known: Arc::default() }
    }

    pub async fn serve(self, socket: TcpStream, tls: Option<TlsAcceptor>) -> io::Result<()> {
        let (idle, mut first) = (self.shared.limits.idle, [0]);
        socket.set_nodelay(true)?;
        let spoke = timeout(idle, socket.peek(&mut first)).await;
        let mut socket = TimeoutWriter::new(socket);
        socket.set_timeout(Some(idle));
        let mut socket = Box::pin(socket);
        match tls {
            _ if spoke.is_err() => close(&mut socket, Some(self.stalled())).await,
            None => self.converse(&mut socket).await,
            Some(tls) if first == [HANDSHAKE] => {
                self.converse(&mut timeout(idle, tls.accept(socket)).await??).await
            }
            Some(_) => {
                let refusal = Code::BadRequest.because("this service speaks TLS; use https://");
                close(&mut socket, Some(refusal)).await
            }
        }
    }

    async fn converse(&self, stream: &mut dyn Stream) -> io::Result<()> {
        let routes = TowerToHyperService::new(self.router.clone());
        let service = service_fn(|request: Request<Incoming>| {
            if self.shared.access.identify(request.headers()).is_ok() {
                self.known.store(true, Ordering::Relaxed);
            }
            routes.call(request)
        });
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(self.shared.limits.idle);
        builder.max_buf_size(BUFFER_BYTES);
        let ended = builder.serve_connection(TokioIo::new(&mut *stream), service).await;
        close(stream, ended.is_err_and(|error| error.is_timeout()).then(|| self.stalled())).await
    }

    fn stalled(&self) -> Refusal {
        let seconds = self.shared.limits.idle.as_secs_f64();
        Code::Stalled.because(format!("the connection stalled: no request came in {seconds} s"))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.shared.metrics.connections.dec();
    }
}

async fn close(stream: &mut dyn Stream, refusal: Option<Refusal>) -> io::Result<()> {
    let close = async {
        if let Some(refusal) = refusal {
            stream.write_all(&response::raw(&refusal)).await?;
        }
        _ = stream.shutdown().await;
        tokio::io::copy(stream, &mut tokio::io::sink()).await.map(drop)
    };
    timeout(LINGER, close).await?
}
