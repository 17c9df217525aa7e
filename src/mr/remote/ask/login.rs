//! A host's credential, from git's helper. It is asked for once, and nobody is prompted.

use crate::git::cli::{Network, Runner};
use crate::git::remote::Web;
use crate::mr::context::Context;
use crate::mr::remote::http::Limits;
use crate::os::Bounded;
use crate::os::process::Output;
use base64::prelude::{BASE64_STANDARD, Engine};
use bstr::ByteSlice;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// Holds the value of an `Authorization` header.
#[derive(Default)]
pub struct Login {
    header: OnceLock<Option<String>>,
    is_refused: AtomicBool,
}

impl Login {
    /// The credential, if it has worked and has never been refused.
    pub fn known(&self) -> Option<&str> {
        self.header.get()?.as_deref().filter(|_| !self.is_refused.load(Relaxed))
    }

    /// The first caller's `trial` gives a credential that has worked. The others wait for it.
    pub fn get_or_try(&self, trial: impl FnOnce() -> Option<String>) -> Option<&str> {
        self.header.get_or_init(trial);
        self.known()
    }

    pub fn refuse(&self) {
        self.is_refused.store(true, Relaxed);
    }
}

/// What `git credential fill` gives in `folder`.
pub fn fill(context: &Context, folder: &Path, web: &Web, limits: Limits) -> Option<String> {
    let user = web.user.as_ref().map(|user| format!("username={user}\n")).unwrap_or_default();
    let request = format!("protocol={}\nhost={}\n{user}\n", web.scheme, web.host);
    let no_terminal = Network::Relayed { variables: [].into(), on_exit: Arc::new(drop) };
    let runner = Runner { timeout: Some(limits.time), ..context.runner.with_network(no_terminal) };
    let git = runner
        .git(folder)
        .with("GIT_TERMINAL_PROMPT", "0")
        .with("GIT_ASKPASS", "")
        .with("GCM_INTERACTIVE", "never");
    let fill = git.call("-c credential.interactive=false credential fill").remote();
    let mut reply = Bounded::new(limits.bytes as usize);
    fill.given(request.as_bytes()).ok()?.check(Output::Apart(&mut reply, &mut io::sink())).ok()?;
    let field = |name: &[u8]| reply.bytes.lines().find_map(|line| line.strip_prefix(name));
    let pair = [field(b"username=")?, field(b"password=")?].join(&b':');
    Some(format!("Basic {}", BASE64_STANDARD.encode(pair)))
}
