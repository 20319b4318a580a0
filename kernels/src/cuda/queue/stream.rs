//! Everything that is asked of one card, in order.
//!
//! Arithmetic returns no errors. An allocation that fails is *lost*, and so is whatever would be
//! computed from it: those launches are dropped, and the results cannot be downloaded. Other work
//! goes on. Any other failure of the driver is kept, and ends all work.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::launch::{Access, Address, Launch};
use super::window::{Pending, Window};
use crate::cuda::driver::{Arrival, Card, Context};
use crate::cuda::error::CudaError;

/// Where an allocation that failed starts. No card has such addresses.
const NOWHERE: Address = Address(1 << 63);
/// One part in this many of the card may wait for launches that are held back.
const WINDOW_SHARE: u64 = 16;

/// Any thread may use it.
pub struct Stream {
    state: Mutex<State>,
    /// The bytes that were free on the card at the start.
    pub capacity: u64,
}

pub(super) struct State {
    pub context: Context,
    window: Window,
    allocations: BTreeMap<Address, Allocation>,
    /// How many lost buffers have not been dropped, and why the last was lost.
    lost: usize,
    shortage: CudaError,
    failure: Option<CudaError>,
}

struct Allocation {
    bytes: usize,
    lost: bool,
    /// The end of a copy into it, which no launch has waited for yet.
    arrival: Option<Arrival>,
}

impl Stream {
    /// `images` holds the kernels of each ring, with log2 of its degree.
    pub fn new(card: &Card, images: &[(u8, Arc<[u8]>)]) -> Result<Self, CudaError> {
        let mut context = Context::new(card)?;
        context.enter()?;
        let loaded = images.iter().try_for_each(|(log_n, image)| context.load(*log_n, image));
        let capacity = loaded.and_then(|()| context.free_bytes());
        context.leave();
        let capacity = capacity?;
        let state = State {
            context,
            window: Window::new((capacity / WINDOW_SHARE) as usize),
            allocations: BTreeMap::new(),
            lost: 0,
            shortage: CudaError::HostMemory,
            failure: None,
        };
        Ok(Self { state: Mutex::new(state), capacity })
    }

    /// Waits for all work so far. It fails for as long as anything that was lost is kept.
    pub fn sync(&self) -> Result<(), CudaError> {
        self.with(|state| {
            state.flush();
            state.attempt(Context::wait);
            state.outcome(state.lost > 0)
        })
    }

    /// `indirect` lists what the kernel reaches through tables, beside what its arguments name.
    pub fn launch(&self, launch: Launch, indirect: Vec<(Address, Access)>) {
        self.with(|state| state.launch(launch, indirect));
    }

    /// Runs `calls` with the context current.
    pub(super) fn with<T>(&self, calls: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let entered = state.context.enter();
        let entered = state.note(entered).is_some();
        let result = calls(&mut state);
        if entered {
            state.context.leave();
        }
        result
    }
}

impl State {
    /// Calls the driver, unless it has failed.
    pub fn attempt<T>(
        &mut self,
        call: impl FnOnce(&mut Context) -> Result<T, CudaError>,
    ) -> Option<T> {
        let outcome = self.failure.is_none().then(|| call(&mut self.context))?;
        self.note(outcome)
    }

    /// Keeps the driver's first failure.
    pub fn note<T>(&mut self, outcome: Result<T, CudaError>) -> Option<T> {
        outcome.map_err(|error| _ = self.failure.get_or_insert(error)).ok()
    }

    pub fn outcome(&self, lost: bool) -> Result<(), CudaError> {
        self.failure.clone().or_else(|| lost.then(|| self.shortage.clone())).map_or(Ok(()), Err)
    }

