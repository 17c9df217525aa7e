//! A host's credential, from git's helper. It is asked for once, and nobody is prompted.

use super::child;
use crate::git::remote::Web;
use crate::mr::context::Context;
use crate::mr::remote::http::Limits;
use base64::prelude::{BASE64_STANDARD, Engine};
use bstr::ByteSlice;
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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
    pub fn settle(&self, trial: impl FnOnce() -> Option<String>) -> Option<&str> {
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
    let mut git = Command::new("git");
    git.args(["-c", "credential.interactive=false", "credential", "fill"]).current_dir(folder);
    git.envs([("GIT_TERMINAL_PROMPT", "0"), ("GIT_ASKPASS", ""), ("GCM_INTERACTIVE", "never")]);
    let outcome = child::consult(&context.supervisor, git, request.as_bytes(), limits);
    let (_, reply) = outcome.ok().filter(|(exit, _)| exit.succeeded())?;
    let field = |name: &[u8]| reply.lines().find_map(|line| line.strip_prefix(name));
    let pair = [field(b"username=")?, field(b"password=")?].join(&b':');
    Some(format!("Basic {}", BASE64_STANDARD.encode(pair)))
}
