//! The usual lines of a large DRN file, which all threads take apart.
//!
//! A phrase goes the reader's ordinary way when it is first met, and so does every faulty line.

use super::{DrnReader, Seen};
use crate::Result;
use crate::chain::{ChainState, LabelId, NumberId};
use crate::input::{Glossary, Line, Phrase, leading_number, leading_word};

#[derive(Clone, Copy)]
pub(super) enum DrnShape {
    /// Its number, and its labels.
    State(u32, Phrase),
    /// With no rewards.
    Action,
    /// The target and the probability.
    Entry(u32, Phrase),
    Other,
}

/// What a phrase is as a probability, and as the labels of a state.
#[derive(Default)]
pub(super) struct Meaning {
    number: Option<NumberId>,
    labels: Option<Box<[LabelId]>>,
}

/// `None` for a comment.
#[inline]
pub(super) fn shape(line: &[u8], glossary: &mut Glossary<Meaning>) -> Option<DrnShape> {
    let mut usual = || {
        let mut rest = line;
        if let Some(target) = leading_number(&mut rest) {
            let number = rest.trim_ascii_start().strip_prefix(b":")?;
            Some(DrnShape::Entry(
                target,
                glossary.phrase(number.trim_ascii_start())?,
            ))
        } else if let Some(mut rest) = line.strip_prefix(b"state ") {
            let state = leading_word(&mut rest)?;
            let is_plain = !matches!(rest.first(), Some(b'[' | b'!'));
            Some(DrnShape::State(
                state,
                glossary.phrase(is_plain.then_some(rest)?)?,
            ))
        } else {
            let is_plain = line
                .strip_prefix(b"action ")?
                .iter()
                .all(|&byte| byte != b'[');
            is_plain.then_some(DrnShape::Action)
        }
    };
    (!line.starts_with(b"//")).then(|| usual().unwrap_or(DrnShape::Other))
}

impl DrnReader<'_> {
    #[inline(always)]
    pub(super) fn shaped_line(
        &mut self,
        line: Line,
        shape: DrnShape,
        glossary: &mut Glossary<Meaning>,
    ) -> Result<()> {
        let exists = |state: u32| (state as usize) < self.header.states;
        match shape {
            DrnShape::Entry(target, phrase) if self.states > 0 && exists(target) => {
                match &mut glossary.meaning(phrase).number {
                    Some(number) => self.add_entry(ChainState(target), *number, line.number),
                    unknown => self.entry(line).map(|number| *unknown = Some(number)),
                }
            }
            DrnShape::State(state, phrase) if state as usize == self.states && exists(state) => {
                let known = &mut glossary.meaning(phrase).labels;
                let Some(labels) = known else {
                    let before = self.builder.marks();
                    self.body_line(line)?;
                    *known = Some(self.builder.marked_since(before).collect());
                    return Ok(());
                };
                self.check_exit_rate()?;
                self.begin_state();
                (labels.iter()).try_for_each(|&label| self.builder.mark(label, ChainState(state)))
            }
            DrnShape::Action if self.states > 0 && self.seen == Seen::Bare => {
                self.begin_action();
                Ok(())
            }
            _ => self.body_line(line),
        }
    }
}
