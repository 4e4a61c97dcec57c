//! Names that were not found, and those that were probably meant.

use std::fmt;

use itertools::Itertools;

use super::Location;

/// How many of the known names a message lists.
const LISTED: usize = 12;
/// The most suggestions for one name.
const SUGGESTED: usize = 3;
/// Names are compared up to this many characters.
const COMPARED: usize = 100;

/// A label that a chain lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MissingLabel {
    /// The name that was asked for.
    pub name: String,
    /// The chain's labels whose spelling is nearest to it.
    pub nearest: Vec<String>,
    /// All of the chain's labels.
    pub known: Vec<String>,
    /// Where the name is used, if that is known.
    pub location: Option<Location>,
}

impl fmt::Display for MissingLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        write!(f, "the chain has no label {:?}", self.name)?;
        let Some(nearest) = self.nearest.first() else {
            return Ok(());
        };
        let listed = self.known.iter().take(LISTED);
        let listed = listed.format_with(", ", |name, f| f(&format_args!("{name:?}")));
        write!(f, "; the nearest is {nearest:?} (it has {listed}")?;
        if self.known.len() > LISTED {
            write!(f, " and {} more", self.known.len() - LISTED)?;
        }
        f.write_str(")")
    }
}

/// The first few of the `known` names that need the fewest edits to become `name`. Case is ignored.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let fold = |name: &str| -> String { name.to_lowercase().chars().take(COMPARED).collect() };
    let wanted = fold(name);
    let distance = |known: &&str| strsim::osa_distance(&wanted, &fold(known));
    let best = known.into_iter().min_set_by_key(distance);
    best.into_iter().take(SUGGESTED).map_into().collect()
}
