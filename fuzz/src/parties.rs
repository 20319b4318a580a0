//! A client and a server for each stored exchange: version 1's, one of three rings, and a batch.

use std::io;
use std::sync::{Arc, LazyLock};

use hyphen_plans::Plan;
use hyphen_runtime_core::{
    Answer, Client, EncodedPlan, Error, EvalKeys, Options, Query, SecretKey, Server,
};

pub const FORMATS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/formats");

pub static PARTIES: LazyLock<[Parties; 3]> =
    LazyLock::new(|| ["v1", "v2", "v2/compiled/batch"].map(Parties::load));

pub struct Parties {
    pub plan: Arc<Plan>,
    pub client: Client,
    pub secret: SecretKey,
    pub server: Server,
    encoded: EncodedPlan,
    pub query: Vec<u8>,
    pub answer: Vec<u8>,
}

impl Parties {
    fn load(folder: &str) -> Self {
        let read = |name: &str| std::fs::read(format!("{FORMATS}/{folder}/{name}")).unwrap();
        let plan = Arc::new(Plan::from_bytes(&read("plan.bin")).unwrap());
        let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
        Self {
            secret: SecretKey::read(&client, &read("secret.key")[..]).unwrap(),
            server: server(&plan, &read("eval.keys")).unwrap(),
            encoded: EncodedPlan::new(plan.clone(), options(), &mut ()).unwrap(),
            query: read("query.bin"),
            answer: read("answer.bin"),
            plan,
            client,
        }
    }

    /// As `eval` loads keys, and as the service does.
    pub fn servers_with(&self, keys: &[u8]) -> [Result<Server, Error>; 2] {
        let shared = EvalKeys::new(keys).and_then(|keys| self.encoded.server(keys, &mut ()));
        [server(&self.plan, keys), shared]
    }

    pub fn decrypt(&self, secret: &SecretKey, answer: &[u8]) -> bool {
        Answer::new(answer).and_then(|answer| self.client.decrypt(secret, answer)).is_ok()
    }
}

fn options() -> Options {
    let mut options = Options::default();
    options.memory = Some(256 << 20);
    options
}

fn server(plan: &Arc<Plan>, keys: &[u8]) -> Result<Server, Error> {
    Server::new(plan.clone(), EvalKeys::new(keys)?, options(), &mut ())
}

pub fn evaluate(server: &Server, query: &[u8]) -> bool {
    Query::new(query).and_then(|query| server.evaluate(query, io::sink(), &mut ())).is_ok()
}
