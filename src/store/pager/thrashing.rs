//! Tells when a thread does little but miss windows at random.
//!
//! That goes a thousand times slower than RAM, and no choice of windows helps. A burst is borne.

use std::cell::Cell;

/// The work, in nanoseconds, that pays for one miss out of order. It is a fraction of the cost.
const PRICE: u64 = 30_000;
/// What the system may take to deliver a signal and return from it, which is no work.
const SIGNAL: u64 = 20_000;

thread_local! {
    /// The work that the thread owes, and its clock when it last went back to work.
    static ACCOUNT: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

/// The processor time of this thread, in nanoseconds.
fn clock() -> u64 {
    // SAFETY: zeros are a valid time, and the call only fills it in.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        time
    };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// While it exists, the thread's time does not count as work.
pub(super) struct Pause(u64);

impl Pause {
    pub(super) fn begin() -> Self {
        let (debt, resumed) = ACCOUNT.get();
        Self(debt.saturating_sub(clock().saturating_sub(resumed + SIGNAL)))
    }

    /// Counts a miss out of order. True if more than `limit` are unpaid, which are then forgiven.
    pub(super) fn is_one_too_many(&mut self, limit: u64) -> bool {
        self.0 += PRICE;
        let is_over = self.0 > limit * PRICE;
        if is_over {
            self.0 = 0;
        }
        is_over
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        ACCOUNT.set((self.0, clock()));
    }
}
