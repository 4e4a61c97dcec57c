//! Reading and writing files. Formats are recognised by content.

pub mod chain;
pub mod content;
pub mod convert;
pub mod finite;
pub mod omega;
pub mod stream;
pub mod system;

/// The word with which a stage that fails ends the text that it was writing.
#[doc(hidden)]
pub const FAILED_STAGE: &str = "--FAILED--";
