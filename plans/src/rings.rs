//! A plan's rings: their parameters, their security, and which ciphertexts are in which.

use hyphen_kernels::{Error, KeyBytes, Params, Ring};

use crate::Plan;
use crate::interface::Interface;

#[doc(hidden)]
impl Interface {
    /// The checked parameters of each ring, in the order of `rings`.
    pub fn params(&self) -> Result<Vec<Params>, Error> {
        Params::of_rings(&Ring::specs(&self.rings))
    }

    /// The size of the evaluation keys of all rings.
    pub fn key_bytes(&self) -> Result<KeyBytes, Error> {
        Ring::key_bytes(&self.rings)
    }

    /// The security of the weakest key: 128, or 0 if nothing is claimed.
    pub fn security_bits(&self) -> u32 {
        self.params().iter().flatten().map(Params::security_bits).min().unwrap_or(0)
    }

    /// Whether any ring is exempt from the 128-bit limit.
    pub fn allows_insecure(&self) -> bool {
        self.rings.iter().any(|ring| ring.params.insecure)
    }

    /// The ring of degree `2^log_n`, if there is one.
    pub fn ring(&self, log_n: u8) -> Option<&Ring> {
        self.rings.iter().find(|ring| ring.params.log_n == log_n)
    }

    /// Its place in `rings`, for a degree that the verifier has passed.
    pub fn ring_index(&self, log_n: u8) -> usize {
        self.rings.partition_point(|ring| ring.params.log_n > log_n)
    }

    /// The place in `rings` of the query's ring.
    pub fn query_ring(&self) -> usize {
        self.ring_index(self.input.packed.layout.log_n())
    }

    /// log2 of the degree of each ciphertext in an answer: the tensors' in turn, then the guard's.
    pub fn answer_degrees(&self) -> Vec<u8> {
        let layouts = self.tensors.iter().map(|tensor| &tensor.layout);
        let degrees = layouts.flat_map(|layout| vec![layout.log_n(); layout.ciphertexts().len()]);
        degrees.chain(self.guard.map(|guard| guard.log_n)).collect()
    }

    /// The place in `rings` of the ring of each of those.
    pub fn answer_rings(&self) -> Vec<usize> {
        self.answer_degrees().into_iter().map(|log_n| self.ring_index(log_n)).collect()
    }

    /// log2 of the scale of each of those.
    pub fn answer_scales(&self) -> Vec<u8> {
        let tensors = self.tensors.iter();
        let scales =
            tensors.flat_map(|tensor| vec![tensor.scale; tensor.layout.ciphertexts().len()]);
        scales.chain(self.guard.map(|guard| guard.scale)).collect()
    }

    /// The stored size of one group's query under a secret key, and of its answer.
    pub fn group_bytes(&self) -> Result<[u64; 2], Error> {
        let (params, input) = (self.params()?, &self.input);
        let query = params[self.query_ring()].stored_ciphertext_bytes(input.level, true);
        let answer = self.answer_rings().into_iter();
        let answer = answer.map(|ring| params[ring].stored_ciphertext_bytes(0, false));
        Ok([query * input.packed.layout.ciphertexts().len() as u64, answer.sum()])
    }
}

#[doc(hidden)]
impl Plan {
    /// Makes each ring ask for exactly the keys that the program uses in it.
    pub fn update_key_needs(&mut self) {
        for ring in &mut self.interface.rings {
            ring.keys = self.program.key_needs(ring.params.log_n);
        }
    }
}
