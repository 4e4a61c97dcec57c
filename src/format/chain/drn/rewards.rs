//! The rewards of a DRN file: `[1, 0.5]` after a state or an action, with a number for each
//! structure. They are kept as text until a structure is needed.

use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};

use super::header::{DrnHeader, Placeholders};
use crate::chain::{Chain, ChainState, Number, Numbers, Rewards, StateNumbers};
use crate::format::chain::file::Loader;
use crate::format::chain::place;
use crate::format::chain::text::{self, expected, word};
use crate::store::Array;
use crate::{Resources, Result};

/// The most reward structures that are read.
const MAX_STRUCTURES: usize = 1 << 12;

/// Neighbouring states with the same bracket.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stretch {
    first: u32,
    last: u32,
    /// The line of the first, or 0 if that is not known.
    line: u32,
    /// The bytes of the bracket.
    length: u32,
}

/// The brackets of the states, or of their actions.
pub(super) struct Brackets {
    stretches: Array<Stretch>,
    text: Array<u8>,
    /// The most numbers in one bracket.
    width: usize,
}

impl Brackets {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            stretches: Array::sequential(resources),
            text: Array::sequential(resources),
            width: 0,
        }
    }

    /// Takes what follows `action`: a name and a bracket. Anything else is kept to be reported.
    #[inline]
    pub(super) fn note_action(&mut self, state: ChainState, text: &str, line: u64) -> Result<()> {
        let mut rest = text;
        word(&mut rest);
        self.note(state, if rest.contains('[') { rest } else { text }, line)
    }

    #[inline]
    pub(super) fn note(&mut self, state: ChainState, bracket: &str, line: u64) -> Result<()> {
        let bracket = bracket.as_bytes();
        if let Some(latest) = self.stretches.last_mut()
            && (latest.last + 1, latest.length as usize) == (state.0, bracket.len())
            && self.text.ends_with(bracket)
        {
            latest.last = state.0;
            return Ok(());
        }
        self.width = self
            .width
            .max(1 + bracket.iter().filter(|&&b| b == b',').count());
        self.text.extend_from_slice(bracket)?;
        self.stretches.push(Stretch {
            first: state.0,
            last: state.0,
            line: line.try_into().unwrap_or(0),
            length: bracket.len() as u32,
        })
    }
}

/// All that is kept of a file.
struct Kept {
    file: String,
    brackets: [Brackets; 2],
    placeholders: Mutex<Placeholders>,
}

pub(super) fn structures(
    header: DrnHeader,
    brackets: [Brackets; 2],
    file: &str,
) -> Vec<(Option<String>, Loader<Rewards>)> {
    let names = names(
        &header.reward_names,
        brackets[0].width.max(brackets[1].width),
    );
    let kept = Arc::new(Kept {
        file: file.into(),
        brackets,
        placeholders: Mutex::new(header.placeholders),
    });
    let defer = |(index, name)| {
        let kept = kept.clone();
        let loader: Loader<Rewards> = Box::new(move |chain, resources| {
            let [state, step] = &kept.brackets;
            Ok(Rewards {
                state: kept.load(state, index, chain, resources)?,
                step: kept.load(step, index, chain, resources)?,
                ..Rewards::default()
            })
        });
        (name, loader)
    };
    names.into_iter().enumerate().map(defer).collect()
}

/// The name of each structure, if the brackets have `width` numbers. Storm writes a blank after
/// each name, so blanks show where a structure has none. Those beyond the list are `rew1` and so on.
fn names(line: &str, width: usize) -> Vec<Option<String>> {
    let words = line.split_ascii_whitespace().take(MAX_STRUCTURES);
    if words.clone().count() >= width {
        return words.map(|word| Some(word.into())).collect();
    }
    let mut fields = line.split([' ', '\t']);
    let name = |index| match fields.next() {
        Some("") => None,
        Some(name) => Some(name.into()),
        None => Some(format!("rew{index}")),
    };
    (0..width.min(MAX_STRUCTURES)).map(name).collect()
}

impl Kept {
    /// The number at `index` of each bracket. Where there is none, the reward is 0.
    fn load(
        &self,
        brackets: &Brackets,
        index: usize,
        chain: &Chain,
        resources: &Resources,
    ) -> Result<Option<StateNumbers>> {
        let (mut rewards, mut is_earned) = (StateNumbers::of("reward", resources), false);
        let (mut rest, mut meter) = (&brackets.text[..], resources.meter("chain", "states"));
        for stretch in brackets.stretches.iter() {
            let bracket;
            (bracket, rest) = rest.split_at(stretch.length as usize);
            let line = Some(stretch.line.into()).filter(|&line| line > 0);
            let reward = self.reward(
                &String::from_utf8_lossy(bracket),
                index,
                chain,
                &mut rewards.numbers,
            );
            let reward = reward.map_err(|error| place(error, &self.file, line))?;
            if rewards.numbers.nearest(reward) > 0.0 {
                is_earned = true;
                rewards.pad(stretch.first as usize)?;
                (stretch.first..=stretch.last).try_for_each(|_| rewards.push(reward))?;
            }
            meter.tick(1)?;
        }
        is_earned
            .then(|| rewards.pad(chain.states()).map(|()| rewards))
            .transpose()
    }

    fn reward(
        &self,
        bracket: &str,
        index: usize,
        chain: &Chain,
        numbers: &mut Numbers,
    ) -> Result<Number> {
        let inside = bracket
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'));
        let (inside, _) = inside.ok_or_else(|| expected("rewards in brackets", bracket))?;
        let id = match inside.split(',').nth(index).map(str::trim_ascii) {
            None => return Ok(Number::ZERO),
            Some(name) if name.starts_with('$') => {
                let mut all = self
                    .placeholders
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner);
                numbers.rational(&chain.numbers().exact(all.value(name)?.into()))?
            }
            Some(number) => text::number(number, numbers)?,
        };
        Ok(id.into())
    }
}
