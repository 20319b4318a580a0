//! The four commands of two-party use.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use hyphen_inputs::printable;
use hyphen_plans::Plan;
use hyphen_plans::file::{Cause, FileError};
use hyphen_plans::interface::Interface;

use super::args::{Decrypt, Encrypt, Eval, Keygen};
use super::bar::Bar;
use super::inputs::read_inputs;
use super::results::Report;
use super::summary::Summary;
use super::{Failure, counted, say, say_json, tell, warn_if_insecure};
use crate::{
    Answer, Client, Error, EvalKeys, Key, Profile, Query, SecretKey, Server, batch_advice,
    write_file,
};

pub fn keygen(args: &Keygen) -> Result<(), Failure> {
    let client = client(&args.client.client, args.client.allow_insecure, args.max_key_size)?;
    let made = client.keygen_into(&args.output, args.force, &mut Bar::default());
    if let Err(error @ Error::File(FileError { cause: Cause::Exists, .. })) = made {
        let help = "choose another folder, or pass `--force` to lose that key for good";
        return Err(format!("{error}\nhelp: {help}").into());
    }
    say(format_args!("key set {}", made?.key_set()))?;
    for (name, purpose) in [
        ("secret.key", "keep it private"),
        ("public.key", "for a data source that must not decrypt"),
        ("eval.keys", "send it to the server"),
    ] {
        say(format_args!("  {}: {purpose}", written(&args.output.join(name))))?;
    }
    Ok(())
}

pub fn encrypt(args: &Encrypt) -> Result<(), Failure> {
    let client = client(&args.client.client, args.client.allow_insecure, None)?;
    let key = Key::load(&client, &args.key)?;
    let inputs = read_inputs(client.interface(), &args.inputs, &args.pixels)?;
    let refused = write_file(&args.output, |query| {
        client.encrypt(&key, &inputs, query, &mut Bar::default())
    })?;
    for (index, rejection) in &refused {
        tell("error", printable(&format!("{}: {rejection}", inputs[*index].name)));
    }
    let good = inputs.len() - refused.len();
    say(format_args!("{}: {}", written(&args.output), counted(good, "input")))?;
    if !refused.is_empty() {
        let lacking = format!("{} of {}", refused.len(), counted(inputs.len(), "input"));
        let help = "send it all the same, or the server may learn that an input was refused";
        return Err(format!("the query lacks {lacking}\nhelp: {help}").into());
    }
    Ok(())
}

pub fn eval(args: &Eval) -> Result<(), Failure> {
    let plan = Arc::new(Plan::load(&args.plan)?);
    warn_if_insecure(&plan.interface);
    let keys = EvalKeys::open(&args.keys)?;
    keys.check(&plan)?;
    let query = Query::open(&args.query)?;
    query.check(&plan.interface, keys.key_set())?;
    let inputs = query.inputs();
    batch_advice(&plan, inputs as usize).inspect(|advice| tell("note", advice));

    let summary = write_file(&args.output, |answer| {
        let mut bar = Bar::default();
        let server = Server::new(plan, keys, args.machine.options(), &mut bar)?;
        let start = Instant::now();
        let profiles = server.evaluate(query, answer, &mut bar)?;
        let mut seconds = server.seconds();
        seconds.evaluate = start.elapsed().as_secs_f64() / inputs.max(1) as f64;
        Ok(Summary::new(server.backend(), Profile::mean(&profiles), seconds))
    })?;
    if args.json {
        return Ok(say_json(&summary)?);
    }
    Ok(say(format_args!("{}: {}\n\n{summary}", written(&args.output), counted(inputs, "result")))?)
}

pub fn decrypt(args: &Decrypt) -> Result<(), Failure> {
    // Decrypting sends nothing, so weak parameters can do no further harm.
    let client = client(&args.client.client, true, None)?;
    let secret = SecretKey::load(&client, &args.key)?;
    let mut report = Report::new(client.interface(), &args.results)?;
    let outcomes = client.decrypt(&secret, Answer::open(&args.answer)?)?;
    let alone = outcomes.len() == 1;
    outcomes.into_iter().try_for_each(|outcome| report.push(outcome, alone))?;
    report.finish(None, None)
}

fn client(path: &Path, allow_insecure: bool, max_key_size: Option<u64>) -> Result<Client, Failure> {
    let interface = Interface::load(path)?;
    warn_if_insecure(&interface);
    Ok(Client::with_options(interface, allow_insecure, max_key_size)?)
}

/// A file's name and size.
fn written(path: &Path) -> String {
    let size = match path.metadata().map_or(0, |metadata| metadata.len()) {
        bytes @ ..0x10_0000 => format!("{} KiB", bytes.div_ceil(1 << 10)),
        bytes => format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20)),
    };
    format!("{} ({size})", printable(&path.display().to_string()))
}
