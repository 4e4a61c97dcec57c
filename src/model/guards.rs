//! Finds the guards that may hold in a state, without evaluating them one by one.
//!
//! A guard is a conjunction. Where many guards ask for the same bits to have one value each, a hash
//! table goes from the value to them. For the others, the state is cut into *windows* of a few
//! bits, and each window has a table of the guards whose conjuncts within it hold; the tables'
//! entries are bit sets, to be intersected. What neither decides is a guard's *residue*.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::code::{Code, Test};
use super::evaluate::Compiled;
use crate::chain::Packing;
use crate::expression::{Expr, Operator, Shape};

/// The bits of a window with several variables, and of one with a single variable.
const WINDOW_BITS: u32 = 8;
const LONE_WINDOW_BITS: u32 = 11;
/// The words of all windows' tables.
const MAX_TABLE_WORDS: usize = 1 << 16;
/// The operators that filling those tables may evaluate.
const MAX_TABLE_WORK: u64 = 1 << 25;
/// So many equations on the same bits get a hash table.
const MANY: usize = 128;

struct Window {
    word: u32,
    shift: u32,
    mask: u64,
    /// Where its table begins.
    start: usize,
}

struct Bucketed {
    word: u32,
    mask: u64,
    guards: FxHashMap<u64, Vec<u32>>,
}

pub(super) struct GuardIndex {
    bucketed: Vec<Bucketed>,
    /// The guard that each bit of the tables' entries stands for.
    dense: Vec<u32>,
    /// The bits of the dense guards.
    all: Vec<u64>,
    windows: Vec<Window>,
    tables: Vec<u64>,
}

impl GuardIndex {
    /// The index of `guards`, and the residue of each that has one.
    pub(super) fn new(guards: &[&Expr], packing: &Packing) -> (Self, Vec<Option<Compiled>>) {
        let mut conjuncts: Vec<Vec<_>> = Vec::with_capacity(guards.len());
        for guard in guards {
            let compile = |part| (part, Code::new(part, packing));
            conjuncts.push(split(guard).into_iter().map(compile).collect());
        }
        let equations: Vec<_> = conjuncts.iter().map(|parts| equation(parts)).collect();
        let mut counts = FxHashMap::<_, usize>::default();
        for test in equations.iter().flatten() {
            *counts.entry((test.word, test.mask)).or_default() += 1;
        }
        let (mut buckets, mut dense) = (BTreeMap::<_, FxHashMap<_, Vec<_>>>::new(), Vec::new());
        for (guard, test) in (0..).zip(equations) {
            match test.filter(|test| counts[&(test.word, test.mask)] >= MANY) {
                Some(test) => {
                    let bucket = buckets.entry((test.word, test.mask)).or_default();
                    bucket.entry(test.first).or_default().push(guard);
                }
                None => dense.push(guard),
            }
        }
        let mut all = vec![0; dense.len().div_ceil(64)];
        (0..dense.len()).for_each(|bit| all[bit / 64] |= 1 << (bit % 64));
        let bucketed = |((word, mask), guards)| Bucketed { word, mask, guards };
        let mut index = Self {
            bucketed: buckets.into_iter().map(bucketed).collect(),
            dense,
            all,
            windows: Vec::new(),
            tables: Vec::new(),
        };
        index.fill_tables(&mut conjuncts, packing);
        let residue = |(parts, guard): (Vec<(&Expr, Code)>, &&Expr)| {
            let parts = parts.into_iter().map(|(_, code)| code).collect();
            match Code::junction(false, parts) {
                Code::Constant(1) => None,
                code => Some(Compiled::with_code(guard, code)),
            }
        };
        (
            index,
            conjuncts.into_iter().zip(guards).map(residue).collect(),
        )
    }

