//! Bootstrapping.

#![allow(dead_code)]

mod shape;

use std::marker::PhantomData;

pub use shape::{BOOTSTRAP_INPUT_LEVEL, bootstrap_depth};

use crate::device::KeyShape;
use crate::params::{KeyKind, Secret};
use crate::{Error, KeyNeeds, ParamSpec, Params};

/// The largest key of each family that a bootstrap uses.
pub(crate) fn key_shapes(_: &ParamSpec) -> Result<Vec<(KeyShape, Secret)>, Error> {
    Ok(Vec::new())
}

/// The keys that the bootstraps in `needs` use.
pub(crate) fn keys(_: &Params, _: &KeyNeeds) -> Result<Vec<(KeyKind, KeyShape)>, Error> {
    Ok(Vec::new())
}

/// What an evaluator keeps between bootstraps.
pub(crate) struct Cache<D>(PhantomData<D>);

impl<D> Default for Cache<D> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

/// The message of one lift key.
pub(crate) fn lift_message(_: &Params, _: &[i8], _: u8) -> zeroize::Zeroizing<Vec<i64>> {
    unreachable!("no lift key is listed")
}
