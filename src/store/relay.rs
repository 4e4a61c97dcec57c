//! Threads that fill one slice from left to right, and read what is finished.
//!
//! Each thread takes the next *leg* of the slice. Legs may end in any order, and the finished prefix
//! grows over those that are complete. It ends for good inside the first leg that is not.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How often a waiting thread looks before it lets others run.
const SPINS: u32 = 200;

pub(crate) struct Relay<'a, T> {
    data: *mut T,
    len: usize,
    /// No leg reaches below this.
    finished: AtomicUsize,
    /// `finished` will not pass this.
    limit: AtomicUsize,
    legs: Mutex<Legs>,
    slice: PhantomData<&'a mut [T]>,
}

struct Legs {
    /// Where the next begins.
    next: usize,
    /// The end of each that is not yet in the prefix, and whether it is over.
    open: VecDeque<(usize, bool)>,
}

// SAFETY: the relay stands for a `&mut [T]`, and hands its elements to threads alone or shared.
unsafe impl<T: Send + Sync> Sync for Relay<'_, T> {}

impl<'a, T> Relay<'a, T> {
    /// The first `finished` elements count as finished.
    pub(crate) fn new(slice: &'a mut [T], finished: usize) -> Self {
        assert!(finished <= slice.len());
        Self {
            data: slice.as_mut_ptr(),
            len: slice.len(),
            finished: AtomicUsize::new(finished),
            limit: AtomicUsize::new(slice.len()),
            legs: Mutex::new(Legs {
                next: finished,
                open: VecDeque::new(),
            }),
            slice: PhantomData,
        }
    }

    fn legs(&self) -> MutexGuard<'_, Legs> {
        self.legs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next leg, if there is one. `end` says where a leg ends, given its start.
    pub(crate) fn take(&self, end: impl FnOnce(usize) -> usize) -> Option<Leg<'_, 'a, T>> {
        let mut legs = self.legs();
        let start = Some(legs.next).filter(|&start| start < self.limit.load(Relaxed))?;
        let end = end(start).clamp(start + 1, self.len);
        legs.next = end;
        legs.open.push_back((end, false));
        Some(Leg {
            relay: self,
            range: start..end,
            filled: 0,
        })
    }

    /// Gives out no more legs. Those that are out may still be completed.
    pub(crate) fn close(&self) {
        self.limit.fetch_min(self.legs().next, Relaxed);
    }

    /// The elements that are finished.
    #[inline]
    pub(crate) fn finished(&self) -> &[T] {
        // SAFETY: every leg that held one of these has been dropped, and none will hold them again.
        // The load synchronises with the store after the last write.
        unsafe { std::slice::from_raw_parts(self.data, self.finished.load(Acquire)) }
    }

    /// Waits until `count` elements are finished, unless they never will be. A thread must not wait
    /// for its own leg or a later one.
    pub(crate) fn wait_for(&self, count: usize) -> Option<&[T]> {
        let mut spins = 0;
        while self.finished().len() < count {
            if self.limit.load(Relaxed) < count {
                return None;
            } else if spins < SPINS {
                spins += 1;
                std::hint::spin_loop();
            } else {
                std::thread::yield_now();
            }
        }
        Some(self.finished())
    }
}

/// One thread's part of the slice. It is over when it is dropped.
pub(crate) struct Leg<'r, 'a, T> {
    relay: &'r Relay<'a, T>,
    range: Range<usize>,
    /// How many of its first elements count as finished then.
    pub(crate) filled: usize,
}

impl<T> Leg<'_, '_, T> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    #[inline]
    pub(crate) fn elements(&mut self) -> &mut [T] {
        // SAFETY: legs lie in the slice and do not overlap, and the prefix ends before this one.
        unsafe {
            std::slice::from_raw_parts_mut(self.relay.data.add(self.range.start), self.range.len())
        }
    }
}

impl<T> Drop for Leg<'_, '_, T> {
    fn drop(&mut self) {
        let (relay, mut legs) = (self.relay, self.relay.legs());
        if self.filled < self.range.len() {
            relay
                .limit
                .fetch_min(self.range.start + self.filled, Relaxed);
        }
        let own = legs.open.partition_point(|&(end, _)| end < self.range.end);
        legs.open[own].1 = true;
        while let Some(&(end, true)) = legs.open.front() {
            legs.open.pop_front();
            relay
                .finished
                .store(end.min(relay.limit.load(Relaxed)), Release);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefix_grows_over_complete_legs_only() {
        let mut slice = [0; 10];
        let relay = Relay::new(&mut slice, 1);
        let [mut a, mut b, mut c] = [(); 3].map(|()| relay.take(|start| start + 2).unwrap());
        b.elements()[0] = 7;
        (a.filled, b.filled, c.filled) = (2, 1, 2);
        drop((c, b));
        assert_eq!(relay.finished().len(), 1);
        assert!(relay.wait_for(5).is_none() && relay.take(|start| start + 2).is_none());
        drop(a);
        assert_eq!(relay.wait_for(4).unwrap(), [0, 0, 0, 7]);
    }
}
