//! The handler of `SIGSEGV`.
//!
//! The signal comes from the thread's own access to an array, so it never interrupts the allocator
//! or the pager, and the handler may lock and allocate. It runs on the thread's ordinary stack.

use std::ffi::{c_int, c_void};
use std::io::{self, Write};
use std::sync::OnceLock;

/// The action that the pager's replaced.
static EARLIER: OnceLock<libc::sigaction> = OnceLock::new();

/// Takes the signal over, if the system lets it.
pub(super) fn install() -> bool {
    // SAFETY: zeros are a valid `sigaction`, and `handle` has the signature that its flags name.
    unsafe {
        let [mut action, mut earlier]: [libc::sigaction; 2] = std::mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO;
        libc::sigaction(libc::SIGSEGV, &action, &mut earlier) == 0 && EARLIER.set(earlier).is_ok()
    }
}

extern "C" fn handle(signal: c_int, about: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes a valid description, and `errno` is the thread's own.
    unsafe {
        let errno = *libc::__errno_location();
        let is_fault = (*about).si_code > 0;
        let pager = super::running().filter(|_| is_fault);
        let address = (*about).si_addr().addr();
        if !pager.is_some_and(|pager| or_exit(pager.serve(address, is_write(context)))) {
            // A fault is met again on return, and then goes where it would have gone.
            let default = std::mem::zeroed();
            let earlier = EARLIER.get().filter(|_| is_fault).unwrap_or(&default);
            libc::sigaction(signal, earlier, std::ptr::null_mut());
            if !is_fault {
                libc::raise(signal);
            }
        }
        *libc::__errno_location() = errno;
    }
}

/// Whether the access is known to be a write. One that is not known costs a second signal.
///
/// # Safety
///
/// `context` must be what the system gave to the handler.
unsafe fn is_write(context: *mut c_void) -> bool {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the context is a `ucontext_t`.
    return unsafe {
        (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs[libc::REG_ERR as usize] & 2 != 0
    };
    #[cfg(not(target_arch = "x86_64"))]
    {
        let _ = context;
        false
    }
}

/// Ends the process after a failure, as an access to a slice has no way to report one.
pub(super) fn or_exit<T>(result: io::Result<T>) -> T {
    result.unwrap_or_else(|error| {
        let message = format!("iba: error: cannot move data to or from a scratch file: {error}\n");
        let _ = io::stderr().write_all(message.as_bytes());
        signal_hook::low_level::exit(3)
    })
}
