//! Starting and ending PETSc, and its errors.

use std::ffi::{CStr, c_char, c_int};
use std::io::Write;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::ffi::{self, Code};
use crate::store::Ranks;
use crate::{Error, Result};

/// How long a rank on which PETSc has failed waits for the others to come out of it.
const PATIENCE: Duration = Duration::from_secs(60);

static STARTED: AtomicBool = AtomicBool::new(false);

/// The result of some calls to PETSc on this rank.
pub(super) type Calls = std::result::Result<(), Code>;

pub(super) fn call(code: Code) -> Calls {
    if code == 0 { Ok(()) } else { Err(code) }
}

/// Starts PETSc on `MPI_COMM_WORLD`, unless it runs already.
pub(super) fn initialize(ranks: &Ranks) -> Result<()> {
    assert!(ranks.is_mpi());
    if STARTED.load(SeqCst) {
        return Ok(());
    }
    // PETSc gets a command line of its own, and keeps pointers into it.
    let words = [c"iba", c"-no_signal_handler", c"-skip_petscrc"];
    let mut count = words.len() as c_int;
    let words = words.iter().map(|&word| word.to_owned().into_raw());
    let words: Vec<*mut c_char> = words.chain([null_mut()]).collect();
    let mut words = words.leak().as_mut_ptr();
    // SAFETY: MPI is up, only the thread that is in a job calls PETSc, and the words live for ever.
    let calls = unsafe {
        call(ffi::PetscInitialize(&mut count, &mut words, null(), null())).and_then(|()| {
            call(ffi::PetscPushErrorHandler(
                ffi::PetscReturnErrorHandler,
                null_mut(),
            ))
        })
    };
    agree(ranks, calls)?;
    STARTED.store(true, SeqCst);
    Ok(())
}

/// Ends PETSc if it was started, which is when it prints reports such as that of `-log_view`. All
/// ranks call this before MPI ends.
pub(crate) fn finalize_petsc() {
    if STARTED.swap(false, SeqCst) {
        // SAFETY: PETSc runs, and no job does, so none of its objects is left.
        unsafe { ffi::PetscFinalize() };
    }
}

/// Fails on all ranks if the calls have failed on any.
///
/// A failure on some ranks only can leave the others waiting inside PETSc, where no message reaches
/// them. Then this process ends, and the launcher ends the rest.
pub(super) fn agree(ranks: &Ranks, calls: Calls) -> Result<()> {
    let (code, message) = calls.map_or_else(|code| (code, describe(code)), |()| (0, String::new()));
    let (_arrived, awaited) = channel::<()>();
    if code != 0 {
        let message = format!(
            "error: PETSc has failed on rank {}: {message}",
            ranks.rank()
        );
        std::thread::spawn(move || {
            if awaited.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                let _ = writeln!(std::io::stderr(), "{message}");
                std::process::exit(3);
            }
        });
    }
    let codes = ranks.each(code)?;
    let Some(first) = codes.iter().position(|&code| code != 0) else {
        return Ok(());
    };
    let messages = ranks.all_gather(message.as_bytes())?;
    Err(match codes[first] {
        ffi::PETSC_ERR_MEM => Error::memory("PETSc's copy of a block"),
        _ => Error::Invalid(format!(
            "PETSc has failed: {}",
            String::from_utf8_lossy(&messages[first])
        )),
    })
}

fn describe(code: Code) -> String {
    let (mut general, mut specific) = (null(), null());
    // SAFETY: both pointers can be written, and get null or strings that PETSc keeps.
    let texts = unsafe {
        ffi::PetscErrorMessage(code, &mut general, &mut specific);
        [specific, general].map(|text| (!text.is_null()).then(|| CStr::from_ptr(text)))
    };
    let text = texts.into_iter().flatten().find(|text| !text.is_empty());
    text.map_or(format!("error {code}"), |text| {
        text.to_string_lossy().trim().replace('\n', " ")
    })
}
