//! The noise model and the noisy simulator, against the noise that CKKS really has.

use std::sync::Arc;

use hyphen_kernels::{
    BOOTSTRAP_INPUT_LEVEL, BootstrapSpec, Ciphertext, Cpu, Device, EvalKeys, Evaluator, KeyNeeds,
    ParamSpec, Params, SecretKey, WORKING_SCALE,
};
use hyphen_plans::noise;
use hyphen_runtime::{Answer, Client, Input, Options, Query, Server, Simulator};

use crate::fixture::{Fixture, floats};
use crate::three_rings;

const LEVEL: u8 = 5;

#[track_caller]
fn assert_variance(what: &str, errors: impl IntoIterator<Item = f64>, predicted: f64) {
    let ratio = mean_square(errors) / predicted;
    println!("{what}: {ratio:.2} times the predicted variance");
    assert!((0.5..2.0).contains(&ratio), "{what} has {ratio} times the predicted variance");
}

fn mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<_> = values.into_iter().map(|value| value * value).collect();
    squares.iter().sum::<f64>() / squares.len() as f64
}

fn wave(length: usize, amplitude: f64) -> Vec<f64> {
    (0..length).map(|slot| amplitude * ((slot * slot) as f64).sin()).collect()
}

/// One ring's client and server.
struct Party {
    secret: SecretKey,
    evaluator: Evaluator<Cpu>,
}

impl Party {
    /// `needs` gives each ring's keys.
    fn all(specs: &[ParamSpec], needs: impl Fn(usize) -> KeyNeeds) -> Vec<Self> {
        let rings = Params::of_rings(specs).unwrap();
        let cpus: Vec<_> = rings.iter().map(|params| Cpu::new(params).unwrap()).collect();
        let secrets: Vec<_> = cpus.iter().map(|cpu| SecretKey::generate(cpu).unwrap()).collect();
        let evaluator = |(ring, cpu): (usize, Cpu)| {
            let keys = EvalKeys::generate_among(&cpu, &secrets, &needs(ring), |_| {}).unwrap();
            Evaluator::new(cpu, keys)
        };
        let evaluators: Vec<_> = cpus.into_iter().enumerate().map(evaluator).collect();
        secrets
            .into_iter()
            .zip(evaluators)
            .map(|(secret, evaluator)| Self { secret, evaluator })
            .collect()
    }

    fn encrypt(&self, slots: &[f64], level: u8, log_scale: u8) -> Ciphertext<Cpu> {
        self.evaluator.upload(&self.secret.encrypt(slots, level, log_scale.into()).unwrap())
    }

    /// The error of each slot, where one period of them should be `expected`.
    fn errors(&self, x: &Ciphertext<Cpu>, expected: &[f64], log_scale: u8) -> Vec<f64> {
        let lowest = self.evaluator.download(x, x.level().min(1)).unwrap();
        let slots = self.secret.decrypt(&lowest, log_scale.into());
        slots
            .iter()
            .zip(expected.iter().cycle())
            .map(|(found, expected)| found - expected)
            .collect()
    }
}

fn spec(log_n: u8, special: u8) -> ParamSpec {
    ParamSpec { log_n, top_level: LEVEL, special, bootstrap: None, insecure: true }
}

#[test]
fn rescales_key_switches_and_encodings() {
    for (log_n, special) in [(11, 1), (12, 2), (13, 4), (12, 7)] {
        let needs = |_| KeyNeeds { rotations: [(1, LEVEL)].into(), ..KeyNeeds::default() };
        let party = Party::all(&[spec(log_n, special)], needs).remove(0);
        let (evaluator, zero) = (&party.evaluator, party.encrypt(&[0.0], LEVEL, 0));
        let errors = |x: &Ciphertext<Cpu>| party.errors(x, &[0.0], 0);
        assert_variance(
            "a rescale",
            errors(&evaluator.rescale(&zero, LEVEL)),
            noise::rounding(log_n),
        );
        let public = party.secret.public_key(LEVEL).unwrap().encrypt(&[0.0], 0.0).unwrap();
        assert_variance("a public key", errors(&evaluator.upload(&public)), noise::rounding(log_n));
        let rotated = evaluator.rotate(&zero, LEVEL, &[1]).remove(0);
        assert_variance("a rotation", errors(&rotated), noise::key_switch(log_n, LEVEL, special));

        let (one, weights) =
            (party.encrypt(&[1.0], 1, 40), wave(evaluator.device().params().slots(), 1.0));
        let plain = evaluator.encode(&weights, 20.0).unwrap();
        let product = evaluator.products(&[vec![(&one, &plain)]], 1, false).remove(0);
        let predicted = noise::at_scale(noise::encoding(log_n - 1), 20);
        assert_variance("an encoding", party.errors(&product, &weights, 60), predicted);
    }
}

