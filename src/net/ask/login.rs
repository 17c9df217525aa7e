//! A host's credential, from git's helper. It is asked for once, and nobody is prompted. The helpers are
//! then told whether it worked, as git tells them.

use crate::git::cli::{Git, Network, Runner};
use crate::git::remote::Web;
use crate::net::NO_PROMPTS;
use crate::net::http::Limits;
use crate::os::Bounded;
use crate::os::process::Output;
use base64::prelude::{BASE64_STANDARD, Engine};
use bstr::{BString, ByteSlice};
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

/// All that `git credential fill` gave. Besides the password there may be an expiry date and a refresh
/// token, which can be used only once and so must reach the helper that stores it.
pub struct Credential {
    git: Git,
    description: BString,
}

impl Credential {
    /// Asks the helpers that git would ask in `folder`. The `challenges` are the host's `WWW-Authenticate`
    /// headers, from which a helper may learn where to log in.
    pub fn fill<'c>(
        runner: &Runner,
        folder: &Path,
        web: &Web,
        challenges: impl Iterator<Item = &'c str>,
        limits: Limits,
    ) -> Option<Self> {
        let mut request = format!("protocol={}\nhost={}\n", web.scheme, web.host);
        request.extend(web.user.iter().map(|user| format!("username={user}\n")));
        request.extend(challenges.map(|challenge| format!("wwwauth[]={challenge}\n")));
        let no_terminal = Network::Relayed { variables: [].into(), on_exit: Arc::new(drop) };
        let runner = Runner { timeout: Some(limits.time), ..runner.with_network(no_terminal) };
        let git =
            NO_PROMPTS.iter().fold(runner.git(folder), |git, (name, value)| git.with(name, value));
        let fill = git.call("-c credential.interactive=false credential fill").remote();
        let mut reply = Bounded::new(limits.bytes as usize);
        let output = Output::Apart(&mut reply, &mut io::sink());
        fill.given(request.as_bytes()).ok()?.check(output).ok()?;
        Some(Self { git, description: reply.bytes.into() })
    }

    /// The value of an `Authorization` header.
    pub fn header(&self) -> Option<String> {
        let field = |name: &[u8]| self.description.lines().find_map(|line| line.strip_prefix(name));
        let pair = [field(b"username=")?, field(b"password=")?].join(&b':');
        Some(format!("Basic {}", BASE64_STANDARD.encode(pair)))
    }

    /// Has the helpers store the credential.
    pub fn approve(self) {
        self.report("credential approve");
    }

    /// Has the helpers erase the credential.
    pub fn reject(self) {
        self.report("credential reject");
    }

    /// git, too, goes on if a helper fails at this.
    fn report(self, words: &'static str) {
        _ = self.git.call(words).remote().given(&self.description).and_then(|call| call.read());
    }
}
