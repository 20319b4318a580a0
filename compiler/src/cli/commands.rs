//! What each command does: read the files, call the library, and write the result.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use clap::CommandFactory;
use hyphen_inputs::{Console, printable, read_labels};
use hyphen_plans::Plan;
use hyphen_plans::costs::CostTable;
use hyphen_plans::file::{AtomicFile, write_atomic};
use hyphen_plans::text::Listing;

use super::args::{Cli, Command, Compare, Compile, Inspect};
use super::console::{print, warn};
use crate::Options;
use crate::pipeline::PASSES;
use crate::report::{Comparison, Report};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const MAX_COST_TABLE_BYTES: u64 = 16 << 20;

pub fn run(cli: Cli) -> Outcome {
    match cli.command {
        None => compile(cli.compile.ok_or("give a model to compile")?),
        Some(Command::Inspect(args)) => inspect(&args),
        Some(Command::Compare(args)) => compare(&args),
        Some(Command::Client { plan, output }) => {
            check_output(&output, [&plan])?;
            Ok(load(&plan)?.interface.save(output)?)
        }
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hyphenc", &mut script);
            Ok(print(&String::from_utf8(script)?)?)
        }
    }
}

fn compile(args: Compile) -> Outcome {
    let (model, output) = (args.model.clone(), args.output.clone());
    let inputs = [&model].into_iter().chain(&args.calibrate).chain(&args.labels).chain(&args.costs);
    check_output(&output, inputs)?;
    let console = Console::install(args.verbose, PASSES);
    let plan = crate::compile(&model, &options(args)?)?;
    drop(console);
    plan.save(&output)?;

    let name = output.display().to_string();
    let mut text = format!("wrote {}\n{}", printable(&name), Report::new(&name, &plan)?.summary());
    let mut warnings = Vec::new();
    for note in &plan.notes {
        match note.strip_prefix("warning: ") {
            Some(warning) => warnings.push(warning),
            None => text += &format!("{:<12}{}\n", "note", printable(note)),
        }
    }
    print(&text)?;
    warnings.into_iter().for_each(warn);
    warn_if_insecure(&output, &plan);
    Ok(())
}

fn options(args: Compile) -> Outcome<Options> {
    let bytes = |gib: f32| (f64::from(gib) * f64::from(1 << 30)) as u64;
    Ok(Options {
        calibrate: args.calibrate,
        mean: args.mean,
        std: args.std,
        labels: args.labels.as_deref().map(read_labels).transpose()?,
        shape: args.shape,
        relu: args.relu,
        margin: args.margin,
        max_error: args.max_error,
        batch: args.batch,
        packing: args.packing,
        gap: args.gap,
        segments: args.segments,
        objective: args.objective,
        params: args.params,
        target: args.target,
        costs: args.costs.as_deref().map(read_costs).transpose()?,
        memory: args.memory.map(bytes),
        max_key_size: args.max_key_size.map(bytes),
        max_keys: args.max_keys,
        solver_steps: args.solver_steps,
        ..Options::default()
    })
}

fn read_costs(path: &Path) -> Outcome<CostTable> {
    let read = || -> Outcome<CostTable> {
        let text = io::read_to_string(File::open(path)?.take(MAX_COST_TABLE_BYTES))?;
        Ok(CostTable::from_json(text.trim_start_matches('\u{feff}'))?)
    };
    read().map_err(|error| format!("{}: {error}", path.display()).into())
}

fn inspect(args: &Inspect) -> Outcome {
    args.html.iter().try_for_each(|page| check_output(page, [&args.plan]))?;
    let plan = load(&args.plan)?;
    let report = Report::new(&args.plan.display().to_string(), &plan)?;
    let text = match args {
        Inspect { html: Some(page), .. } => {
            return Ok(write_atomic(page, report.html().as_bytes())?);
        }
        Inspect { json: true, .. } => report.json(),
        Inspect { ops: true, .. } => Listing(&plan).to_string(),
        Inspect { dot: true, .. } => report.dot(),
        _ => report.table(),
    };
    Ok(print(&text)?)
}

fn compare(args: &Compare) -> Outcome {
    args.html.iter().try_for_each(|page| check_output(page, &args.plans))?;
    let plans = args.plans.iter().map(|path| load(path)).collect::<Outcome<Vec<_>>>()?;
    let named = args.plans.iter().zip(&plans);
    let reports = named.map(|(path, plan)| Report::new(&path.display().to_string(), plan));
    let reports = reports.collect::<Result<Vec<_>, _>>()?;
    let comparison = Comparison::new(&reports);
    match &args.html {
        Some(page) => Ok(write_atomic(page, comparison.html().as_bytes())?),
        None => Ok(print(&if args.json { comparison.json() } else { comparison.table() })?),
    }
}

fn load(path: &Path) -> Outcome<Plan> {
    let plan = Plan::load(path)?;
    warn_if_insecure(path, &plan);
    Ok(plan)
}

fn warn_if_insecure(path: &Path, plan: &Plan) {
    if plan.interface.allows_insecure() {
        warn(&format!("{} has insecure test parameters, which protect nothing", path.display()));
    }
}

/// Fails before any work if the output cannot be written, or would replace one of the inputs.
fn check_output(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Outcome {
    if let Ok(existing) = fs::canonicalize(output)
        && inputs
            .into_iter()
            .any(|input| fs::canonicalize(input).is_ok_and(|path| path == existing))
    {
        let output = output.display();
        return Err(format!("{output} is also an input; give the output another name").into());
    }
    // Opening a pipe and closing it again would end it for its reader.
    if !output.exists() || output.is_file() || output.is_dir() {
        AtomicFile::create(output)?;
    }
    Ok(())
}
