//! Why a model did not compile.

use hyphen_inputs::printable;

/// A reason, with what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CompileError {
    /// The model cannot be read, or has nodes that cannot run encrypted.
    #[error(transparent)]
    Import(#[from] crate::import::ImportError),
    /// A calibration sample, or the mean or standard deviation, is unusable.
    #[error(transparent)]
    Input(#[from] hyphen_inputs::InputError),
    /// A sample that was passed in memory does not fit the model.
    #[error(
        "calibration sample {index} must be {expected} finite numbers, the model's input in row-major order"
    )]
    Sample {
        /// Its position, from 0.
        index: usize,
        /// The size of the model's input.
        expected: usize,
    },
    /// An option's value is outside its range.
    #[error("{option} must be {rule}")]
    #[non_exhaustive]
    Option {
        /// Its name on the command line.
        option: &'static str,
        /// What is allowed.
        rule: String,
    },
    /// The activations cannot be calibrated or replaced.
    #[error(transparent)]
    Fuse(#[from] crate::calibrate::RangeError),
    /// `--gap` names a gap that no tensor has.
    #[error(
        "--gap names a stage that this model does not have\n\
         help: m times d is the size of the gap, which grows 4 times at each stride of 2"
    )]
    UnusedGap,
    /// One layer needs an absurd number of plaintexts.
    #[error(
        "node {} needs too many plaintext products to run encrypted\n\
         help: shrink its input, or avoid reshapes that mix channels with rows and columns",
        printable(node)
    )]
    LayerTooLarge {
        /// Its name in the model.
        node: String,
    },
    /// One step needs more levels than lie between two bootstraps.
    #[error(
        "an activation needs more levels than these parameters leave between bootstraps\n\
         help: use --params auto, or --relu aespa"
    )]
    TooDeep,
    /// No plan fits `--memory`.
    #[error(
        "the smallest plan found needs {:.2} GiB, and --memory allows {:.2} GiB\nhelp: raise --memory",
        gib(*needed), gib(*budget)
    )]
    Memory {
        /// In bytes.
        needed: u64,
        /// In bytes.
        budget: u64,
    },
    /// No plan's keys fit `--max-key-size`.
    #[error(
        "the smallest keys found take {:.3} GiB, and --max-key-size allows {:.3} GiB\n\
         help: raise --max-key-size",
        gib(*needed), gib(*budget)
    )]
    #[non_exhaustive]
    KeySize {
        /// In bytes.
        needed: u64,
        /// In bytes.
        budget: u64,
    },
    /// No plan meets `--max-error`.
    #[error(
        "the most precise plan found may move an output by {predicted:.1e} of its deviation, and \
         --max-error allows {limit:e}: {cause}\nhelp: raise --max-error"
    )]
    #[non_exhaustive]
    Precision {
        /// In the unit of `--max-error`.
        predicted: f64,
        /// What was asked for.
        limit: f64,
        /// The node at fault, and why.
        cause: String,
    },
    /// Splitting rotations cannot reach `--max-keys`.
    #[error("this model needs at least {least} rotation keys\nhelp: raise --max-keys")]
    TooFewKeys {
        /// The fewest that splitting reached.
        least: usize,
    },
    /// The finished plan failed its own check.
    #[error("the compiler made an invalid plan: {0}\nhelp: please report this, with the model")]
    Invalid(String),
}

fn gib(bytes: u64) -> f64 {
    bytes as f64 / (1u64 << 30) as f64
}