    pub fn allocate(&mut self, bytes: usize) -> Address {
        let allocate =
            |state: &mut Self| state.attempt(|context| context.allocate(bytes)).flatten();
        // What waits to be freed may make room. Work that is failing already need not wait for it.
        let address = allocate(self).or_else(|| {
            self.flush();
            if self.lost == 0 {
                self.attempt(Context::wait);
            }
            allocate(self)
        });
        let Some(address) = address.map(Address) else {
            // What is held now is all that the card had free for us.
            let held = self.allocations.values().map(|each| each.bytes as u64).sum();
            return self.lose(CudaError::Memory { needed: held + bytes as u64, free: held });
        };
        self.allocations.insert(address, Allocation { bytes, lost: false, arrival: None });
        address
    }

    /// The address for a buffer that could not be had.
    pub fn lose(&mut self, why: CudaError) -> Address {
        (self.lost, self.shortage) = (self.lost + 1, why);
        NOWHERE
    }

    pub fn is_lost(&self, allocation: Address) -> bool {
        self.allocations.get(&allocation).is_none_or(|allocation| allocation.lost)
    }

    /// Makes the first launch that names an allocation wait for a copy into it.
    pub fn expect(&mut self, allocation: Address, arrival: Option<Arrival>) {
        self.allocations.entry(allocation).and_modify(|allocation| allocation.arrival = arrival);
    }

    pub fn free(&mut self, allocation: Address) {
        self.lost -= usize::from(self.is_lost(allocation));
        let Some(&Allocation { bytes, .. }) = self.allocations.get(&allocation) else { return };
        if !self.window.defer_free(allocation, bytes) {
            self.release(allocation);
        }
        self.issue_while(Window::is_overfull);
    }

    pub fn flush(&mut self) {
        self.issue_while(|_| true);
    }

    fn launch(&mut self, launch: Launch, mut accesses: Vec<(Address, Access)>) {
        launch.arguments.addresses(&mut accesses);
        accesses.iter_mut().for_each(|(address, _)| *address = self.allocation_of(*address));
        accesses.sort_unstable();
        accesses.dedup();
        if accesses.iter().any(|&(allocation, _)| self.is_lost(allocation)) {
            for (written, _) in accesses.iter().filter(|(_, access)| *access == Access::Write) {
                let Some(allocation) = self.allocations.get_mut(written) else { continue };
                self.lost += usize::from(!std::mem::replace(&mut allocation.lost, true));
            }
            return;
        }
        // The launches before this one are what its copies overlap with.
        let waits = accesses.iter().any(|(each, _)| self.allocations[each].arrival.is_some());
        self.window.push(launch, &accesses, !waits);
        self.issue_while(Window::is_overfull);
    }

    fn allocation_of(&self, address: Address) -> Address {
        let below = self.allocations.range(..=address).next_back();
        let holder = below.filter(|(start, each)| address.0 - start.0 < each.bytes as u64);
        assert!(holder.is_some() || address >= NOWHERE, "a launch names memory that was freed");
        holder.map_or(NOWHERE, |(&start, _)| start)
    }

    fn issue_while(&mut self, wanted: impl Fn(&Window) -> bool) {
        while wanted(&self.window) {
            let Some(Pending { launch, allocations, frees, .. }) = self.window.pop() else {
                return;
            };
            allocations.into_iter().for_each(|allocation| self.meet(allocation));
            let Launch { kernel, threads, ref arguments, .. } = launch;
            self.attempt(|context| context.launch(kernel, launch.grid(), threads, &**arguments));
            frees.into_iter().for_each(|allocation| self.release(allocation));
        }
    }

    fn meet(&mut self, allocation: Address) {
        let arrival = self.allocations.get_mut(&allocation).and_then(|each| each.arrival.take());
        let outcome = arrival.map_or(Ok(()), |arrival| self.context.meet(arrival));
        self.note(outcome);
    }

    /// Gives memory back to the driver, even after a failure.
    fn release(&mut self, allocation: Address) {
        self.meet(allocation);
        self.allocations.remove(&allocation);
        let outcome = self.context.free(allocation.0);
        self.note(outcome);
    }
}

impl Drop for Stream {
    /// Pending launches hold the last allocations, and the pool goes only once those are freed.
    fn drop(&mut self) {
        self.with(State::flush);
    }
}
