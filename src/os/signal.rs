//! The uses of signal dispositions that `signal-hook` has no safe form for.
#![allow(unsafe_code)]

use libc::c_int;

/// Whether `signal` is ignored, as `nohup` arranges for SIGHUP.
pub fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`, and with a null new action the call only fills it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Runs `work` with `signal` ignored.
pub fn ignoring<T>(signal: c_int, work: impl FnOnce() -> T) -> T {
    // SAFETY: all zeroes is a valid `sigaction`, and ignoring a signal installs no handler.
    let previous = unsafe {
        let [mut ignore, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
        ignore.sa_sigaction = libc::SIG_IGN;
        libc::sigaction(signal, &ignore, &mut previous);
        previous
    };
    let result = work();
    // SAFETY: this puts back the action that the kernel reported above.
    unsafe { libc::sigaction(signal, &previous, std::ptr::null_mut()) };
    result
}
