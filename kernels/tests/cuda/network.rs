//! A small network with a bootstrap, under real keys.

use hyphen_kernels::{
    BOOTSTRAP_INPUT_LEVEL, BootstrapSpec, Ciphertext, Cpu, Cuda, Device, EvalKeys, Evaluator,
    HostCiphertext, KeyNeeds, ParamSpec, Params, Plaintext, SecretKey, WORKING_SCALE,
};

use crate::mock_driver::Card;

const TOP: u8 = BOOTSTRAP_INPUT_LEVEL + 2;
const SCALE: f64 = WORKING_SCALE as f64;
const INPUT: [f64; 4] = [0.5, -0.25, 0.75, 0.125];
const TAPS: [[f64; 4]; 3] = [[0.5, 0.1, -0.3, 0.2], [0.25; 4], [-0.4, 0.3, 0.2, 0.1]];
const BIAS: f64 = 0.1;

/// A convolution, a bias, a square, a bootstrap, and a sum over neighbours.
struct Server<D: Device> {
    evaluator: Evaluator<D>,
    taps: Vec<Plaintext<D>>,
    bias: Plaintext<D>,
}

impl<D: Device> Server<D> {
    fn new(device: D, client: &Client) -> Self {
        let keys = EvalKeys::read(&device, &needs(), &mut &client.keys[..], |_| ()).unwrap();
        let evaluator = Evaluator::new(device, keys);
        evaluator.prepare_bootstrap();
        let mut taps: Vec<_> =
            TAPS.iter().map(|tap| evaluator.encode(tap, 50.0).unwrap()).collect();
        taps[0] = evaluator.expand(&taps[0], TOP);
        let bias = evaluator.encode(&[BIAS], SCALE).unwrap();
        evaluator.device().sync().unwrap();
        Self { evaluator, taps, bias }
    }

    fn evaluate(&self, x: &Ciphertext<D>) -> Ciphertext<D> {
        let Self { evaluator, taps, bias } = self;
        let shifted = evaluator.rotate(x, TOP, &[0, 1, 2]);
        let terms = shifted.iter().zip(taps).zip(0..).map(|((x, tap), step)| (x, tap, step));
        let x = evaluator.rotated_products(&[terms.collect()], TOP, true).remove(0);
        let x = evaluator.add_plain(&x, bias, TOP - 1);
        let square = evaluator.multiply(&x, &x, TOP - 1, 1 << (50 - WORKING_SCALE), true);
        // Two threads share the stream.
        let (x, [y, z]) = rayon::join(
            || evaluator.bootstrap(&square, 2, 1),
            || evaluator.bootstrap_pair([&square, &square], 2, 1),
        );
        evaluator.rotate_sum(&[(&x, 0), (&y, 1), (&z, 2)], 1, false)
    }

    fn answer(&self, query: &HostCiphertext) -> HostCiphertext {
        self.evaluator.download(&self.evaluate(&self.evaluator.upload(query)), 0).unwrap()
    }
}

fn cleartext() -> Vec<f64> {
    let convolved =
        |i: usize| (0..3).map(|tap| TAPS[tap][(i + tap) % 4] * INPUT[(i + tap) % 4]).sum::<f64>();
    (0..4).map(|i| (i..i + 3).map(|at| (convolved(at) + BIAS).powi(2)).sum()).collect()
}

fn needs() -> KeyNeeds {
    KeyNeeds {
        rotations: [(1, TOP), (2, TOP)].into(),
        relinearization: Some(TOP),
        bootstraps: [(2, 1)].into(),
        ..KeyNeeds::default()
    }
}

struct Client {
    params: Params,
    secret: SecretKey,
    keys: Vec<u8>,
    query: HostCiphertext,
}

impl Client {
    fn new(log_n: u8) -> Self {
        let bootstrap = Some(BootstrapSpec { output_level: 1, special: 5 });
        let spec = ParamSpec { log_n, top_level: TOP, special: 2, bootstrap, insecure: log_n < 16 };
        let params = Params::new(spec).unwrap();
        let secret = SecretKey::generate(&Cpu::new(&params).unwrap()).unwrap();
        let mut keys = Vec::new();
        secret.write_eval_keys(&[], &needs(), &mut keys, |_| ()).unwrap();
        let query = secret.encrypt(&INPUT, TOP, SCALE).unwrap();
        Self { params, secret, keys, query }
    }

