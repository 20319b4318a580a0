//! A server and the card's memory, on the mock of NVIDIA's driver.

use std::sync::Arc;

use hyphen_plans::memory::footprint;
use hyphen_runtime::{Client, EncodedPlan, Error, EvalKeys, Input, Options, Plan, Query, Server};

use super::mock_driver::Card;
use crate::tiny::{self, SAMPLE};

struct Exchange {
    plan: Arc<Plan>,
    keys: Vec<u8>,
    query: Vec<u8>,
}

impl Exchange {
    fn new(plan: Plan, inputs: usize) -> Self {
        let plan = Arc::new(plan);
        let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
        let (mut keys, mut query) = (Vec::new(), Vec::new());
        let secret = client.keygen(&mut keys, &mut ()).unwrap();
        let inputs = Vec::from_iter((0..inputs).map(|_| Input::new("x", SAMPLE.to_vec())));
        client.encrypt(&secret, &inputs, &mut query, &mut ()).unwrap();
        Self { plan, keys, query }
    }

    fn keys(&self) -> EvalKeys<&[u8]> {
        EvalKeys::new(&self.keys[..]).unwrap()
    }

    fn server(&self, options: Options) -> Server {
        Server::new(self.plan.clone(), self.keys(), options, &mut ()).unwrap()
    }

    fn answer(&self, server: &Server) -> Result<Vec<u8>, Error> {
        let mut answer = Vec::new();
        server.evaluate(Query::new(&self.query[..])?, &mut answer, &mut ())?;
        Ok(answer)
    }

    #[track_caller]
    fn assert_right(&self, server: &Server) {
        let expected = self.answer(&self.server(Options::default())).unwrap();
        assert!(self.answer(server).unwrap() == expected, "the GPU's answer is not the CPU's");
    }
}

fn on_gpu() -> Options {
    let mut options = Options::default();
    options.gpu = true;
    options
}

#[test]
fn a_query_that_runs_out_of_memory_fails_alone_and_a_dropped_server_keeps_nothing() {
    let (card, exchange) = (Card::new(""), Exchange::new(tiny::bootstrapped(), 4));
    let server = exchange.server(on_gpu());
    card.set("others=42000000000");
    let message = exchange.answer(&server).unwrap_err().to_string();
    assert!(message.contains("the GPU has too little memory"), "{message}");
    card.set("others=0");
    exchange.assert_right(&server);
    assert!(card.held() as u64 > exchange.plan.interface.key_bytes().unwrap().expanded);
    drop(server);
    assert_eq!(card.held(), 0);
}

#[test]
fn keys_that_find_no_room_are_refused_and_later_ones_load() {
    let (card, exchange) = (Card::new(""), Exchange::new(tiny::bootstrapped(), 1));
    let weights = EncodedPlan::new(exchange.plan.clone(), on_gpu(), &mut ()).unwrap();
    card.set("others=42000000000");
    let message = weights.server(exchange.keys(), &mut ()).err().unwrap().to_string();
    assert!(message.contains("the GPU has too little memory"), "{message}");
    card.set("others=0");
    exchange.assert_right(&weights.server(exchange.keys(), &mut ()).unwrap());
}

#[test]
fn the_card_keeps_the_weights_however_little_main_memory_is_allowed() {
    let (mut card, exchange) = (Card::new(""), Exchange::new(tiny::bootstrapped(), 1));
    let mut uploads = |memory| {
        let mut options = on_gpu();
        options.memory = memory;
        let server = exchange.server(options);
        exchange.assert_right(&server);
        card.log();
        exchange.answer(&server).unwrap();
        card.log().events("upload").len()
    };
    // The two halves of the query.
    let least = footprint(&exchange.plan, Some(0)).least_bytes;
    assert_eq!([uploads(Some(least)), uploads(None)], [2, 2]);
}

#[test]
fn the_inputs_of_a_query_share_launches() {
    let mut card = Card::new("");
    let [one, three] = [1, 3].map(|inputs| {
        let exchange = Exchange::new(tiny::small(), inputs);
        let server = exchange.server(on_gpu());
        card.log();
        exchange.assert_right(&server);
        card.log().launches().len()
    });
    assert!(three < one + one / 2, "{one} launches for one input, and {three} for three");
}
