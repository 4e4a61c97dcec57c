//! Numbers the states that a file names.

use rustc_hash::FxHashMap;

use crate::finite::Budget;
use crate::{Error, Resources, Result};

/// State names with numbers in the order they were first seen.
pub(super) struct StateNames {
    numbers: FxHashMap<String, u32>,
    budget: Budget,
}

impl StateNames {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            numbers: FxHashMap::default(),
            budget: Budget::new(resources, "the table of state names"),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.numbers.len()
    }

    pub(super) fn number(&mut self, name: &str) -> Result<u32> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        if name.contains(char::is_control) {
            let cause = format!("the state {name:?} holds a control character");
            return Err(Error::Invalid(cause));
        }
        self.budget.charge(1, name.len() + 80)?;
        let number = u32::try_from(self.numbers.len());
        let number = number.map_err(|_| Error::too_many("state names", 1 << 32).released())?;
        self.numbers.insert(name.to_owned(), number);
        Ok(number)
    }

    /// Renumbers the states by value if all their names are numerals without leading zeros.
    pub(super) fn sort_numerals(&mut self) {
        if self.numbers.keys().all(|name| is_numeral(name)) {
            let mut entries: Vec<_> = self.numbers.iter_mut().collect();
            entries.sort_unstable_by_key(|&(name, _)| (name.len(), name));
            for (rank, (_, number)) in (0..).zip(entries) {
                *number = rank;
            }
        }
    }

    /// The names in the order of their numbers.
    pub(super) fn into_names(self) -> Vec<String> {
        let mut names = vec![String::new(); self.numbers.len()];
        for (name, number) in self.numbers {
            names[number as usize] = name;
        }
        names
    }
}

pub(super) fn is_numeral(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
