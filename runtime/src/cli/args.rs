//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use clap_complete::Shell;

use super::help;

/// Runs a compiled network on encrypted inputs.
///
/// With a PLAN it plays client and server in one process: it makes keys, encrypts, evaluates,
/// decrypts and prints the answer. The commands are the same steps for two parties.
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

#[derive(Args)]
pub struct Machine {
    /// Evaluate on an NVIDIA GPU. `hyphen-run doctor` says what is missing
    #[arg(long)]
    pub gpu: bool,
    /// The memory budget. Less is slower [default: 7.5, or what is free]
    #[arg(long, value_name = "GIB", value_parser = gibibytes)]
    pub memory: Option<u64>,
    #[command(flatten)]
    pub threads: Threads,
}

#[derive(Args)]
pub struct Threads {
    /// Say on standard error what each step did, and how long it took
    #[arg(short, long)]
    pub verbose: bool,
    /// Threads to compute on [default: one for each core]
    #[arg(long = "threads", value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub count: Option<u16>,
}

#[derive(Args)]
pub struct Pixels {
    /// Subtracted from pixels, once scaled to 0..1 [default: the plan's]
    #[arg(long, value_name = "R,G,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub mean: Option<Vec<f32>>,
    /// Then divides them [default: the plan's]
    #[arg(long, value_name = "R,G,B", value_delimiter = ',')]
    pub std: Option<Vec<f32>>,
}

#[derive(Args)]
pub struct Results {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also write the results: .npy or .csv with a row for each input, or .png for a picture or mask
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Machine {
    pub fn options(&self) -> crate::Options {
        let mut options = crate::Options::default();
        (options.memory, options.gpu) = (self.memory, self.gpu);
        options
    }
}

fn gibibytes(text: &str) -> Result<u64, &'static str> {
    match text.parse::<f64>() {
        Ok(gib) if gib > 0.0 && gib.is_finite() => Ok((gib * f64::from(1 << 30)) as u64),
        _ => Err("give a positive number of GiB, such as 4 or 0.5"),
    }
}