    fn assert_right(&self, answer: &HostCiphertext) {
        let expected = Server::new(Cpu::new(&self.params).unwrap(), self).answer(&self.query);
        let [actual, expected] = [answer, &expected].map(|x| {
            let mut bytes = Vec::new();
            x.write(&self.params, &mut bytes).unwrap();
            bytes
        });
        assert!(actual == expected, "the GPU's ciphertext is not the CPU's");
        for (slot, expected) in self.secret.decrypt(answer, SCALE).into_iter().zip(cleartext()) {
            assert!((slot - expected).abs() < 1e-3, "{slot} is not {expected}");
        }
    }
}

fn check_network(log_n: u8) {
    let (mut card, client) = (Card::new("order=shuffled"), Client::new(log_n));
    let server = Server::new(Cuda::new(&client.params).unwrap(), &client);
    card.log();

    // The mock driver does nothing until the host waits, so an empty log means no wait and no copy.
    let result = server.evaluate(&server.evaluator.upload(&client.query));
    assert_eq!(card.log().0, "");
    let answer = server.evaluator.download(&result, 0).unwrap();
    let log = card.log();
    assert!(log.events("launch").len() > 100);
    assert_eq!(log.bytes("download"), client.params.ciphertext_bytes(0));
    client.assert_right(&answer);

    if log_n < 16 {
        // The first query also brought the tables of its base conversions.
        server.answer(&client.query);
        assert_eq!(card.log().bytes("upload"), client.params.ciphertext_bytes(TOP));
    }
}

#[test]
fn a_network_equals_the_cpu_and_only_its_answer_comes_back() {
    check_network(10);
}

#[test]
#[ignore = "takes half a minute; CI runs it"]
fn so_does_a_network_at_128_bit_parameters() {
    check_network(16);
}

#[test]
fn keys_and_weights_stream_through_a_card_too_small_for_them() {
    let client = Client::new(10);
    let memory = client.params.key_bytes(&needs()).unwrap().expanded / 2;
    let mut card = Card::new(&format!("memory={memory}"));
    let server = Server::new(Cuda::new(&client.params).unwrap(), &client);
    card.log();
    client.assert_right(&server.answer(&client.query));
    let log = card.log();
    assert!(!log.events("launch expand_key").is_empty());
    assert!(log.bytes("upload") > client.keys.len() as u64 / 2);
    assert_eq!(log.bytes("download"), client.params.ciphertext_bytes(0));

    // Only the first copies have no earlier launch to run beside.
    let overlaps = log.events("overlap");
    let alone = overlaps.iter().filter(|&&launches| launches == "0").count();
    assert!(overlaps.len() > 50 && 10 * alone < overlaps.len(), "{overlaps:?}");
}

#[test]
fn a_query_that_runs_out_of_memory_anywhere_leaves_the_next_one_right() {
    let (card, client) = (Card::new(""), Client::new(10));
    let server = Server::new(Cuda::new(&client.params).unwrap(), &client);
    card.set(&format!("memory={}", card.held()));
    let (device, mut ballast, mut failures) = (server.evaluator.device(), Vec::new(), 0);
    while device.sync().is_ok() {
        ballast.push(server.evaluator.upload(&client.query));
    }
    ballast.pop();
    let held = card.held();
    // Each try gets a little further, and makes some more of the tables that later ones reuse.
    let answer = (0..).find_map(|step| {
        card.set(&format!("memory={}", held + step * (200 << 10)));
        let result = server.evaluate(&server.evaluator.upload(&client.query));
        let answer = server.evaluator.download(&result, 0);
        drop(result);
        device.sync().unwrap();
        failures += usize::from(answer.is_err());
        answer.map_err(|error| assert!(error.to_string().contains("too little memory"))).ok()
    });
    assert!(failures > 10, "{failures}");
    client.assert_right(&answer.unwrap());
}
