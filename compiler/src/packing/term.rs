//! The unit of work of a linear layer.

/// One plaintext product: ciphertext `source`, rotated by `baby`, is multiplied by a diagonal,
/// rotated by `giant`, and added to ciphertext `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    pub target: u32,
    pub giant: u32,
    pub source: u32,
    pub baby: u32,
}

/// The items in order, each once.
pub fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
