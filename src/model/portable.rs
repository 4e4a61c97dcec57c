//! A network and a demand as bytes, for the other ranks.

use super::{Command, Demand, Initial, Label, Network, RewardItem, RewardStructure};
use super::{Earned, ModelKind, RewardId, Synchronisation, Update};
use crate::automaton::code;
use crate::expression::{Expr, Variable};
use crate::{Location, Result};

/// Like the traits of `bincode`, which a public type such as [`Location`] must not show.
pub(super) trait Portable: Sized {
    fn put(&self, out: &mut Vec<u8>) -> Result<()>;

    /// Takes a value off the front of `rest`.
    fn take(rest: &mut &[u8]) -> Result<Self>;
}

macro_rules! by_bincode {
    ($($name:ty),*) => {$(
        impl Portable for $name {
            fn put(&self, out: &mut Vec<u8>) -> Result<()> {
                code::put(out, self)
            }

            fn take(rest: &mut &[u8]) -> Result<Self> {
                code::take(rest)
            }
        }
    )*};
}

macro_rules! by_fields {
    ($($name:ty: $($field:ident),*;)*) => {$(
        impl Portable for $name {
            fn put(&self, out: &mut Vec<u8>) -> Result<()> {
                $(self.$field.put(out)?;)*
                Ok(())
            }

            fn take(rest: &mut &[u8]) -> Result<Self> {
                Ok(Self { $($field: Portable::take(rest)?),* })
            }
        }
    )*};
}

by_bincode!(bool, i64, String, Option<String>, Option<u64>);
by_bincode!(Expr, Option<Expr>, Variable);
by_bincode!(Earned, ModelKind, RewardId, Synchronisation, Update);

by_fields! {
    Location: file, line, column;
    Command: place, guard, updates;
    Label: place, name, condition;
    RewardItem: place, earned, guard, value;
    RewardStructure: name, items;
    Network: file, kind, variables, initial, commands, synchronisations, labels, rewards, inexact;
    Demand: stop, depth, labels, rewards, conditions, valuations, unrewarded_deadlocks;
}

impl<T: Portable> Portable for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) -> Result<()> {
        code::put(out, self.len())?;
        self.iter().try_for_each(|item| item.put(out))
    }

    fn take(rest: &mut &[u8]) -> Result<Self> {
        (0..code::take::<usize>(rest)?)
            .map(|_| T::take(rest))
            .collect()
    }
}

impl Portable for (Expr, Location) {
    fn put(&self, out: &mut Vec<u8>) -> Result<()> {
        self.0.put(out).and_then(|()| self.1.put(out))
    }

    fn take(rest: &mut &[u8]) -> Result<Self> {
        Ok((Expr::take(rest)?, Location::take(rest)?))
    }
}

impl Portable for Initial {
    fn put(&self, out: &mut Vec<u8>) -> Result<()> {
        matches!(self, Self::Values(_)).put(out)?;
        match self {
            Self::Values(values) => values.put(out),
            Self::Condition(condition, place) => (condition.clone(), place.clone()).put(out),
        }
    }

    fn take(rest: &mut &[u8]) -> Result<Self> {
        Ok(match bool::take(rest)? {
            true => Self::Values(Portable::take(rest)?),
            false => Self::Condition(Expr::take(rest)?, Location::take(rest)?),
        })
    }
}