#[test]
fn changes_of_ring_repeat_or_average_and_add_only_rounding() {
    let changes = |ring: usize| [([11, 13][ring], LEVEL)].into();
    let needs = |ring| KeyNeeds { changes_from: changes(ring), ..KeyNeeds::default() };
    let rings = Party::all(&[spec(13, 2), spec(11, 3)], needs);
    let (large, small) = (wave(4096, 1.0), wave(1024, 1.0));
    let means: Vec<f64> =
        (0..1024).map(|slot| large[slot..].iter().step_by(1024).sum::<f64>() / 4.0).collect();
    for (from, to, log_n, slots, expected) in
        [(0, 1, 11, &large, &means), (1, 0, 13, &small, &small)]
    {
        let (from, to) = (&rings[from], &rings[to]);
        let x = from.encrypt(slots, LEVEL, 28);
        let x = to.evaluator.change_ring(&from.evaluator, &x, LEVEL).unwrap();
        let predicted = noise::at_scale(noise::rounding(log_n), 28);
        assert_variance("a change of ring", to.errors(&x, expected, 28), predicted);
    }
}

fn check_bootstrap(log_n: u8) {
    let bootstrap = Some(BootstrapSpec { output_level: 1, special: 7 });
    let needs = |_| KeyNeeds { bootstraps: [(log_n - 1, 1)].into(), ..KeyNeeds::default() };
    let party = Party::all(&[ParamSpec { bootstrap, ..spec(log_n, 2) }], needs).remove(0);
    let (random, whole) = (noise::bootstrap_random(log_n), noise::bootstrap(log_n));
    // Values as small as the first are hardly distorted.
    for (amplitude, scale, own) in
        [(0.01, 36, random), (1.0, 36, whole), (1.0, 30, whole), (1.0, 24, whole)]
    {
        let slots = wave(1 << (log_n - 1), amplitude);
        let x = party.encrypt(&slots, BOOTSTRAP_INPUT_LEVEL, WORKING_SCALE);
        let x = party.evaluator.bootstrap_to_scale(&x, None, log_n - 1, 1, scale).remove(0);
        let predicted = own + noise::at_scale(noise::rounding(log_n), scale);
        assert_variance("a bootstrap", party.errors(&x, &slots, scale), predicted);
    }
}

#[test]
fn bootstraps() {
    [11, 13, 16].into_iter().for_each(check_bootstrap);
}

#[test]
fn the_simulators_noise_is_as_large_as_encryptions() {
    let plan = Arc::new(three_rings::at_scale(24));
    let turned = |turn| [&three_rings::sample()[turn..], &three_rings::sample()[..turn]].concat();
    let samples: Vec<_> = (0..16).map(turned).collect();
    let variance = |outputs: Vec<Vec<f32>>| {
        let expected = samples.iter().flat_map(|sample| three_rings::reference(sample));
        mean_square(outputs.concat().iter().zip(expected).map(|(a, b)| f64::from(a - b)))
    };
    let simulate = |simulator: Simulator| {
        let runs = simulator.run_batch(&samples).into_iter();
        variance(runs.map(|run| run.unwrap().prediction.outputs.remove(0)).collect())
    };

    let client = Client::allowing_insecure(plan.interface.clone()).unwrap();
    let [mut keys, mut query, mut answer] = [const { Vec::new() }; 3];
    let secret = client.keygen(&mut keys, &mut ()).unwrap();
    let inputs: Vec<_> = samples.iter().map(|sample| Input::new("", sample.clone())).collect();
    client.encrypt(&client.public_key(&secret).unwrap(), &inputs, &mut query, &mut ()).unwrap();
    let keys = hyphen_runtime::EvalKeys::new(&keys[..]).unwrap();
    let server = Server::new(plan.clone(), keys, Options::default(), &mut ()).unwrap();
    server.evaluate(Query::new(&query[..]).unwrap(), &mut answer, &mut ()).unwrap();
    let outcomes = client.decrypt(&secret, Answer::new(&answer[..]).unwrap()).unwrap().into_iter();
    let encrypted = variance(outcomes.map(|each| each.result.unwrap().outputs.remove(0)).collect());

    let ratio = simulate(Simulator::with_noise(&plan, None).unwrap()) / encrypted;
    println!("the simulator has {ratio:.2} times the variance");
    assert!((0.4..2.5).contains(&ratio), "{ratio}");
    assert!(simulate(Simulator::new(&plan).unwrap()) < encrypted / 10.0);
}

#[test]
fn the_command_adds_the_same_noise_each_time() {
    let fixture = Fixture::new(&three_rings::at_scale(24));
    fixture.write_array::<16>("x.npy", &[three_rings::sample().try_into().unwrap()]);
    let output = |options| {
        let finished = fixture.succeeds(&format!("plan.bin x.npy --simulate --json {options}"));
        floats(&finished.json()["results"][0]["output"])
    };
    let noisy = output("--noise");
    three_rings::assert_right(&noisy, 1e-3);
    assert!(noisy == output("--noise --threads 1") && noisy != output(""));
    assert_eq!(fixture.run("plan.bin x.npy --noise").status, 2);
}
