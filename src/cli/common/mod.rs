//! Flags, input and output handling that the subcommands share.

mod advice;
mod checkpoint;
mod checkpoints;
mod ending;
mod files;
mod output;
mod progress;
mod resources;
pub mod signals;

pub use advice::with_advice;
pub use checkpoint::CheckpointArgs;
pub use checkpoints::Checkpoints;
pub use files::{claim, protect};
pub use output::OutputArgs;
pub use progress::clear as clear_progress;
pub use resources::ResourceArgs;
#[cfg(feature = "cluster")]
pub use resources::has_low_thresholds;

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use iba::input::Input;
use iba::{Error, Result};

#[global_allocator]
#[expect(
    deprecated,
    reason = "it is hidden from other programs, and kept for this one"
)]
static ALLOCATOR: iba::ExitWhenExhausted = iba::ExitWhenExhausted;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Leaves all [reports](report) to rank 0.
pub fn silence() {
    IS_SILENT.store(true, Relaxed);
}

/// Writes a line to standard error; a closed one is no reason to fail.
pub fn report(message: impl Display) {
    if IS_SILENT.load(Relaxed) {
        return;
    }
    progress::clear();
    // One write, so that the lines of a pipeline's stages do not mix.
    let _ = std::io::stderr().write_all(format!("iba: {message}\n").as_bytes());
}

/// Opens a path, or standard input for `-` or none, and [protects](protect) it. Only `-` waits for
/// a terminal.
pub fn open(path: Option<&PathBuf>) -> Result<Input> {
    let standard = Path::new("-");
    if path.is_none_or(|path| path == standard) && std::io::stdin().is_terminal() {
        if path.is_none() {
            return Err(Error::Invalid(
                "no input: name a file, or pipe one in (see --help)".into(),
            ));
        }
        report("reading from the terminal; end the input with Ctrl-D");
    }
    let path = path.map_or(standard, PathBuf::as_path);
    protect(path)?;
    Input::open(path)
}
