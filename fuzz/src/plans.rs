//! Plans, client files and cost tables. Whatever is accepted is also used.

use std::hint::black_box;
use std::io;
use std::sync::Arc;

use hyphen_plans::Plan;
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::counts::Counts;
use hyphen_plans::interface::Interface;
use hyphen_plans::memory::footprint;
use hyphen_plans::text::Listing;
use hyphen_runtime_core::{Client, Input, Options, Session, Simulator};

use crate::on_one_thread;
use crate::seal::seal;

const MEMORY: u64 = 64 << 20;
/// Sound plans above this size take too long to be worth running.
const LARGEST_INPUT: usize = 1 << 16;

fn sample(interface: &Interface) -> Option<Vec<f32>> {
    let (volume, unit) = (interface.input.view.volume(), interface.input.packed.unit);
    let small = volume.max(interface.input.shape.volume()) <= LARGEST_INPUT;
    small.then(|| (0..volume).map(|index| unit * (index as f32).sin()).collect())
}

/// A plan that passes the verifier is listed, counted, budgeted and simulated.
pub fn plan(bytes: &[u8]) {
    on_one_thread();
    let Ok(plan) = Plan::from_bytes(&seal(bytes)) else { return };
    assert_eq!(Plan::from_bytes(&plan.to_bytes().unwrap()).unwrap(), plan);
    black_box((Counts::by_layer(&plan.program, plan.layers.len()), footprint(&plan, Some(MEMORY))));
    black_box(Listing(&plan).to_string());
    let Some(sample) = sample(&plan.interface) else { return };
    let simulators =
        [Simulator::with_memory, Simulator::with_noise].map(|new| new(&plan, Some(MEMORY)));
    for simulator in simulators.into_iter().flatten() {
        // The second run takes its plaintexts from the cache.
        black_box([simulator.run(&sample).is_ok(), simulator.run(&sample).is_ok()]);
    }
}

/// A plan that passes the verifier runs under CKKS.
pub fn encrypted_plan(bytes: &[u8]) {
    on_one_thread();
    let Ok(plan) = Plan::from_bytes(&seal(bytes)) else { return };
    let Some(sample) = sample(&plan.interface) else { return };
    let mut options = Options::default();
    options.memory = Some(MEMORY);
    if let Ok(mut session) = Session::new(Arc::new(plan), options, &mut ()) {
        black_box(session.run(&sample, &mut ()).is_ok());
    }
}

/// A client file that passes the verifier makes keys and a query.
pub fn client(bytes: &[u8]) {
    on_one_thread();
    let Ok(interface) = Interface::from_bytes(&seal(bytes)) else { return };
    let params = interface.params().unwrap().swap_remove(interface.query_ring());
    let ciphertexts = interface.input.packed.layout.ciphertexts().len() as u64;
    let work = interface.key_bytes().unwrap().stored
        + ciphertexts * params.ciphertext_bytes(params.spec().top_level);
    let Some(sample) = sample(&interface).filter(|_| work < 1 << 20) else { return };
    let client = Client::allowing_insecure(interface).unwrap();
    let secret = client.keygen(io::sink(), &mut ()).unwrap();
    let public = client.public_key(&secret).unwrap();
    let inputs = [Input::new("sample", sample)];
    black_box(client.encrypt(&secret, &inputs, io::sink(), &mut ()).is_ok());
    black_box(client.encrypt(&public, &inputs, io::sink(), &mut ()).is_ok());
}

/// A cost table that is accepted gives prices.
pub fn cost_table(bytes: &[u8]) {
    let Ok(table) = CostTable::from_json(&String::from_utf8_lossy(bytes)) else { return };
    let spec = crate::parties::PARTIES[0].plan.interface.rings[0].params;
    for operation in [Operation::Add, Operation::Multiply, Operation::Rotate { steps: 3 }] {
        assert!(table.seconds(&spec, operation, 2) >= 0.0);
    }
}
