//! Keeps mapped files from filling the resident set of a process that has no pager.
//!
//! The system leaves a page of a mapped file in a process once it has been touched. When large
//! files are mapped, a thread watches the resident set and unmaps all their pages whenever it
//! exceeds the budget. The pages stay in the system's cache, so no data moves. If the work keeps
//! coming back for the same pages and spends most of its time on that, the thread allows more.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use rustix::mm::{Advice, madvise};

/// Maps smaller than this are not watched.
const MIN_MAP_BYTES: usize = 1 << 20;
/// Mapped pages may always take this much, or a quarter of the budget.
const MIN_ALLOWANCE: usize = 8 << 20;
const PAUSE: Duration = Duration::from_millis(5);
/// How often the cost of unmapping is judged.
const REVIEW: Duration = Duration::from_millis(250);

/// The address and length of each watched map.
static MAPS: Mutex<Vec<(usize, usize)>> = Mutex::new(Vec::new());

fn maps() -> MutexGuard<'static, Vec<(usize, usize)>> {
    MAPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While it exists, the pages of a map may be taken out of the resident set.
pub(super) struct Watch(Option<usize>);

impl Watch {
    /// # Safety
    ///
    /// `map` must be the whole of a shared map of a file, and must outlive the watch.
    pub(super) unsafe fn new(map: &[u8]) -> Self {
        let large = cfg!(target_os = "linux") && map.len() >= MIN_MAP_BYTES;
        let address = large.then(|| map.as_ptr().expose_provenance());
        maps().extend(address.map(|address| (address, map.len())));
        Self(address)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Some(address) = self.0 {
            maps().retain(|map| map.0 != address);
        }
    }
}

/// The length of all watched maps together.
pub(super) fn mapped_bytes() -> usize {
    maps().iter().map(|map| map.1).sum()
}

/// Starts a thread that keeps to `budget` for as long as `owner` lives. Without it, the work only
/// takes more of the memory that the system could reclaim anyway, so failure is not reported.
pub(super) fn start<T: Send + Sync + 'static>(budget: usize, owner: Weak<T>) {
    let work = move || {
        let statm = File::open("/proc/self/statm").ok()?;
        let mut patience = Patience::default();
        let (mut reviewed, mut before) = (Instant::now(), cpu_ticks()?);
        while owner.strong_count() > 0 {
            let (private, shared) = resident(&statm)?;
            let floor = (budget / 4).max(MIN_ALLOWANCE);
            let allowance = budget.saturating_sub(private).max(floor);
            if shared > allowance + patience.extra {
                sweep();
                patience.swept += shared.saturating_sub(resident(&statm)?.1);
            }
            if reviewed.elapsed() >= REVIEW {
                let now = cpu_ticks()?;
                let (user, system) = (now.0 - before.0, now.1 - before.1);
                patience.review(user, system, allowance, mapped_bytes());
                (reviewed, before) = (Instant::now(), now);
            }
            std::thread::sleep(PAUSE);
        }
        Some(())
    };
    let _ = std::thread::Builder::new().stack_size(64 << 10).spawn(work);
}

fn sweep() {
    // The lock keeps every watch, and so every map, alive meanwhile.
    for &(address, length) in maps().iter() {
        let start = std::ptr::with_exposed_provenance_mut(address);
        // SAFETY: the range is a shared map of a file, whose content is in the file's cache and
        // is the same when it is next touched.
        let _ = unsafe { madvise(start, length, DISCARD) };
    }
}

#[cfg(target_os = "linux")]
const DISCARD: Advice = Advice::LinuxDontNeed;
#[cfg(not(target_os = "linux"))]
const DISCARD: Advice = Advice::DontNeed;

/// How far the budget is overstepped to avoid thrashing.
#[derive(Default)]
struct Patience {
    extra: usize,
    /// The bytes unmapped since the system last took little of the time.
    swept: usize,
}

impl Patience {
    /// Takes the processor time of the last period.
    fn review(&mut self, user: u64, system: u64, allowance: usize, mapped: usize) {
        if system <= user {
            self.swept = 0;
            self.extra -= self.extra / 32;
        } else if self.swept > 2 * mapped {
            // Merely passing over the files, however costly, would not unmap that much.
            self.extra = (2 * self.extra + allowance).min(mapped);
        }
    }
}

/// The resident bytes that belong to no file, and those that do.
pub(super) fn resident(statm: &File) -> Option<(usize, usize)> {
    let mut text = [0; 128];
    let length = statm.read_at(&mut text, 0).ok()?;
    let mut fields = str::from_utf8(&text[..length]).ok()?.split(' ').skip(1);
    let mut next = || Some(fields.next()?.parse::<usize>().ok()? * rustix::param::page_size());
    let (all, shared) = (next()?, next()?);
    Some((all.saturating_sub(shared), shared))
}

/// The time the process has spent in its own code and in the system.
fn cpu_ticks() -> Option<(u64, u64)> {
    let text = std::fs::read_to_string("/proc/self/stat").ok()?;
    let mut fields = text.rsplit_once(')')?.1.split_whitespace().skip(11);
    Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Array, Resources};

    #[test]
    fn sweeping_keeps_what_was_written() -> crate::Result<()> {
        let mut array = Array::new(&Resources::default().with_memory(0));
        (0..1u32 << 19).try_for_each(|i| array.push(i))?;
        sweep();
        assert!(array.iter().copied().eq(0..1 << 19));
        Ok(())
    }

    #[test]
    fn only_costly_refaults_raise_the_allowance() {
        let extra = |system, swept| {
            let mut patience = Patience { extra: 0, swept };
            patience.review(10, system, 100, 1000);
            patience.extra
        };
        assert_eq!(
            [extra(1, 5000), extra(30, 900), extra(30, 5000)],
            [0, 0, 100]
        );
    }
}
