//! Properties as text, before they meet a chain.

use std::fmt;

use super::Model;
use super::constants::bindings;
use crate::error::nearest;
use crate::input::Input;
use crate::language;
use crate::{Error, Result};

/// Properties whose syntax has been checked. Their types are checked with a model's constants, by
/// [`Model::check_all`].
///
/// They are read for a model, since chain files allow a few spellings that sources do not. A list
/// holds its text and a few words for each property.
///
/// ```
/// use iba::input::Input;
/// use iba::verify::{Model, Properties};
///
/// let model = Model::parse("dtmc module m x : [0..1]; endmodule", &Default::default())?;
/// let file = r#""reach": P=? [ F x=1 ];  "stay": P>=1 [ G x=0 ];"#;
/// let properties = Properties::read(Input::from_bytes("m.props", file)?, &model)?;
/// assert_eq!(properties.len(), 2);
/// assert_eq!(properties.only(&["stay"])?.len(), 1);
/// # Ok::<(), iba::Error>(())
/// ```
#[derive(Clone)]
pub struct Properties {
    pub(super) list: language::PropertyList,
    /// Positions in the list, if not all are wanted.
    pub(super) chosen: Option<Vec<usize>>,
    /// Whether a property without a name is named after its text.
    is_list: bool,
    /// Whether they come without a file, so that a name needs no declaration to be a constant.
    is_bare: bool,
}

impl Properties {
    pub(super) fn of(list: language::PropertyList, is_list: bool) -> Self {
        Self {
            list,
            chosen: None,
            is_list,
            is_bare: false,
        }
    }

    fn bare(list: language::PropertyList) -> Self {
        let is_list = list.len() > 1;
        Self {
            is_bare: true,
            ..Self::of(list, is_list)
        }
    }

    /// The same properties, with their constants declared for `model`.
    pub(super) fn declared(&self, model: &Model) -> Result<Self> {
        let mut declared = self.clone();
        if self.is_bare {
            let given = bindings(&model.constants.first());
            declared.list = self.list.declaring(model.origin.parsed(), &given)?;
        }
        Ok(declared)
    }

    /// Reads a property file in PRISM's syntax.
    pub fn read(input: Input, model: &Model) -> Result<Self> {
        let list = language::PropertyList::read(input, model.origin.subject(), &model.resources)?;
        Ok(Self::of(list, true))
    }

    /// Reads one property in PRISM's syntax from each text. A name that the model does not know is a
    /// constant, if it is [given a value](Model::set_constants).
    pub fn parse(texts: &[impl AsRef<str>], model: &Model) -> Result<Self> {
        let texts: Vec<String> = texts.iter().map(|text| text.as_ref().into()).collect();
        let list = language::PropertyList::from_texts(&texts, model.origin.subject())?;
        Ok(Self::bare(list))
    }

    /// The probability of an LTL formula, in Spot's syntax or as `P=? [ … ]`.
    pub fn ltl(formula: &str, model: &Model) -> Result<Self> {
        let list = language::PropertyList::from_ltl(formula, model.origin.subject())?;
        Ok(Self::bare(list))
    }

    /// Keeps the properties with these names, or positions from 1. The others may use features that
    /// the library lacks, and constants that have no value.
    pub fn only(mut self, names: &[impl AsRef<str>]) -> Result<Self> {
        let find = |name: &str| {
            let numbered = name.parse::<usize>().ok().and_then(|n| n.checked_sub(1));
            let numbered = numbered.filter(|&position| position < self.list.len());
            (self.list.position(name).or(numbered)).ok_or_else(|| self.missing(name))
        };
        let chosen = names.iter().map(|name| find(name.as_ref()));
        self.chosen = Some(chosen.collect::<Result<_>>()?);
        Ok(self)
    }

    /// The number of properties to check.
    pub fn len(&self) -> usize {
        self.chosen.as_ref().map_or(self.list.len(), Vec::len)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the `index`th property to check stands in the list.
    pub(super) fn position(&self, index: usize) -> usize {
        self.chosen.as_ref().map_or(index, |chosen| chosen[index])
    }

    pub(super) fn title(&self, position: usize) -> &str {
        (self.list.name(position)).unwrap_or_else(|| self.list.text(position))
    }

    pub(super) fn name(&self, position: usize) -> Option<&str> {
        (self.list.name(position)).or_else(|| self.is_list.then(|| self.list.text(position)))
    }

    fn missing(&self, name: &str) -> Error {
        let names = (0..self.list.len()).filter_map(|position| self.list.name(position));
        let hint = match nearest(name, names).first() {
            Some(near) if name.parse::<usize>().is_err() => {
                format!("the nearest is {near:?}, and ")
            }
            _ => String::new(),
        };
        Error::Invalid(format!(
            "there is no property {name:?}; {hint}positions go from 1 to {}",
            self.list.len()
        ))
    }
}

impl fmt::Debug for Properties {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let titles = (0..self.len()).map(|index| self.title(self.position(index)));
        f.debug_list().entries(titles).finish()
    }
}
