//! Compiles the demo model, and runs one encrypted query between a client and a server.
//!
//!     cargo run --release --example two_parties

use std::error::Error;
use std::sync::Arc;

use hyphen_runtime::{Answer, Client, EvalKeys, Input, Query, Server};

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/resnet20_aespa.onnx");
const SIDE: usize = 32;

fn main() -> Result<(), Box<dyn Error>> {
    // The model's owner gives the plan to the server, and its interface to the client.
    let plan = hyphen_compiler::compile(MODEL.as_ref(), &Default::default())?;
    let client = Client::new(plan.interface.clone())?;

    // The client keeps the secret key, and sends the evaluation keys and the query.
    let (mut keys, mut query, mut answer) = (Vec::new(), Vec::new(), Vec::new());
    let secret = client.keygen(&mut keys, &mut ())?;
    client.encrypt(&secret, &[Input::new("a ramp", picture())], &mut query, &mut ())?;

    let server =
        Server::new(Arc::new(plan), EvalKeys::new(&keys[..])?, Default::default(), &mut ())?;
    server.evaluate(Query::new(&query[..])?, &mut answer, &mut ())?;

    for outcome in client.decrypt(&secret, Answer::new(&answer[..])?)? {
        let prediction = outcome.result?;
        println!("{}: class {} of {:.2?}", outcome.name, prediction.top, prediction.outputs[0]);
    }
    Ok(())
}

/// The model's input, already normalised: three channels that brighten from left to right.
fn picture() -> Vec<f32> {
    (0..3 * SIDE * SIDE).map(|at| (at % SIDE) as f32 / SIDE as f32 - 0.5).collect()
}
