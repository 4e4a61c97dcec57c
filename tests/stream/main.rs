//! Streams, exploration within a budget, shards, and how stages behave as processes.

mod commands;
mod explore;
mod format;
mod resume;
mod safety;
mod shards;
mod support;
mod trim;
