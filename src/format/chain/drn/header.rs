//! What a DRN file says before `@model`.

use super::COMMENT;
use crate::chain::{Chain, NumberId, Numbers};
use crate::format::chain::text::{self, Kind, expected, integer, quote};
use crate::format::chain::unsupported;
use crate::input::{Line, Lines};
use crate::store::{Array, Interner};
use crate::{Error, Resources, Result};

pub(super) struct DrnHeader {
    pub(super) kind: Option<Kind>,
    pub(super) states: usize,
    pub(super) choices: Option<u64>,
    pub(super) placeholders: Placeholders,
    /// The names of the reward structures with the blanks between them, since a name may be empty.
    pub(super) reward_names: String,
}

/// Numbers that have names such as `$0`.
pub(super) struct Placeholders {
    names: Interner,
    values: Array<NumberId>,
}

impl DrnHeader {
    /// Reads up to `@model`. A key's value follows a colon or stands on the lines after it.
    pub(super) fn read(
        lines: &mut Lines,
        numbers: &mut Numbers,
        resources: &Resources,
    ) -> Result<Self> {
        let placeholders = Placeholders {
            names: Interner::new(resources),
            values: Array::new(resources),
        };
        let mut header = Self {
            kind: None,
            states: 0,
            choices: None,
            placeholders,
            reward_names: String::new(),
        };
        let mut key = String::new();
        loop {
            let Some(Line { text, .. }) = lines.next(COMMENT)? else {
                return Err(Error::Invalid("expected `@model` but the file ends".into()));
            };
            let (mut value, has_key) = (text, text.starts_with('@'));
            if has_key {
                let (name, rest) = text.split_once([':', ' ', '\t']).unwrap_or((text, ""));
                name.clone_into(&mut key);
                value = rest.trim_ascii_start().trim_start_matches(':').trim_ascii();
            }
            match key.as_str() {
                "@model" if value.is_empty() => break,
                "@reward_models" if !has_key => header.add_reward_names(lines.untrimmed()),
                _ => header.take(&key, value, numbers)?,
            }
        }
        let missing = match header {
            Self { kind: None, .. } => "@type",
            Self { states: 0, .. } => "@nr_states",
            _ => return Ok(header),
        };
        Err(Error::Invalid(format!(
            "`{missing}` must come before `@model`"
        )))
    }

    fn take(&mut self, key: &str, value: &str, numbers: &mut Numbers) -> Result<()> {
        let twice = || Err(Error::Invalid(format!("`{key}` is given twice")));
        match key {
            "@type" | "@value_type" | "@parameters" | "@placeholders" | "@nr_states"
            | "@nr_choices"
                if value.is_empty() => {}
            "@reward_models" => self.add_reward_names(value),
            "@type" => {
                let kind = Kind::of(value)?;
                if self
                    .kind
                    .replace(kind)
                    .is_some_and(|earlier| earlier != kind)
                {
                    return twice();
                }
            }
            "@value_type" => check_value_type(value)?,
            "@parameters" => return Err(unsupported("a parametric model")),
            "@placeholders" => self.placeholders.define(value, numbers)?,
            "@nr_states" if self.states > 0 => return twice(),
            "@nr_states" => {
                self.states = Chain::check_states(integer(value, "the number of states")?)?;
            }
            "@nr_choices" if self.choices.is_some() => return twice(),
            "@nr_choices" => self.choices = Some(integer(value, "the number of choices")?),
            "@model" => return Err(expected("the end of the line", value)),
            _ => return Err(expected("a section of a DRN file, such as `@type`", key)),
        }
        Ok(())
    }

    fn add_reward_names(&mut self, names: &str) {
        if !self.reward_names.is_empty() {
            self.reward_names.push(' ');
        }
        self.reward_names.push_str(names);
    }
}

impl Placeholders {
    /// Reads `$name : value`.
    fn define(&mut self, text: &str, numbers: &mut Numbers) -> Result<()> {
        let Some((name, value)) = text.split_once(':').filter(|_| text.starts_with('$')) else {
            return Err(expected("`$name : value`", text));
        };
        let (name, value) = (name.trim_ascii(), self.number(value.trim_ascii(), numbers)?);
        if (self.names.intern(name.as_bytes())? as usize) < self.values.len() {
            return Err(Error::Invalid(format!("{} is defined twice", quote(name))));
        }
        self.values.push(value)
    }

    /// Reads a number or its name.
    #[inline]
    pub(super) fn number(&mut self, text: &str, numbers: &mut Numbers) -> Result<NumberId> {
        match text.starts_with('$') {
            true => self.value(text),
            false => text::number(text, numbers),
        }
    }

    pub(super) fn value(&mut self, name: &str) -> Result<NumberId> {
        let index = self.names.intern(name.as_bytes())?;
        let value = self.values.get(index as usize).copied();
        value.ok_or_else(|| Error::Invalid(format!("{} is not defined", quote(name))))
    }
}

fn check_value_type(name: &str) -> Result<()> {
    match name.to_ascii_lowercase().as_str() {
        "double" | "rational" => Ok(()),
        "double-interval" | "rational-interval" => Err(unsupported("an interval model")),
        "parametric" => Err(unsupported("a parametric model")),
        _ => Err(expected("`double` or `rational`", name)),
    }
}
