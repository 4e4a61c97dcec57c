//! What ran out.

use std::{fmt, io};

use super::Location;

/// The resource whose lack ended an operation. With more of it, the operation might succeed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Shortage {
    /// Data that cannot move to a scratch file exceeds the memory budget.
    #[non_exhaustive]
    Memory {
        /// The data, such as `the minimal automaton`.
        what: String,
    },
    /// The system refused memory, as it does when the budget exceeds the process's limits.
    #[non_exhaustive]
    Allocation {
        /// The file or folder that was being mapped or read.
        path: String,
        /// What the system reported.
        source: io::Error,
    },
    /// A disk is full, or a file has reached a quota or the greatest size allowed.
    #[non_exhaustive]
    Disk {
        /// The file or folder.
        path: String,
        /// What the system reported.
        source: io::Error,
    },
    /// A computation exceeds the work that is allowed for it.
    #[non_exhaustive]
    Work {
        /// The computation, such as `more precision`.
        what: String,
    },
    /// A documented limit on a size is exceeded.
    #[non_exhaustive]
    Size {
        /// What is counted, such as `nodes in a product`.
        what: String,
        /// The most that there may be.
        limit: u64,
        /// The part of an input that is too large, if one is.
        location: Option<Location>,
    },
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Memory { what } => write!(f, "{what} does not fit in the memory budget"),
            Self::Allocation { path, source } => write!(f, "{path}: out of memory: {source}"),
            Self::Disk { path, source } => write!(f, "{path}: out of disk space: {source}"),
            Self::Work { what } => write!(f, "{what} would take too long"),
            Self::Size {
                what,
                limit,
                location,
            } => {
                if let Some(location) = location {
                    write!(f, "{location}: ")?;
                }
                match limit.is_power_of_two() && *limit >= 1 << 20 {
                    true => write!(f, "the limit of 2^{} {what} is exceeded", limit.ilog2()),
                    false => write!(f, "the limit of {limit} {what} is exceeded"),
                }
            }
        }
    }
}
