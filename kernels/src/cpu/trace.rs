//! Records the tasks of a run on one thread, and predicts its time on many.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::time::Instant;

/// Nanoseconds for an idle thread to take a task, or to hear that the last of a loop is done.
const HAND_OVER: u64 = 2000;

/// A stretch of work with no parallel loop in it.
#[derive(Clone, Default)]
struct Strand {
    nanoseconds: u64,
    /// The strands that wait for this one: the tasks of a loop, or what follows a loop.
    next: Range<u32>,
    /// How many strands this one waits for.
    waits: u32,
}

struct Recorder {
    strands: Vec<Strand>,
    current: usize,
    since: Instant,
}

thread_local!(static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) });

impl Recorder {
    /// Ends the current strand, and starts the one that was recorded as `following`.
    fn turn(&mut self, next: Range<usize>, following: usize) {
        let (now, strand) = (Instant::now(), &mut self.strands[self.current]);
        strand.nanoseconds = (now - self.since).as_nanos() as u64;
        strand.next = next.start as u32..next.end as u32;
        self.strands[next].iter_mut().for_each(|strand| strand.waits += 1);
        (self.current, self.since) = (following, now);
    }
}

fn with_recorder<T>(step: impl FnOnce(&mut Recorder) -> T) -> T {
    RECORDER.with_borrow_mut(|recorder| step(recorder.as_mut().expect("a trace is being recorded")))
}

pub(super) fn is_recording() -> bool {
    RECORDER.with_borrow(Option::is_some)
}

/// Runs the tasks of a parallel loop in turn, and times each.
pub(super) fn fork(count: usize, task: &dyn Fn(usize)) {
    let first = with_recorder(|recorder| {
        let first = recorder.strands.len();
        recorder.strands.resize(first + count + 1, Strand::default());
        recorder.turn(first..first + count, first);
        first
    });
    for index in 0..count {
        task(index);
        with_recorder(|recorder| {
            recorder.turn(first + count..first + count + 1, first + index + 1)
        });
    }
}

/// The tasks of a run, with their times and the order that they must keep.
pub struct Trace(Vec<Strand>);

impl Trace {
    /// Runs `work` on this thread. What it hands to other threads counts as serial, so call this
    /// from within a pool of one.
    pub fn record<T>(work: impl FnOnce() -> T) -> (T, Self) {
        let strands = vec![Strand::default()];
        RECORDER.set(Some(Recorder { strands, current: 0, since: Instant::now() }));
        let result = work();
        with_recorder(|recorder| recorder.turn(0..0, 0));
        (result, Self(RECORDER.take().map(|recorder| recorder.strands).unwrap_or_default()))
    }

    /// Keeps the shorter time of each task, from another trace of the same work. An interruption
    /// would otherwise pass for a long task that every other core waits for.
    pub fn merge(&mut self, other: &Self) {
        assert_eq!(self.0.len(), other.0.len(), "the traces are of different work");
        for (strand, other) in self.0.iter_mut().zip(&other.0) {
            strand.nanoseconds = strand.nanoseconds.min(other.nanoseconds);
        }
    }

    /// How many stretches of work were timed.
    pub fn strands(&self) -> usize {
        self.0.len()
    }

    /// The predicted time on `cores`, if an idle one always takes the oldest task that is ready,
    /// and each task takes as long as it did alone. So it ignores the limits of memory.
    pub fn seconds(&self, cores: usize) -> f64 {
        let mut waits: Vec<u32> = self.0.iter().map(|strand| strand.waits).collect();
        let (mut ready, mut running) = (BinaryHeap::from([Reverse(0)]), BinaryHeap::new());
        let mut now = 0;
        loop {
            let starved = cores > 1 && running.len() + ready.len() < cores;
            while running.len() < cores
                && let Some(Reverse(index)) = ready.pop()
            {
                let Strand { nanoseconds, next, .. } = &self.0[index as usize];
                // Tasks spread by halves, and only to threads that have nothing else to do.
                let steps = if starved { next.len().next_power_of_two().ilog2().max(1) } else { 0 };
                running.push(Reverse((now + nanoseconds + HAND_OVER * u64::from(steps), index)));
            }
            let Some(Reverse((end, index))) = running.pop() else { return now as f64 * 1e-9 };
            now = end;
            for next in self.0[index as usize].next.clone() {
                waits[next as usize] -= 1;
                ready.extend((waits[next as usize] == 0).then_some(Reverse(next)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_loops_keep_their_order() {
        let ((), mut trace) = Trace::record(|| fork(2, &|_| fork(3, &|_| {})));
        // The start and end of the run and of each outer task, and six inner tasks.
        assert_eq!(trace.strands(), 12);
        trace.0.iter_mut().for_each(|strand| strand.nanoseconds = 1_000_000_000);
        assert_eq!([1, 2, 6, 64].map(|cores| trace.seconds(cores).round()), [12.0, 8.0, 5.0, 5.0]);
    }
}
