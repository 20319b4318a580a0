//! The options that several commands share.

use std::path::PathBuf;

use clap::{Args, value_parser};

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

pub fn gibibytes(text: &str) -> Result<u64, &'static str> {
    match text.parse::<f64>() {
        Ok(gib) if gib > 0.0 && gib.is_finite() => Ok((gib * f64::from(1 << 30)) as u64),
        _ => Err("give a positive number of GiB, such as 4 or 0.5"),
    }
}
