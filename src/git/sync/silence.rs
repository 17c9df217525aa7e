//! Gives up on a host that sends nothing for 30 seconds.
//!
//! git's trace shows whether anything has arrived. If nothing has after 20 seconds, ssh may still be
//! waiting for the user, so a second git that cannot prompt gets 10 seconds to draw any answer. Once the
//! host has answered, only curl's own limit on a stalled transfer applies.

use crate::git::cli::{Call, Git, GitError, Network};
use crate::os::process::Exit;
use crate::url::{RemoteUrl, UrlForm};
use bstr::{BString, ByteSlice};
use std::fs;
use std::path::Path;
use std::time::Duration;

const BEFORE_PROBE: Duration = Duration::from_secs(20);
const PROBE: Duration = Duration::from_secs(10);
/// What stands in a line of the trace for a packet, or for an HTTP header, that has arrived.
const SIGNS_OF_LIFE: [&str; 4] = ["fetch<", "git<", "ls-remote<", "<= Recv header"];

/// The host and port of `remote`, or `None` if it is on this machine or behind a remote helper.
pub fn host_of(git: &Git, remote: &[u8]) -> Result<Option<BString>, GitError> {
    let url = git.remote_url(remote)?;
    let url = RemoteUrl::parse(&url);
    let is_far = matches!(url.form, UrlForm::Scp | UrlForm::Scheme(_)) && !url.host.is_empty();
    Ok(is_far.then(|| bstr::join(":", [url.host].into_iter().chain(url.port)).into()))
}

/// Runs a `call` that contacts `remote`, and returns its standard output.
pub(super) fn transfer(git: &Git, remote: &[u8], call: Call) -> Result<Vec<u8>, GitError> {
    let call = call.remote().untranslated();
    let (Some(host), Ok(trace)) = (host_of(git, remote)?, tempfile::NamedTempFile::new()) else {
        return call.read();
    };
    let mut call = traced(call, trace.path());
    if git.runner.timeout.is_none() && git.config_matching(r"^http\..*lowspeed")?.is_empty() {
        let seconds = (BEFORE_PROBE + PROBE).as_secs().to_string();
        call =
            call.env_or("GIT_HTTP_LOW_SPEED_LIMIT", "1").env_or("GIT_HTTP_LOW_SPEED_TIME", seconds);
    }
    let (prober, name, file) = (git.clone(), remote.to_vec(), trace.path().to_owned());
    let is_alive = move || has_heard(&file) || probe(&prober, &name, &file) || has_heard(&file);
    match call.give_up_after(BEFORE_PROBE, is_alive).read() {
        Err(GitError::Failed { exit: Exit::TimedOut, .. }) if !has_heard(trace.path()) => {
            Err(GitError::Silent(host))
        }
        done => done,
    }
}

fn traced(call: Call, trace: &Path) -> Call {
    let call = call.env("GIT_TRACE_PACKET", trace).env("GIT_TRACE_CURL", trace);
    call.env("GIT_TRACE_CURL_NO_DATA", "1").env("GIT_TRACE_REDACT", "1")
}

/// A trace that cannot be read is no evidence of silence.
fn has_heard(trace: &Path) -> bool {
    fs::read(trace).map_or(true, |text| SIGNS_OF_LIFE.iter().any(|sign| text.contains_str(sign)))
}

/// Whether a git that has no way to ask the user ends in time. A refusal is an answer too.
fn probe(git: &Git, remote: &[u8], trace: &Path) -> bool {
    let mut git = (git.clone().with("GIT_TERMINAL_PROMPT", "0").with("GIT_ASKPASS", "false"))
        .with("SSH_ASKPASS", "false")
        .with("SSH_ASKPASS_REQUIRE", "force")
        .without("SSH_AUTH_SOCK");
    (git.runner.network, git.runner.timeout) = (Network::Direct, Some(PROBE));
    let call = git.call("-c credential.helper= ls-remote --").arg(remote).arg("HEAD");
    !matches!(traced(call, trace).read(), Err(GitError::Failed { exit: Exit::TimedOut, .. }))
}
