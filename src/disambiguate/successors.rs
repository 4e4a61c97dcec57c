//! The successors of a vector and their weights.
//!
//! The paper's weight `w(r, a, r')` is a sum, over the ways to share `r'` out among the sources in
//! `r`, of a product with one factor per source. That is a product of polynomials, so the sources
//! are multiplied in one at a time and equal vectors are merged after each.

use std::ops::Range;

use super::spreads::{Choice, Oracle, Setting, Spreads, fits};
use crate::automaton::Guard;
use crate::automaton::vector::TokenCount;
use crate::store::Meter;
use crate::{Error, Resources, Result, Weight};

/// A successor vector. Terms with equal entries may have overlapping guards; their weights add up.
pub(crate) struct Monomial<'a> {
    pub(crate) guard: Guard,
    pub(crate) weight: &'a Weight,
    /// Sorted by token.
    pub(crate) entries: &'a [TokenCount],
}

#[derive(Default)]
struct Polynomial {
    items: Vec<Item>,
    entries: Vec<TokenCount>,
}

struct Item {
    entries: Range<usize>,
    size: u64,
    guard: Guard,
    weight: Weight,
}

/// Computes successors, with buffers that are reused from one vector to the next.
pub(crate) struct Successors {
    /// The number of runs and the choices of each source that has several.
    branching: Vec<(u32, Range<usize>)>,
    choices: Vec<Choice>,
    /// Where the other sources go.
    forced: Vec<TokenCount>,
    guard: Guard,
    size: u64,
    terms: Polynomial,
    next: Polynomial,
    spreads: Spreads,
    max_size: u64,
    max_bytes: usize,
    meter: Meter,
    resources: Resources,
}

impl Successors {
    /// Vectors larger than `max_size` are left out.
    pub(crate) fn new(max_size: u32, resources: &Resources) -> Self {
        Self {
            branching: Vec::new(),
            choices: Vec::new(),
            forced: Vec::new(),
            guard: Guard::FALSE,
            size: 0,
            terms: Polynomial::default(),
            next: Polynomial::default(),
            spreads: Spreads::default(),
            max_size: max_size.into(),
            max_bytes: (resources.memory() / 8).max(4 << 20),
            meter: resources.meter("successors", "steps"),
            resources: resources.clone(),
        }
    }

    /// Whether a vector has ever been left out for its size.
    pub(crate) fn is_truncated(&self) -> bool {
        self.spreads.crowded
    }

    /// Begins a vector whose sources move on the letters of `guard`.
    #[inline]
    pub(crate) fn begin(&mut self, guard: Guard) {
        self.branching.clear();
        self.choices.clear();
        self.forced.clear();
        (self.guard, self.size) = (guard, 0);
    }

    /// Adds `runs` runs that have these choices. Returns `false` once no successor is left.
    #[inline]
    pub(crate) fn source(
        &mut self,
        runs: u32,
        choices: &[Choice],
        oracle: &mut impl Oracle,
    ) -> Result<bool> {
        self.size += u64::from(runs);
        match choices {
            [] => self.guard = Guard::FALSE,
            [only] if !fits(only.token, self.forced.iter().copied(), oracle)? => {
                self.guard = Guard::FALSE;
            }
            [only] => {
                self.guard = oracle.and(self.guard, only.guard)?;
                self.forced.push((only.token, runs));
            }
            _ => {
                let start = self.choices.len();
                self.choices.extend_from_slice(choices);
                self.choices[start..].sort_by_key(|choice| oracle.group(choice.token));
                self.branching.push((runs, start..self.choices.len()));
            }
        }
        Ok(self.guard != Guard::FALSE)
    }

    /// The successors of the sources added since [`begin`](Self::begin).
    #[inline]
    pub(crate) fn finish<O: Oracle>(
        &mut self,
        oracle: &mut O,
    ) -> Result<impl Iterator<Item = Monomial<'_>> + use<'_, O>> {
        self.terms.clear();
        if self.guard != Guard::FALSE {
            let forced = self.forced.iter().copied();
            self.terms.push(forced, self.size, self.guard, Weight::ONE);
            for source in 0..self.branching.len() {
                self.multiply(source, oracle)?;
            }
        }
        let entries = &self.terms.entries;
        Ok(self.terms.items.iter().map(move |item| Monomial {
            guard: item.guard,
            weight: &item.weight,
            entries: &entries[item.entries.clone()],
        }))
    }

    fn multiply(&mut self, source: usize, oracle: &mut impl Oracle) -> Result<()> {
        let (runs, choices) = self.branching[source].clone();
        self.next.clear();
        self.spreads.reset();
        for item in &self.terms.items {
            // An item's size counts the runs of the sources still to come as not yet grown.
            let rest = item.size - u64::from(runs);
            let setting = Setting {
                choices: &self.choices[choices.clone()],
                runs,
                others: &self.terms.entries[item.entries.clone()],
                guard: item.guard,
                room: self.max_size.saturating_sub(rest),
            };
            while self.spreads.advance(setting, oracle)? {
                let others = setting.others.iter().copied();
                self.next.push(
                    others.chain(self.spreads.entries(setting)),
                    rest + self.spreads.size(),
                    self.spreads.guard(),
                    &item.weight * &self.spreads.weight(runs),
                );
                let tried = std::mem::take(&mut self.spreads.work);
                self.meter.tick(tried + 2 + setting.others.len())?;
                if self.next.bytes() > self.max_bytes {
                    return Err(self
                        .resources
                        .raise(Error::memory("the list of a vector's successors")));
                }
            }
        }
        if self.terms.items.len() > 1 {
            self.next.merge();
        }
        std::mem::swap(&mut self.terms, &mut self.next);
        Ok(())
    }
}

impl Polynomial {
    fn clear(&mut self) {
        self.items.clear();
        self.entries.clear();
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.items[..]) + size_of_val(&self.entries[..])
    }

    /// Adds a term; `entries` may be in any order and repeat tokens.
    #[inline]
    fn push(
        &mut self,
        entries: impl Iterator<Item = TokenCount>,
        size: u64,
        guard: Guard,
        weight: Weight,
    ) {
        let start = self.entries.len();
        self.entries.extend(entries);
        sort_and_merge(&mut self.entries, start);
        self.items.push(Item {
            entries: start..self.entries.len(),
            size,
            guard,
            weight,
        });
    }

    /// Adds up neighbouring terms with the same vector and guard.
    fn merge(&mut self) {
        let vector = |item: &Item| &self.entries[item.entries.clone()];
        self.items.sort_by(|a, b| vector(a).cmp(vector(b)));
        self.items.dedup_by(|item, kept| {
            let same = item.guard == kept.guard && vector(item) == vector(kept);
            if same {
                kept.weight = &kept.weight + &item.weight;
            }
            same
        });
    }
}

/// Makes the tokens from `start` on rise, and adds up the counts of equal ones.
#[inline]
pub(super) fn sort_and_merge(entries: &mut Vec<TokenCount>, start: usize) {
    let added = &mut entries[start..];
    if !added.is_sorted_by(|a, b| a.0 < b.0) {
        added.sort_unstable();
        let mut last = 0;
        for index in 1..added.len() {
            if added[index].0 == added[last].0 {
                added[last].1 += added[index].1;
            } else {
                last += 1;
                added[last] = added[index];
            }
        }
        entries.truncate(start + last + 1);
    }
}
