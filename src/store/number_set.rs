//! Turns lists of numbers into sets.

use bytemuck::{Pod, cast};

/// Sorts `numbers` and drops repeats, and tells whether there were any. A list that is dense in its
/// range takes linear time. `T` must be a `u32`, or wrap one and sort as it does.
pub(crate) fn make_set<T: Pod + Ord>(numbers: &mut Vec<T>) -> bool {
    let before = numbers.len();
    let highest = numbers.iter().copied().max().map_or(0, cast::<T, u32>) as usize;
    if numbers.len() < 64 || numbers.len() < highest / 64 {
        numbers.sort_unstable();
        numbers.dedup();
        return numbers.len() < before;
    }
    let mut words = vec![0u64; highest / 64 + 1];
    for number in numbers.drain(..).map(cast::<T, u32>) {
        words[number as usize / 64] |= 1 << (number % 64);
    }
    members(&words).for_each(|number| numbers.push(cast(number)));
    numbers.len() < before
}

/// The positions of the bits that are set, in rising order.
pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = u32> {
    words.iter().zip(0..).flat_map(|(&word, index): (_, u32)| {
        let nonzero = |word: u64| (word != 0).then_some(word);
        std::iter::successors(nonzero(word), move |&word| nonzero(word & (word - 1)))
            .map(move |word| index * 64 + word.trailing_zeros())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dense_and_sparse_lists_become_sets() {
        for step in [1, 1 << 20] {
            let mut numbers: Vec<u32> = (0..200).rev().chain(0..200).map(|n| n * step).collect();
            assert!(make_set(&mut numbers) && !make_set(&mut numbers));
            assert!(numbers.into_iter().eq((0..200).map(|n| n * step)));
        }
    }
}
