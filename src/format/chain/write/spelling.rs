//! The exact numbers of a chain as text, each worked out once while it keeps recurring.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Pow};

use crate::chain::{Branch, Chain, ChainState, Number, StateNumbers};

/// The most places of a decimal. A double can have a thousand, and is shorter as a fraction.
const MAX_PLACES: u64 = 64;

/// Remembers what was last made for each of a few thousand keys.
pub(super) struct Memo<T>(Vec<Option<([u64; 2], T)>>);

impl<T> Memo<T> {
    /// Takes the logarithm of the number of places.
    pub(super) fn new(bits: u32) -> Self {
        Self(std::iter::repeat_with(|| None).take(1 << bits).collect())
    }

    #[inline]
    pub(super) fn get(&mut self, key: [u64; 2], make: impl FnOnce() -> T) -> &T {
        let folded = key[0] ^ key[0] >> 32 ^ key[1].rotate_left(17);
        let hash = folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - self.0.len().ilog2());
        let slot = &mut self.0[hash as usize];
        slot.take_if(|(held, _)| *held != key);
        &slot.get_or_insert_with(|| (key, make())).1
    }
}

/// The probabilities of a DTMC, or the rates of a CTMC.
pub(super) struct Weights<'a>(&'a Chain, Memo<String>);

impl<'a> Weights<'a> {
    pub(super) fn new(chain: &'a Chain) -> Self {
        Self(chain, Memo::new(12))
    }

    #[inline]
    pub(super) fn of(&mut self, state: ChainState, branch: &Branch) -> &str {
        let (chain, id) = (self.0, branch.probability);
        let rates = chain.annotations.exit_rates.as_ref();
        let exit = rates.map_or(Number::ONE, |rates| rates.handle(state));
        self.1
            .get([id.0.into(), bytemuck::cast(exit)], || match rates {
                Some(rates) => spell(&(chain.exact(id) * rates.exact(state))),
                None => spell(&chain.exact(id)),
            })
    }
}

/// Rewards or exit rates. Those that are left out are 0.
pub(super) struct SpeltAmounts<'a>(Option<&'a StateNumbers>, Memo<String>);

impl<'a> SpeltAmounts<'a> {
    pub(super) fn new(numbers: &'a Option<StateNumbers>) -> Self {
        Self(
            numbers.as_ref(),
            Memo::new(if numbers.is_some() { 8 } else { 1 }),
        )
    }

    #[inline]
    pub(super) fn is_zero(&self, state: ChainState) -> bool {
        self.0.is_none_or(|numbers| numbers.nearest(state) == 0.0)
    }

    #[inline]
    pub(super) fn of(&mut self, state: ChainState) -> &str {
        let Some(numbers) = self.0 else { return "0" };
        let key = [bytemuck::cast(numbers.handle(state)), 0];
        self.1.get(key, || spell(&numbers.exact(state)))
    }
}

/// A decimal if there is a short one, since more tools read those, and otherwise a fraction.
fn spell(value: &BigRational) -> String {
    let below = value.denom();
    let twos = below.trailing_zeros().unwrap_or(0);
    let (mut rest, mut fives) = (below >> twos, 0);
    while fives <= MAX_PLACES && (&rest % 5u32) == BigInt::ZERO {
        (rest, fives) = (rest / 5u32, fives + 1);
    }
    let places = twos.max(fives) as usize;
    if !rest.is_one() || places == 0 || places as u64 > MAX_PLACES {
        return value.to_string();
    }
    let digits = value.numer() * Pow::pow(BigInt::from(10), places) / below;
    let mut text = format!("{digits:0>width$}", width = places + 1);
    text.insert(text.len() - places, '.');
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_rational;

    #[test]
    fn numbers_are_decimals_where_they_can_be() {
        for text in ["0", "200", "0.5", "12.008", "0.00001", "1/3", "7/30"] {
            assert_eq!(spell(&parse_rational(text).unwrap()), text);
        }
        assert!(spell(&parse_rational("1e-65").unwrap()).starts_with("1/1000"));
    }
}