    /// Makes the windows, and replaces the conjuncts that they decide by `true`.
    fn fill_tables(&mut self, conjuncts: &mut [Vec<(&Expr, Code)>], packing: &Packing) {
        let mut places = Vec::new();
        for (bit, &guard) in self.dense.iter().enumerate() {
            for (position, (part, _)) in conjuncts[guard as usize].iter().enumerate() {
                places.extend(extent(part, packing).map(|extent| (extent, bit, position)));
            }
        }
        places.sort_unstable();
        let (mut rest, mut state, mut work) = (&places[..], vec![0; packing.words], 0);
        while let Some(&((word, shift, mut end), ..)) = rest.first() {
            let limit = end.max(shift + WINDOW_BITS);
            let count = (rest.iter().take_while(|p| p.0.0 == word && p.0.2 <= limit)).count();
            let inside;
            (inside, rest) = rest.split_at(count);
            end = inside.iter().map(|place| place.0.2).fold(end, u32::max);
            let (values, start) = (1usize << (end - shift), self.tables.len());
            let size = |&(_, bit, at): &(_, usize, usize)| {
                u64::from(conjuncts[self.dense[bit] as usize][at].0.size())
            };
            let cost = inside.iter().map(size).sum::<u64>() * values as u64;
            if start + values * self.all.len() > MAX_TABLE_WORDS || work + cost > MAX_TABLE_WORK {
                continue;
            }
            work += cost;
            (0..values).for_each(|_| self.tables.extend(&self.all));
            for &(_, bit, position) in inside {
                let code = &mut conjuncts[self.dense[bit] as usize][position].1;
                let mut decided = true;
                for value in 0..values {
                    state[word as usize] = (value as u64) << shift;
                    let entry = &mut self.tables[start + value * self.all.len() + bit / 64];
                    match code.run(&state) {
                        Some(0) => *entry &= !(1 << (bit % 64)),
                        outcome => decided &= outcome.is_some(),
                    }
                }
                if decided {
                    *code = Code::Constant(1);
                }
            }
            let mask = values as u64 - 1;
            (self.windows).push(Window {
                word,
                shift,
                mask,
                start,
            });
        }
    }

    /// Replaces `out` by the guards that hold if their residues do, in rising order.
    #[inline(always)]
    pub(super) fn candidates(&self, state: &[u64], out: &mut Vec<u32>) {
        out.clear();
        let length = self.all.len();
        for (index, &all) in self.all.iter().enumerate() {
            let mut bits = all;
            for window in &self.windows {
                let value = state[window.word as usize] >> window.shift & window.mask;
                bits &= self.tables[window.start + value as usize * length + index];
            }
            while bits != 0 {
                out.push(self.dense[64 * index + bits.trailing_zeros() as usize]);
                bits &= bits - 1;
            }
        }
        if !self.bucketed.is_empty() {
            for bucket in &self.bucketed {
                let value = state[bucket.word as usize] & bucket.mask;
                out.extend(bucket.guards.get(&value).into_iter().flatten());
            }
            out.sort_unstable();
        }
    }
}

/// The conjuncts of a condition, from the left.
pub(super) fn split(condition: &Expr) -> Vec<&Expr> {
    let (mut parts, mut pending) = (Vec::new(), vec![condition]);
    while let Some(part) = pending.pop() {
        match part.shape() {
            Shape::Apply(Operator::And, operands) => pending.extend(operands.iter().rev()),
            _ => parts.push(part),
        }
    }
    parts
}

/// The equations among `conjuncts` on the word of the widest one, as one.
fn equation(conjuncts: &[(&Expr, Code)]) -> Option<Test> {
    let equations = conjuncts.iter().filter_map(|(_, code)| match code {
        Code::Test(test) if test.is_equation() => Some(*test),
        _ => None,
    });
    let mut all = (equations.clone()).max_by_key(|test| test.mask.count_ones())?;
    for test in equations {
        if test.word == all.word && test.mask & all.mask == 0 {
            (all.mask, all.first) = (all.mask | test.mask, all.first | test.first);
        }
    }
    Some(all)
}

/// The word, the first bit and the end of all that a conjunct reads, if that fits in a window.
fn extent(conjunct: &Expr, packing: &Packing) -> Option<(u32, u32, u32)> {
    let variables = conjunct.variables();
    let fields = variables.iter().map(|id| packing.fields[id.0 as usize]);
    let mut fields = fields.filter(|field| field.mask != 0);
    let Some(first) = fields.next() else {
        return Some((0, 0, 0));
    };
    let (last, limit) = match fields.next_back() {
        Some(last) => (last, WINDOW_BITS),
        None => (first, LONE_WINDOW_BITS),
    };
    let end = last.shift + last.mask.count_ones();
    (first.word == last.word && end - first.shift <= limit).then_some((
        first.word,
        first.shift,
        end,
    ))
}
