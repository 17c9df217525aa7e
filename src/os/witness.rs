//! Tells a Ctrl-C from a SIGINT that was sent to this process alone.
//!
//! Linux reports a signal from the keyboard with no sender, but macOS names one. What holds everywhere
//! is that the terminal signals the whole foreground process group. So an idle child waits in our
//! group, and a SIGINT was Ctrl-C if it has killed that child too.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

/// The idle child. It exits when its input closes, and so never outlives us.
pub struct Witness(Child);

impl Witness {
    pub fn start() -> Option<Self> {
        let mut idle = Command::new(super::SH);
        idle.args(["-c", "read line"]).env_clear().current_dir("/");
        idle.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        idle.spawn().ok().map(Self)
    }

    /// Ends the child, and returns whether SIGINT had reached it first.
    pub fn saw_interrupt(mut self) -> bool {
        self.0.wait().is_ok_and(|status| status.signal() == Some(libc::SIGINT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustix::process::{Pid, Signal, kill_process};

    #[test]
    fn only_a_witness_that_was_signalled_says_so() {
        // A handled signal reaches a child as the default, where an ignored one would stay ignored.
        let is_default = std::sync::Arc::new(true.into());
        signal_hook::flag::register_conditional_default(libc::SIGINT, is_default).unwrap();
        let [signalled, spared] = [(); 2].map(|()| Witness::start().unwrap());
        kill_process(Pid::from_child(&signalled.0), Signal::INT).unwrap();
        assert!(signalled.saw_interrupt());
        assert!(!spared.saw_interrupt());
    }
}
