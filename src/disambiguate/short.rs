//! The successors of short [forced](super::forced) vectors, straight from code to code.
//!
//! A vector of distinct tokens that lie close together has one byte for each. If its runs keep
//! their order, so has each successor, which then fits a register. That needs no list of tokens, no
//! sorting of them, and one test of bits in place of a test for each pair.

use num_traits::PrimInt;

use super::{Disambiguation, marks};
use crate::Weight;
use crate::automaton::{Edges, Guard};

const MAX_RUNS: usize = 16;
const MAX_GUARDS: usize = 8;
/// The states below this have a bit.
const STATES: usize = 256;

type StateBits = [u64; STATES / 64];

/// What the tokens that have been met do, in the form that is quickest to follow.
#[derive(Default)]
pub(super) struct ShortMoves {
    tokens: Vec<Token>,
    /// The next token and its state, if the round goes on, and if it starts again.
    targets: Vec<[(u16, u8); 2]>,
    /// For each state, those that are known to be compatible with it. It grows as they are met.
    friends: Vec<Friend>,
    /// Whether any of those is past the first word of its set.
    has_high_friends: bool,
}

#[derive(Clone, Copy, Default)]
struct Token {
    /// One more than the index of its list of guards; 0 if it is left to the general method.
    list: u32,
    /// Where its targets begin.
    first: u16,
    /// A bit for each guard on which it stays as it is, and [`AT_LAST_LEVEL`]; the same if the round
    /// starts again.
    traits: [u16; 2],
}

const AT_LAST_LEVEL: u16 = 1 << MAX_GUARDS;

#[derive(Clone, Copy, Default)]
struct Friend {
    own: StateBits,
    others: StateBits,
}

impl ShortMoves {
    /// Notes a forced token with the list of its guards and its `targets` on each.
    pub(super) fn learn(&mut self, token: u64, levels: u64, list: u32, targets: &[[u64; 2]]) {
        let narrow = |next: u64| Some((next.try_into().ok()?, (next / levels).try_into().ok()?));
        let narrowed = targets
            .iter()
            .map(|&[on, anew]| Some([narrow(on)?, narrow(anew)?]));
        let (Some(narrowed), Ok(first), ..=MAX_GUARDS) = (
            narrowed.collect::<Option<Vec<_>>>(),
            self.targets.len().try_into(),
            targets.len(),
        ) else {
            return;
        };
        self.targets.extend(narrowed);
        let traits = [0, 1].map(|restart| {
            let stays =
                |(next, group): (&[u64; 2], u32)| u16::from(next[restart] == token) << group;
            let last = AT_LAST_LEVEL * u16::from(token % levels == levels - 1);
            targets.iter().zip(0..).map(stays).sum::<u16>() | last
        });
        let length = self.tokens.len().max(token as usize + 1);
        self.tokens.resize(length, Token::default());
        self.tokens[token as usize] = Token {
            list: list + 1,
            first,
            traits,
        };
    }

    /// Notes that all these states are compatible with each other.
    pub(super) fn introduce(&mut self, states: impl Iterator<Item = u32> + Clone) {
        if states.clone().any(|state| state as usize >= STATES) {
            return;
        }
        self.friends.resize(STATES, Friend::default());
        let (states, mut all) = (states.map(|state| state as usize), StateBits::default());
        states
            .clone()
            .for_each(|state| all[state / 64] |= 1 << (state % 64));
        for state in states {
            self.has_high_friends |= state >= 64;
            let Friend { own, others } = &mut self.friends[state];
            own[state / 64] = 1 << (state % 64);
            *others = std::array::from_fn(|word| others[word] | all[word]);
        }
    }

