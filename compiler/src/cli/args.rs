//! The command line.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;

use super::help;
use crate::options::{Gaps, Objective, Packing, ParamChoice, Relu, Segments, Target};

/// Compiles an ONNX model into a plan that runs on encrypted data.
#[derive(Debug, Parser)]
#[command(name = "hyphenc", version, after_help = help::examples_and_operators())]
#[command(arg_required_else_help = true, args_conflicts_with_subcommands = true)]
#[command(subcommand_negates_reqs = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub compile: Option<Compile>,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Show a plan's layers, counts, keys, memory and security
    #[command(after_help = help::INSPECT)]
    Inspect(Inspect),
    /// Set plans side by side, with ratios to the first
    #[command(after_help = help::COMPARE)]
    Compare(Compare),
    /// Write what a client needs of a plan, without the weights
    #[command(after_help = help::CLIENT)]
    Client {
        /// The plan
        plan: PathBuf,
        /// Where to write the client file
        #[arg(short, long, value_name = "CLIENT")]
        output: PathBuf,
    },
    /// Print a completion script for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Debug, Args)]
pub struct Compile {
    /// The ONNX model
    #[arg(value_name = "MODEL.onnx")]
    pub model: PathBuf,
    /// Where to write the plan
    #[arg(short, long, value_name = "PLAN")]
    pub output: PathBuf,

    /// Say on standard error what each pass did, and how long it took
    #[arg(short, long)]
    pub verbose: bool,

    /// Images, folders or arrays that give each layer's range of values [default: synthetic ones]
    #[arg(long, value_name = "INPUT", num_args = 1.., help_heading = "Model")]
    pub calibrate: Vec<PathBuf>,
    /// Subtracted from pixels scaled to 0..1 [default: the model's metadata `hyphen.mean`]
    #[arg(long, value_name = "R,G,B", value_delimiter = ',', value_parser = finite)]
    #[arg(allow_hyphen_values = true, help_heading = "Model")]
    pub mean: Option<Vec<f32>>,
    /// Divides them after that [default: the model's metadata `hyphen.std`]
    #[arg(long, value_name = "R,G,B", value_delimiter = ',', value_parser = positive)]
    #[arg(allow_hyphen_values = true, help_heading = "Model")]
    pub std: Option<Vec<f32>>,
    /// Class names, one on each line [default: the model's metadata `hyphen.labels`]
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    pub labels: Option<PathBuf>,
    /// Fixes the input's dynamic dimensions. A dynamic batch is 1 without it
    #[arg(long, value_name = "1,3,32,32", value_delimiter = ',', value_parser = count())]
    #[arg(help_heading = "Model")]
    pub shape: Option<Vec<usize>>,
    /// The polynomials that approximate ReLU and its relatives
    #[arg(long, value_enum, default_value_t, help_heading = "Model")]
    pub relu: Relu,
    /// Widens the calibrated ranges F times, for inputs that are meant to be unusual
    #[arg(long, value_name = "F", allow_negative_numbers = true, help_heading = "Model")]
    pub margin: Option<f64>,
    /// The most that noise may move an output, as a share of its deviation [default: 0.01]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = "Model")]
    pub max_error: Option<f64>,

    /// Queries will hold about N inputs, which then share ciphertexts. Any number still runs
    #[arg(long, value_name = "N", value_parser = count(), help_heading = "Planning")]
    pub batch: Option<usize>,
    /// The convolution algorithms that the solver may use
    #[arg(long, value_enum, default_value_t, help_heading = "Planning")]
    pub packing: Packing,
    /// Pins (m,d), the channels and copies in the gap, for each resolution stage
    #[arg(long, value_name = "1,2:2,4:4,8", help_heading = "Planning")]
    pub gap: Option<Gaps>,
    /// Pins the row segments that share each weight plaintext (PRCR). 1 turns that off
    #[arg(long, value_name = "N", help_heading = "Planning")]
    pub segments: Option<Segments>,
    /// What the solver minimises first
    #[arg(long, value_enum, default_value_t, help_heading = "Planning")]
    pub objective: Objective,
    /// How the encryption parameters are chosen
    #[arg(long, value_enum, default_value_t, help_heading = "Planning")]
    pub params: ParamChoice,
    /// Whose costs the solver uses. Any plan runs on either
    #[arg(long, value_enum, default_value_t, help_heading = "Planning")]
    pub target: Target,
    /// Costs from `hyphen-run bench --table FILE`, in place of the target's
    #[arg(long, value_name = "FILE", help_heading = "Planning")]
    pub costs: Option<PathBuf>,
    /// The memory that a run should fit in
    #[arg(long, value_name = "GIB", value_parser = positive, help_heading = "Planning")]
    pub memory: Option<f32>,
    /// The most rotation keys. Rarer steps are split into those that remain
    #[arg(long, value_name = "N", value_parser = count(), help_heading = "Planning")]
    pub max_keys: Option<usize>,
    /// The most that the evaluation keys may take, as stored
    #[arg(long, value_name = "GIB", value_parser = positive, help_heading = "Planning")]
    pub max_key_size: Option<f32>,
    /// The solver's budget. When it runs out, the best plan so far is kept
    #[arg(long, value_name = "N", help_heading = "Planning")]
    pub solver_steps: Option<u64>,
}

#[derive(Debug, Args)]
pub struct Inspect {
    /// The plan
    pub plan: PathBuf,
    /// Print one JSON object
    #[arg(long, group = "format")]
    pub json: bool,
    /// List the instructions
    #[arg(long, group = "format")]
    pub ops: bool,
    /// Print the graph of layers for Graphviz
    #[arg(long, group = "format")]
    pub dot: bool,
    /// Write a self-contained page with charts and slot layouts
    #[arg(long, value_name = "FILE", group = "format")]
    pub html: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct Compare {
    /// Two or more plans
    #[arg(value_name = "PLAN", required = true, num_args = 2..)]
    pub plans: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long, group = "format")]
    pub json: bool,
    /// Write a self-contained page with charts
    #[arg(long, value_name = "FILE", group = "format")]
    pub html: Option<PathBuf>,
}

fn finite(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|number: &f32| number.is_finite()).ok_or("give a finite number")
}

fn positive(text: &str) -> Result<f32, &'static str> {
    finite(text).ok().filter(|&number| number > 0.0).ok_or("give a number above 0")
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}
