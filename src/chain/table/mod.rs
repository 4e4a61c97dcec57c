//! The table of normalised probabilities.
//!
//! A *pattern* is the sequence of a row's numbers, with equal neighbours gathered into runs. Each
//! run of a pattern is one entry of the table, and rows with the same pattern share entries. An
//! entry means its number divided by the pattern's sum, which is only computed when asked for.
//! The numbers are probabilities, whose sum is close to 1, or the rates of a CTMC.

mod decimals;
mod exchange;

use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;
use num_traits::One;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3;

use super::numbers::{Number, Numbers, balanced_sum, round};
use super::small::SmallFraction;
use super::sums::StraySum;
use super::{ProbabilityId, StateNumbers};
use crate::number::reduced;
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result};
use decimals::Decimal;
pub(super) use decimals::WHOLE;

/// The unit roundoff of doubles.
const ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// Below this, products can underflow and relative error bounds fail.
const TINY: f64 = 1e-290;
/// The caches start afresh at these sizes, so they stay small beside the memory budget.
const CACHED_PATTERNS: usize = 1 << 15;
const CACHED_SUMS: usize = 1 << 10;
/// A pattern of up to this many runs is summed again sooner than its sum is looked up.
const SHORT: usize = 16;

/// Neighbouring entries of a row that have the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct EqualNumbers {
    pub(super) number: Number,
    /// 0 for a number that is [not divided](decimals).
    pub(super) length: u32,
    /// How many runs of the pattern come before this one.
    pub(super) position: u32,
}

pub(super) struct ProbabilityTable {
    pub(super) numbers: Numbers,
    runs: Array<EqualNumbers>,
    approximations: Array<f64>,
    /// The first entry of recent patterns, by hash.
    patterns: FxHashMap<u64, u32>,
    /// The exact sums of recent patterns, by first entry.
    sums: Mutex<FxHashMap<usize, BigRational>>,
    /// By the id of a number.
    decimals: Vec<Decimal>,
    pub(super) stray_sum: StraySum,
    /// While rows of rates are entered: for each entry, the sum of its pattern.
    rates: Option<(Numbers, Array<Number>)>,
}

impl ProbabilityTable {
    /// The probability 1.
    pub(super) const CERTAIN: ProbabilityId = ProbabilityId(0);

    pub(super) fn new(resources: &Resources) -> Result<Self> {
        let mut table = Self {
            numbers: Numbers::new(resources),
            runs: Array::sequential(resources),
            approximations: Array::new(resources),
            patterns: FxHashMap::default(),
            sums: Mutex::default(),
            decimals: Vec::new(),
            stray_sum: StraySum::default(),
            rates: None,
        };
        table.runs.push(EqualNumbers {
            number: Number::ONE,
            length: 1,
            position: 0,
        })?;
        table.approximations.push(1.0)?;
        Ok(table)
    }

    /// Says that the numbers are rates, before any pattern is entered.
    pub(super) fn take_rates(&mut self, resources: &Resources) -> Result<()> {
        self.numbers.set_noun("rate");
        let of_certainty = Array::filled(resources, 1, Number::ONE)?;
        self.rates = Some((Numbers::new(resources), of_certainty));
        Ok(())
    }

    #[inline]
    pub(super) fn has_rates(&self) -> bool {
        self.rates.is_some()
    }

    /// The exit rates, if the numbers were rates. `entries` has one entry of each state's row.
    pub(super) fn exit_rates(
        &mut self,
        entries: impl Iterator<Item = ProbabilityId>,
    ) -> Result<Option<StateNumbers>> {
        let Some((numbers, sums)) = self.rates.take() else {
            return Ok(None);
        };
        let mut rates = StateNumbers::new(sums.resources());
        rates.numbers = numbers;
        for entry in entries {
            rates.push(sums[entry.0 as usize])?;
        }
        Ok(Some(rates))
    }

    pub(super) fn len(&self) -> usize {
        self.approximations.len()
    }

