//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;

use super::help;
use super::options::{Machine, Pixels, Results, Threads, gibibytes};
use super::service::{query, serve};

/// Runs a compiled network on encrypted inputs.
///
/// With a PLAN it plays client and server in one process: it makes keys, encrypts, evaluates,
/// decrypts and prints the answer. `serve` and `query` do the same between two machines, and
/// `keygen`, `encrypt`, `eval` and `decrypt` do it one file at a time.
#[derive(Parser)]
#[command(name = "hyphen-run", version, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(after_help = help::RUN)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Subcommand)]
pub enum Command {
    /// Server: answer queries over HTTP
    #[command(after_help = help::SERVE)]
    Serve(serve::Args),
    /// Client: encrypt inputs, send them to a server, and print the results
    #[command(after_help = help::QUERY)]
    Query(query::Args),
    /// Client: make DIR/secret.key, DIR/public.key and DIR/eval.keys
    #[command(after_help = help::KEYGEN)]
    Keygen(Keygen),
    /// Client: encrypt inputs into a query
    #[command(after_help = help::ENCRYPT)]
    Encrypt(Encrypt),
    /// Server: evaluate a query
    #[command(after_help = help::EVAL)]
    Eval(Eval),
    /// Client: decrypt an answer and print the results
    #[command(after_help = help::DECRYPT)]
    Decrypt(Decrypt),
    /// Time rotation, multiplication and bootstrapping
    #[command(after_help = help::BENCH)]
    Bench(super::bench::Args),
    /// Say what this machine offers, and whether --gpu would work
    #[command(after_help = help::DOCTOR)]
    Doctor(super::doctor::Args),
    /// Print a completion script for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
pub struct Run {
    /// A plan from `hyphenc`
    #[arg(required = true)]
    pub plan: Option<PathBuf>,
    /// Images, folders of images, arrays (.npy, .npz, .pb) or tables (.csv, .tsv). With none, the plan checks itself
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// Run the same instructions on plain slots, with no encryption
    #[arg(long, conflicts_with = "gpu")]
    pub simulate: bool,
    /// Add the noise that encryption would, at each instruction
    #[arg(long, requires = "simulate")]
    pub noise: bool,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub pixels: Pixels,
    #[command(flatten)]
    pub results: Results,
}

#[derive(Args)]
pub struct Keygen {
    #[command(flatten)]
    pub client: ClientFile,
    /// The folder for the keys. Send only eval.keys to the server
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// Replace an existing secret key. Answers under the old one can never be decrypted
    #[arg(long)]
    pub force: bool,
    /// Refuse a client file that asks for more evaluation keys than this [default: 8]
    #[arg(long, value_name = "GIB", value_parser = gibibytes)]
    pub max_key_size: Option<u64>,
}

#[derive(Args)]
pub struct Encrypt {
    #[command(flatten)]
    pub client: ClientFile,
    /// Images, folders of images, arrays (.npy, .npz, .pb) or tables (.csv, .tsv)
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    /// secret.key, or public.key for a data source that must not decrypt
    #[arg(long, value_name = "FILE")]
    pub key: PathBuf,
    /// The query to write
    #[arg(short, long, value_name = "QUERY")]
    pub output: PathBuf,
    #[command(flatten)]
    pub pixels: Pixels,
}

#[derive(Args)]
pub struct Eval {
    /// A plan from `hyphenc`
    pub plan: PathBuf,
    /// A query from `hyphen-run encrypt`
    pub query: PathBuf,
    /// The client's eval.keys
    #[arg(long, value_name = "FILE")]
    pub keys: PathBuf,
    /// The answer to write
    #[arg(short, long, value_name = "ANSWER")]
    pub output: PathBuf,
    #[command(flatten)]
    pub machine: Machine,
    /// Print the back end, counts and times as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Decrypt {
    #[command(flatten)]
    pub client: ClientFile,
    /// An answer from `hyphen-run eval`
    pub answer: PathBuf,
    /// The secret.key of the key set that encrypted the query
    #[arg(long, value_name = "FILE")]
    pub key: PathBuf,
    #[command(flatten)]
    pub results: Results,
}

#[derive(Args)]
pub struct ClientFile {
    /// A client file from `hyphenc client`, or a plan
    pub client: PathBuf,
    /// Accept parameters with less than 128-bit security. For tests only
    #[arg(long)]
    pub allow_insecure: bool,
    #[command(flatten)]
    pub threads: Threads,
}
