//! A ChaCha20 stream for each secret polynomial, keyed by the operating system.
//!
//! Moves and register spills copy the key around the stack, where no destructor reaches. So the
//! generator lives in a frame of its own, and that whole stretch of stack is wiped afterwards.

use std::hint::black_box;

use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use zeroize::Zeroize;

use crate::Error;

/// 32 KiB: several times what a generator and its user take.
const WIPED_WORDS: usize = 4096;

type Key = [u8; 32];

/// Lets `draw` use a fresh generator. What `draw` keeps on the stack is wiped too.
pub(super) fn with_generator<T>(draw: impl FnOnce(&mut ChaCha20Rng) -> T) -> Result<T, Error> {
    let drawn = keyed(|key| getrandom::fill(key).map_err(Error::Randomness), draw);
    wipe_stack();
    drawn
}

#[inline(never)]
fn keyed<T>(
    fill: impl FnOnce(&mut Key) -> Result<(), Error>,
    draw: impl FnOnce(&mut ChaCha20Rng) -> T,
) -> Result<T, Error> {
    let mut key = Key::default();
    fill(&mut key)?;
    Ok(draw(&mut ChaCha20Rng::from_seed(key)))
}

#[inline(never)]
fn wipe_stack() {
    let mut words = [0u64; WIPED_WORDS];
    words.zeroize();
    black_box(&words);
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::unix::fs::FileExt;

    use rand::RngCore;

    use super::*;

    /// Runs `work` well below the frames that the search itself uses.
    #[inline(never)]
    fn deep(work: impl FnOnce()) {
        let padding = black_box([0u8; 16 << 10]);
        work();
        black_box(&padding);
    }

    /// Whether half of the key of the generator in `work` lies on this thread's stack afterwards.
    fn leaves_its_key(work: impl FnOnce(&mut Vec<u8>)) -> bool {
        let (mut key, mut stack) = (Vec::new(), vec![0; 96 << 10]);
        let memory = std::fs::File::open("/proc/self/mem").unwrap();
        deep(|| work(&mut key));
        memory.read_exact_at(&mut stack, (&raw const key).addr() as u64 - (96 << 10)).unwrap();
        key.chunks(16).any(|half| stack.windows(16).any(|bytes| bytes == half))
    }

    #[test]
    fn the_key_is_gone_from_the_stack() {
        let draw = |key: &mut Vec<u8>, random: &mut ChaCha20Rng| {
            key.extend(random.get_seed());
            black_box(random.next_u64());
        };
        assert!(!leaves_its_key(|key| with_generator(|random| draw(key, random)).unwrap()));
        let fill = |key: &mut Key| getrandom::fill(key).map_err(Error::Randomness);
        assert!(leaves_its_key(|key| keyed(fill, |random| draw(key, random)).unwrap()));
    }
}