    #[inline]
    pub(super) fn approximate(&self, id: ProbabilityId) -> f64 {
        self.approximations[id.0 as usize]
    }

    pub(super) fn exact(&self, id: ProbabilityId) -> BigRational {
        let run = self.runs[id.0 as usize];
        if run.length == 0 {
            return self.numbers.exact(run.number);
        }
        let first = (id.0 - run.position) as usize;
        let pattern = |most: usize| {
            let rest = self.runs[first + 1..].iter().take(most);
            &self.runs[first..=first + rest.take_while(|run| run.position > 0).count()]
        };
        let in_words = || {
            let short = Some(pattern(SHORT)).filter(|short| short.len() <= SHORT)?;
            let sum = small_sum(&self.numbers, short)?;
            self.numbers.small(run.number)?.share_of(sum)
        };
        if let Some(share) = in_words() {
            return share.reduced();
        }
        let value = self.numbers.exact(run.number);
        let mut sums = self.sums.lock().unwrap_or_else(PoisonError::into_inner);
        if sums.len() >= CACHED_SUMS {
            sums.clear();
        }
        let whole = || exact_sum(&self.numbers, pattern(usize::MAX));
        match sums.entry(first).or_insert_with(whole) {
            sum if sum.is_one() => value,
            sum => reduced(value.numer() * sum.denom(), value.denom() * sum.numer()),
        }
    }

    /// The first of the entries for `pattern`, which is the row of `state`.
    #[inline]
    pub(super) fn intern(&mut self, pattern: &[EqualNumbers], state: usize) -> Result<u32> {
        let hash = Self::pattern_hash(pattern);
        match self.find(pattern, hash) {
            Some(first) => Ok(first),
            None => self.insert(pattern, hash, state),
        }
    }

