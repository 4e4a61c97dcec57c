//! Checks on sets of states.
