//! One launch of a kernel: a list of jobs, which may grow until it is issued.

use std::any::Any;

use crate::cuda::driver::KernelName;

/// A launch with this many blocks fills the largest card several times over. More jobs would only
/// push its results out of the cache before the next launch reads them.
const ENOUGH_BLOCKS: usize = 2048;

/// An address on the card that a kernel reads, or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Address(pub u64);

/// An address that a kernel writes, and may read too.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Out(pub Address);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    Write,
}

/// A kernel's one parameter.
pub trait Arguments: Any + Send {
    /// The grid, given the blocks of one job along its other two axes.
    fn grid(&self, blocks: [usize; 2]) -> [usize; 3];

    /// Lists every address in the jobs.
    fn addresses(&self, found: &mut Vec<(Address, Access)>);

    /// Adds the jobs of `other`, if they are of the same kind and basis and there is room.
    fn absorb(&mut self, other: &dyn Any) -> bool;
}

pub struct Launch {
    pub kernel: KernelName,
    /// For each job.
    pub blocks: [usize; 2],
    pub threads: usize,
    pub arguments: Box<dyn Arguments>,
}

impl Launch {
    pub fn grid(&self) -> [usize; 3] {
        self.arguments.grid(self.blocks)
    }

    /// Takes on the jobs of a launch that is independent of this one, if that is possible and useful.
    pub fn absorb(&mut self, other: &Self) -> bool {
        (self.kernel, self.blocks, self.threads) == (other.kernel, other.blocks, other.threads)
            && self.grid().iter().product::<usize>() < ENOUGH_BLOCKS
            && self.arguments.absorb(&*other.arguments)
    }
}
