//! The ways in which the runs at one state can go on, and the paper's formula for their number.

use num_bigint::BigInt;
use num_integer::binomial;

use crate::ambiguity::may_meet;
use crate::automaton::Guard;
use crate::automaton::vector::TokenCount;
use crate::{Result, Weight};

/// What the enumeration needs to know about tokens and letters.
pub(crate) trait Oracle {
    /// Compatible tokens have groups that [`may_meet`].
    fn group(&self, token: u64) -> u32;
    /// `false` only if the tokens' states accept no common word.
    fn compatible(&mut self, a: u64, b: u64) -> Result<bool>;
    /// The letters in both guards.
    fn and(&mut self, a: Guard, b: Guard) -> Result<Guard>;
}

/// A token that a run can move to, on the letters of a guard.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub(crate) token: u64,
    pub(crate) guard: Guard,
}

/// One choice, taken by `count` of the runs.
#[derive(Clone, Copy)]
struct Taken {
    index: usize,
    count: u32,
    /// The letters on which this and all earlier choices are possible.
    guard: Guard,
}

/// What the spreads of one source must fit in with.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    /// Sorted by group.
    pub(super) choices: &'a [Choice],
    /// The number of runs at the source.
    pub(super) runs: u32,
    /// The tokens that other sources have moved to.
    pub(super) others: &'a [TokenCount],
    pub(super) guard: Guard,
    /// The most tokens a spread may have.
    pub(super) room: u64,
}

/// Steps through the multisets of choices in which each is taken by at most all runs and every run
/// takes one at least. Incompatible tokens are cut off as they come up, not filtered afterwards.
#[derive(Default)]
pub(super) struct Spreads {
    taken: Vec<Taken>,
    size: u64,
    /// Whether a spread was left out only for want of room.
    pub(super) crowded: bool,
    /// Counts the choices tried.
    pub(super) work: usize,
}

impl Spreads {
    /// Moves to the next spread. After the last it returns `false` and is ready to start anew.
    pub(super) fn advance(
        &mut self,
        setting: Setting<'_>,
        oracle: &mut impl Oracle,
    ) -> Result<bool> {
        let mut from = self.taken.last().map_or(0, |last| last.index + 1);
        loop {
            if !self.take(from, setting, oracle)? {
                let Some(last) = self.taken.last_mut() else {
                    return Ok(false);
                };
                from = last.index + 1;
                if last.count < setting.runs && self.size < setting.room {
                    last.count += 1;
                    self.size += 1;
                } else {
                    self.crowded |= last.count < setting.runs;
                    self.size -= u64::from(last.count);
                    self.taken.pop();
                    continue;
                }
            }
            if self.size >= setting.runs.into() {
                return Ok(true);
            }
            from = self.taken.last().map_or(0, |last| last.index + 1);
        }
    }

    /// Forgets a walk that was not finished.
    pub(super) fn reset(&mut self) {
        self.taken.clear();
        self.size = 0;
    }

    /// Adds the first choice from index `from` on that fits.
    fn take(
        &mut self,
        from: usize,
        setting: Setting<'_>,
        oracle: &mut impl Oracle,
    ) -> Result<bool> {
        let last = self.taken.last();
        let group = last.map(|last| oracle.group(setting.choices[last.index].token));
        let letters = last.map_or(setting.guard, |last| last.guard);
        for (index, choice) in setting.choices.iter().enumerate().skip(from) {
            self.work += 1;
            if group.is_some_and(|group| !may_meet(group, oracle.group(choice.token))) {
                break;
            }
            let guard = oracle.and(letters, choice.guard)?;
            let present = setting.others.iter().copied().chain(self.entries(setting));
            if guard == Guard::FALSE || !fits(choice.token, present, oracle)? {
                continue;
            }
            if self.size >= setting.room {
                self.crowded = true;
                break;
            }
            self.size += 1;
            let count = 1;
            self.taken.push(Taken {
                index,
                count,
                guard,
            });
            return Ok(true);
        }
        Ok(false)
    }

    pub(super) fn entries(&self, setting: Setting<'_>) -> impl Iterator<Item = TokenCount> {
        let entry = move |taken: &Taken| (setting.choices[taken.index].token, taken.count);
        self.taken.iter().map(entry)
    }

    pub(super) fn size(&self) -> u64 {
        self.size
    }

    pub(super) fn guard(&self) -> Guard {
        self.taken.last().map_or(Guard::FALSE, |last| last.guard)
    }

    /// The number of ways for the runs to take the present spread, with the sign that its growth
    /// gives it.
    pub(super) fn weight(&self, runs: u32) -> Weight {
        let ways = match runs {
            1 => Weight::ONE,
            _ => assignments(runs, self.taken.iter().map(|taken| taken.count)),
        };
        match (self.size - u64::from(runs)) % 2 {
            0 => ways,
            _ => -&ways,
        }
    }
}

/// Whether `token` is compatible with all the others.
#[inline]
pub(super) fn fits(
    token: u64,
    others: impl Iterator<Item = TokenCount>,
    oracle: &mut impl Oracle,
) -> Result<bool> {
    for (other, _) in others {
        if other != token && !oracle.compatible(other, token)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The paper's `#succ`: in how many ways `runs` runs can each take a non-empty set of successors so
/// that the successors are taken `counts` times, by inclusion and exclusion of idle runs.
fn assignments(runs: u32, counts: impl Iterator<Item = u32> + Clone) -> Weight {
    let most = counts.clone().max().unwrap_or(0);
    (0..=runs - most).fold(Weight::ZERO, |sum, idle| {
        let ways = |product: Weight, count| &product * &choose(runs - idle, count);
        let term = counts.clone().fold(choose(runs, idle), ways);
        &sum + &if idle % 2 == 0 { term } else { -&term }
    })
}

fn choose(n: u32, k: u32) -> Weight {
    match n {
        ..=60 => binomial(i64::from(n), i64::from(k)).into(),
        _ => binomial(BigInt::from(n), BigInt::from(k)).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_counts_widen() {
        // 200 runs share out two successors, 100 each: C(200, 100) ways.
        let ways = assignments(200, [100, 100].into_iter()).to_string();
        assert_eq!(
            ways,
            "90548514656103281165404177077484163874504589675413336841320"
        );
    }
}