    #[inline]
    fn pattern_hash(pattern: &[EqualNumbers]) -> u64 {
        let mix = |hash: u64, run: &EqualNumbers| {
            let word = run.number.0.rotate_left(29) ^ u64::from(run.length);
            (hash.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        pattern.iter().fold(1, mix)
    }

    /// The first entry of `pattern`, if it is a recent one.
    #[inline]
    fn find(&self, pattern: &[EqualNumbers], hash: u64) -> Option<u32> {
        let first = *self.patterns.get(&hash)?;
        self.holds(first as usize, pattern).then_some(first)
    }

    /// Whether the pattern that starts at `first` is `pattern`, and no longer.
    #[inline]
    fn holds(&self, first: usize, pattern: &[EqualNumbers]) -> bool {
        let runs = &self.runs[first..];
        runs.starts_with(pattern) && runs.get(pattern.len()).is_none_or(|run| run.position == 0)
    }

    /// Adds a pattern, with approximations that are within 4 roundoffs of the exact values.
    #[inline(never)]
    fn insert(&mut self, pattern: &[EqualNumbers], hash: u64, state: usize) -> Result<u32> {
        let divisor = self.divisor(pattern, state)?;
        let first = self.append(pattern, hash)?;
        for run in pattern {
            let quotient = divisor.divide(self.numbers.nearest(run.number));
            let id = ProbabilityId(first + run.position);
            let approximation = quotient.unwrap_or_else(|| round(&self.exact(id)));
            self.approximations.push(approximation.min(1.0))?;
        }
        Ok(first)
    }

    /// Adds the runs of a pattern. The caller adds their approximations.
    fn append(&mut self, pattern: &[EqualNumbers], hash: u64) -> Result<u32> {
        let first = self.len();
        if first + pattern.len() > u32::MAX as usize {
            let error = Error::too_many("distinct probabilities in a chain", u32::MAX.into());
            return Err(self.runs.resources().raise(error));
        }
        self.runs.extend_from_slice(pattern)?;
        if self.patterns.len() >= CACHED_PATTERNS {
            self.patterns.clear();
        }
        self.patterns.insert(hash, first as u32);
        Ok(first as u32)
    }

    /// Checks the sum of a new pattern of probabilities, or notes that of rates.
    fn divisor(&mut self, pattern: &[EqualNumbers], state: usize) -> Result<Divisor> {
        let exact = || exact_sum(&self.numbers, pattern);
        let Some((numbers, sums)) = &mut self.rates else {
            let excess = self.excess(pattern);
            self.stray_sum.judge(state, excess, exact)?;
            return Ok(Divisor::NearOne { excess });
        };
        let sum = numbers.rational(&exact())?.into();
        pattern.iter().try_for_each(|_| sums.push(sum))?;
        Ok(Divisor::Nearest(numbers.nearest(sum)))
    }

    /// The sum of the nearest doubles less 1, computed in twice the precision of a double.
    fn excess(&self, pattern: &[EqualNumbers]) -> f64 {
        let (mut high, mut low) = (0.0, 0.0);
        for run in pattern {
            let (term, times) = (self.numbers.nearest(run.number), f64::from(run.length));
            let product = term * times;
            let (sum, error) = two_sum(high, product);
            (high, low) = two_sum(sum, low + error + term.mul_add(times, -product));
        }
        (high - 1.0) + low
    }

    pub(super) fn hash(&self, hasher: &mut Xxh3) {
        hasher.update(bytemuck::cast_slice(&self.runs));
        self.numbers.hash(hasher);
    }
}

impl Persist for ProbabilityTable {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.numbers.persist(tape)?;
        tape.array(&mut self.runs)?;
        tape.array(&mut self.approximations)?;
        self.stray_sum.persist(tape)?;
        // The recent patterns decide which rows share entries, and so the chain's fingerprint.
        let pairs = self.patterns.iter().map(|(&hash, &at)| [hash, at.into()]);
        let mut pairs: Vec<[u64; 2]> = pairs.collect();
        tape.vec(&mut pairs)?;
        self.patterns = pairs.iter().map(|&[hash, at]| (hash, at as u32)).collect();
        self.rates.iter_mut().try_for_each(|(numbers, sums)| {
            numbers.persist(tape)?;
            tape.array(sums)
        })
    }
}

/// The sum of a pattern, as far as doubles know it.
#[derive(Clone, Copy)]
enum Divisor {
    /// At most about 1e-5 in size.
    NearOne {
        excess: f64,
    },
    Nearest(f64),
}

impl Divisor {
    /// A double within 4 roundoffs of a number's share of the sum, given the double `nearest` to
    /// that number. There is none where doubles underflow or overflow.
    ///
    /// `nearest` is off by one roundoff, and the sum by one more. A division makes 3. Leaving out
    /// an excess of up to 1.5 roundoffs makes 3.5, and keeps the nearest double whenever the row
    /// sums to exactly 1. Correcting for a larger one adds the rounding of one subtraction, which
    /// makes 3, and 4 roundoffs of a term that is 1e5 times smaller, which makes 3.0001.
    fn divide(self, nearest: f64) -> Option<f64> {
        match self {
            _ if nearest < TINY => None,
            Self::NearOne { excess } if excess.abs() <= 1.5 * ROUNDOFF => Some(nearest),
            Self::NearOne { excess } => Some(nearest - nearest * (excess / (1.0 + excess))),
            Self::Nearest(sum) => Some(nearest / sum).filter(|&q| q >= TINY && sum < f64::MAX),
        }
    }
}

fn small_sum(numbers: &Numbers, pattern: &[EqualNumbers]) -> Option<SmallFraction> {
    let add =
        |sum: SmallFraction, run: &EqualNumbers| sum.add(numbers.small(run.number)?, run.length);
    pattern.iter().try_fold(SmallFraction::ZERO, add)
}

fn exact_sum(numbers: &Numbers, pattern: &[EqualNumbers]) -> BigRational {
    if let Some(sum) = small_sum(numbers, pattern) {
        return sum.reduced();
    }
    let total = |run: &EqualNumbers| match run.length {
        1 => numbers.exact(run.number),
        times => numbers.exact(run.number) * num_bigint::BigInt::from(times),
    };
    balanced_sum(pattern.iter().map(total))
}

/// The rounded sum and its exact error.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}