    /// The code of the vector that tokens reach whose targets are at these places, unless it is not
    /// short or not known to be compatible. The first token is in the highest byte that is used.
    #[inline(always)]
    fn successor<Code: PrimInt + From<u8>, const WORDS: usize>(
        &self,
        places: impl Iterator<Item = usize>,
        restart: bool,
    ) -> Option<Code> {
        let friends: &[Friend; STATES] = self.friends.first_chunk()?;
        let (mut code, mut before, mut least) = (Code::zero(), 0, 0);
        let (mut states, mut common) = ([0; WORDS], [u64::MAX; WORDS]);
        for place in places {
            let (token, state) = self.targets[place][usize::from(restart)];
            let (token, friend) = (u32::from(token), &friends[usize::from(state)]);
            if token < least || token - before >= 64 {
                return None;
            }
            code = code << 8 | (2 * (token - before) as u8).into();
            (before, least) = (token, token + 1);
            states = std::array::from_fn(|word| states[word] | friend.own[word]);
            common = std::array::from_fn(|word| common[word] & friend.others[word]);
        }
        // A state that has not been introduced has no bit, and no friend either.
        let strangers = (0..WORDS).fold(0, |all, word| all | states[word] & !common[word]);
        (strangers == 0 && common != [0; WORDS]).then_some(code)
    }
}

impl Disambiguation {
    /// Appends the edges of the vector with this code. `None`, and no edge, unless it is of the kind
    /// above, its tokens and their pairs have been met before, and no two guards share a target.
    #[inline]
    pub(super) fn follow_short(&self, code: &[u8], out: &mut Edges) -> Option<()> {
        match code.len() <= size_of::<u64>() && !self.forced.short.has_high_friends {
            true => self.follow_in::<u64, 1>(code, out),
            false => self.follow_in::<u128, { STATES / 64 }>(code, out),
        }
    }

    /// The same for a vector that fits a `Code`, if all friends lie within so many `WORDS`.
    #[inline(always)]
    fn follow_in<Code, const WORDS: usize>(&self, code: &[u8], out: &mut Edges) -> Option<()>
    where
        Code: PrimInt + From<u8> + bytemuck::Pod,
    {
        let (forced, mut starts) = (&self.forced, [0; MAX_RUNS]);
        let (starts, short) = (starts.get_mut(..code.len())?, &forced.short);
        let list = short.tokens.get(usize::from(code.first()? >> 1))?.list;
        let (mut token, mut own, mut traits, mut oddities) = (0, Code::zero(), [u16::MAX; 2], 0);
        for (start, &byte) in starts.iter_mut().zip(code) {
            token += usize::from(byte >> 1);
            let known = short.tokens.get(token)?;
            oddities |= u32::from(byte & 0x81) | (known.list ^ list);
            traits = [traits[0] & known.traits[0], traits[1] & known.traits[1]];
            (*start, own) = (known.first, own << 8 | byte.into());
        }
        let guards = &forced.lists[list.checked_sub(1).filter(|_| oddities == 0)? as usize];
        let accepting = traits[0] & AT_LAST_LEVEL != 0;
        // The states of a vector are compatible, so one that stays as it is needs no test.
        let stays = if forced.any_vector {
            0
        } else {
            traits[usize::from(accepting)]
        };
        let mut edges = [(Code::zero(), Guard::FALSE); MAX_GUARDS];
        let edges = &mut edges[..guards.len()];
        for (group, &guard) in guards.iter().enumerate() {
            let places = starts.iter().map(|&start| usize::from(start) + group);
            let target = match stays >> group & 1 {
                0 => short.successor::<Code, WORDS>(places, accepting)?,
                _ => own,
            };
            // Edges go in the order of their targets' codes.
            let mut place = group;
            while place > 0 && edges[place - 1].0 >= target {
                if edges[place - 1].0 == target {
                    return None;
                }
                edges[place] = edges[place - 1];
                place -= 1;
            }
            edges[place] = (target, guard);
        }
        let spare = size_of::<Code>() - code.len();
        for &(target, guard) in &*edges {
            let bytes = (target << (8 * spare)).to_be();
            out.push_with(guard, marks(accepting), Weight::ONE, |codes| {
                // A copy of a fixed length needs no call.
                codes.extend_from_slice(bytemuck::bytes_of(&bytes));
                codes.truncate(codes.len() - spare);
            });
        }
        Some(())
    }
}
