//! Signals.
//!
//! Scratch files and unfinished output normally have no name, so Ctrl-C keeps its default action:
//! it ends the process at once, whatever that waits for, and the system reclaims the files. A
//! handler is installed only for what has a name: the lock of a checkpoint folder, and the output
//! on file systems that force a temporary name on it.

use std::sync::{Arc, Mutex, Once, PoisonError};

use iba::plumbing::is_ignored;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// A stack counts towards `ulimit -d`.
const STACK_BYTES: usize = 128 << 10;

static CHORES: Mutex<Vec<Box<dyn Fn() + Send>>> = Mutex::new(Vec::new());

/// Makes a write past `ulimit -f` fail like one to a full disk, instead of ending the process.
pub fn survive_file_size_limit() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| survive(SIGXFSZ));
}

/// Keeps `signal` from ending the process, if the system allows that.
pub fn survive(signal: std::ffi::c_int) {
    let _ = signal_hook::flag::register(signal, Arc::default());
}

/// Runs `chore` before a signal ends the process.
pub fn tidy_on_signal(chore: impl Fn() + Send + 'static) {
    let chores = || CHORES.lock().unwrap_or_else(PoisonError::into_inner);
    let mut known = chores();
    known.push(Box::new(chore));
    if known.len() > 1 {
        return;
    }
    // The thread installs the handlers, so that the signals keep their action if it cannot start.
    let _ = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || {
            // A signal that `nohup` or a shell has turned off stays off.
            let active = [SIGINT, SIGTERM, SIGHUP].into_iter();
            let Ok(mut signals) = Signals::new(active.filter(|&signal| !is_ignored(signal))) else {
                return;
            };
            for signal in &mut signals {
                chores().iter().rev().for_each(|chore| chore());
                let _ = emulate_default_handler(signal);
            }
        });
}
