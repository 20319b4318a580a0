//! `hyphen-run serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::value_parser;
use hyphen_inputs::Console;
use hyphen_service::{Limits, Service, Settings, Tls, Token};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::Options;
use crate::cli::console::{Failure, say, tell};
use crate::cli::options::{Machine, gibibytes};

#[derive(clap::Args)]
pub struct Args {
    /// Plans from `hyphenc`. Each is served under its file's name, without the extension
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// Any address but loopback needs tokens and TLS. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,
    /// The folder that keeps keys and answers
    #[arg(long, value_name = "DIR", default_value = "hyphen-state")]
    state: PathBuf,
    /// Let in only the holders of these tokens, one on each line
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The server's certificate and its chain, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// A proxy in front of the service provides TLS
    #[arg(long, conflicts_with = "tls_cert")]
    behind_proxy: bool,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// Inputs in one query
    #[arg(long, value_name = "N", default_value_t = 16384, value_parser = value_parser!(u32).range(1..))]
    max_inputs: u32,
    /// The size of one query
    #[arg(long, value_name = "GIB", default_value = "2", value_parser = gibibytes)]
    max_query_size: u64,
    /// Key sets for each token
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = value_parser!(u16).range(1..))]
    max_keys: u16,
    /// Queries that wait. One client gets at most half of these places
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = value_parser!(u16).range(1..))]
    max_queue: u16,
    /// Open connections
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = value_parser!(u16).range(1..))]
    max_connections: u16,
    /// How long a connection may stall
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = value_parser!(u32).range(1..))]
    idle_timeout: u32,
    /// How long answers and broken uploads are kept
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, value_parser = value_parser!(u32).range(1..))]
    keep_answers: u32,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let _console = Console::install(args.machine.threads.verbose, &[]);
    let service = Service::bind(args.settings()?)?;
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGTERM, SIGINT] {
        // The first signal asks, and the second ends the process.
        flag::register_conditional_default(signal, stop.clone())?;
        flag::register(signal, stop.clone())?;
    }
    say(service.url())?;
    Ok(service.run(&stop)?)
}

impl Args {
    fn settings(&self) -> Result<Settings, Failure> {
        let tokens = self.token_file.as_deref().map(Token::load).transpose()?.unwrap_or_default();
        if tokens.iter().any(Token::is_weak) {
            tell(
                "warning",
                "a token under 16 characters can be guessed; use `openssl rand -hex 32`",
            );
        }
        let tls = match self.tls_cert.clone().zip(self.tls_key.clone()) {
            Some((certificate, key)) => Tls::Own { certificate, key },
            None if self.behind_proxy => Tls::Proxy,
            None => Tls::None,
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Settings {
            plans: self.plans.clone(),
            listen: self.listen,
            state: self.state.clone(),
            tokens,
            tls,
            memory: self.machine.memory,
            workers: workers(self.machine.options(), self.plans.len())?,
            threads: self.machine.threads.count.map_or(cores, usize::from),
            limits: self.limits.limits(),
        })
    }
}

impl LimitArgs {
    fn limits(&self) -> Limits {
        Limits {
            inputs: self.max_inputs.into(),
            query_bytes: self.max_query_size,
            key_sets: self.max_keys.into(),
            queue: self.max_queue.into(),
            connections: self.max_connections.into(),
            idle: Duration::from_secs(self.idle_timeout.into()),
            keep: Duration::from_secs(self.keep_answers.into()),
        }
    }
}

/// One for the CPU, or one for each card, which all the plans share.
fn workers(mut options: Options, plans: usize) -> Result<Vec<Options>, Failure> {
    if !options.gpu {
        return Ok(vec![options]);
    }
    let on_card = |index| {
        (options.card, options.card_sharers) = (Some(index), plans);
        options
    };
    Ok(hyphen_kernels::cuda::cards()?.iter().map(|card| card.index).map(on_card).collect())
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let help = "give an address and a port, such as 127.0.0.1:8080";
    let mut addresses = text.to_socket_addrs().map_err(|error| format!("{error}; {help}"))?;
    addresses.next().ok_or_else(|| help.into())
}
