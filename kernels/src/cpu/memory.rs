//! Huge pages, and a pool of limbs cut from them. Touching fresh memory costs more than most
//! kernels do, so limbs are reused.

#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;
use zeroize::Zeroize;

const HUGE_PAGE: usize = 2 << 20;
const SLAB_BYTES: usize = 16 * HUGE_PAGE;
/// Words between limbs, so that the same index in each falls in a different cache set.
/// Short limbs take fewer, but always an odd number of cache lines.
const STAGGER: usize = 8 * 11;
/// Threads beyond this many share free lists.
const SHELVES: usize = 64;

/// Zeroed memory straight from the operating system, in huge pages where it has them.
pub struct Pages {
    map: MmapMut,
    start: usize,
    bytes: usize,
}

impl Pages {
    pub fn new(bytes: usize) -> Self {
        let Ok(map) = MmapMut::map_anon(bytes + HUGE_PAGE) else {
            handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<u8>()))
        };
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        // A refusal only costs speed.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, start, bytes);
        Self { map, start, bytes }
    }
}

impl Deref for Pages {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map[self.start..][..self.bytes]
    }
}

impl DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.map[self.start..][..self.bytes]
    }
}

/// The only pointer to a stretch of a slab.
struct Slot(NonNull<u64>);

// SAFETY: a slot is unique, like a box, and points to plain words.
unsafe impl Send for Slot {}
// SAFETY: as above; shared access only reads.
unsafe impl Sync for Slot {}

/// Limbs of one size. All are alike, so the pool never grows past the most that were live at once.
pub struct Pool {
    words: usize,
    /// Free limbs by thread, which is likely to have its last ones in its cache.
    shelves: [Mutex<Vec<Slot>>; SHELVES],
    /// The slabs, and the limbs of the last one that have never been touched.
    fresh: Mutex<(Vec<Pages>, Vec<Slot>)>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lends this thread's scratch space, aligned to a cache line. `work` must start no tasks.
pub fn with_scratch(words: usize, work: impl FnOnce(&mut [u64])) {
    thread_local!(static SCRATCH: RefCell<Vec<u64>> = RefCell::default());
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.resize(scratch.len().max(words + 7), 0);
        let start = scratch.as_ptr().addr().wrapping_neg() % 64 / 8;
        work(&mut scratch[start..][..words]);
    });
}

fn own_shelf() -> usize {
    rayon::current_thread_index().unwrap_or(0) % SHELVES
}

impl Pool {
    pub fn new(words: usize) -> Arc<Self> {
        Arc::new(Self {
            words,
            shelves: [const { Mutex::new(Vec::new()) }; SHELVES],
            fresh: Mutex::default(),
        })
    }

    /// A limb with arbitrary contents.
    pub fn take(self: &Arc<Self>) -> Limb {
        let own = own_shelf();
        let used = (0..SHELVES).find_map(|i| lock(&self.shelves[(own + i) % SHELVES]).pop());
        Limb { slot: used.unwrap_or_else(|| self.take_fresh()), pool: Arc::clone(self) }
    }

    fn take_fresh(&self) -> Slot {
        let (slabs, slots) = &mut *lock(&self.fresh);
        loop {
            if let Some(slot) = slots.pop() {
                return slot;
            }
            let mut slab = Pages::new(SLAB_BYTES);
            let limbs = bytemuck::cast_slice_mut::<u8, u64>(&mut slab)
                .chunks_exact_mut(self.words + STAGGER.min((self.words / 16) | 8));
            slots.extend(limbs.rev().map(|limb| Slot(NonNull::from(limb).cast())));
            slabs.push(slab);
        }
    }
}

/// Words from a pool, which takes them back on drop.
pub struct Limb {
    slot: Slot,
    pool: Arc<Pool>,
}

impl Deref for Limb {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        // SAFETY: the slot is ours alone and this long, and the pool keeps its slab mapped.
        unsafe { std::slice::from_raw_parts(self.slot.0.as_ptr(), self.pool.words) }
    }
}

impl DerefMut for Limb {
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as for `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.slot.0.as_ptr(), self.pool.words) }
    }
}

impl Zeroize for Limb {
    fn zeroize(&mut self) {
        self.fill(0);
        // A volatile store for each word would take as long as a key product.
        std::hint::black_box(&mut **self);
    }
}

impl Drop for Limb {
    fn drop(&mut self) {
        lock(&self.pool.shelves[own_shelf()]).push(Slot(self.slot.0));
    }
}
