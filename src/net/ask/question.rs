//! One question on its way, over http or ssh.

use super::child;
use super::gate::Gate;
use super::login::{Credential, Login};
use crate::git::cli::Runner;
use crate::git::read::{Doubt, OrDoubt};
use crate::git::remote::{SshHost, Web};
use crate::net::http::{Client, HttpError, Limits, Reply};
use crate::net::ssh::{FAILED, Socket, place_as_git_does};
use crate::os::process::Exit;
use std::cell::Cell;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

/// The sessions that questions may use. One session is always left for git.
pub const SESSIONS: Range<usize> = 1..Socket::SESSIONS;
const RESULT: &str = "application/x-git-upload-pack-result";
const NO_LOGIN: &str = "the remote wants a password";
const UNAUTHORIZED: u16 = 401;
/// sshd takes a moment to free a session.
const PAUSE_BEFORE_RETRY: Duration = Duration::from_millis(50);

pub struct Question<'a> {
    pub runner: &'a Runner,
    pub repository: &'a Path,
    pub text: Vec<u8>,
    pub gate: &'a Gate,
    pub limits: Limits,
    /// A helper's credential that the host has refused. The caller is to reject it.
    pub refused: Cell<Option<Credential>>,
}

impl Question<'_> {
    pub fn over_http(
        &self,
        client: &Client,
        web: &Web,
        login: Option<&Login>,
    ) -> Result<Vec<u8>, Doubt> {
        let post = |header: Option<&str>| {
            let reply = self.post(client, web, header)?;
            if header.is_some() && reply.status == UNAUTHORIZED {
                login.inspect(|login| login.refuse());
            }
            Ok::<_, Doubt>(reply)
        };
        let mut reply = post(login.and_then(Login::known))?;
        if reply.status == UNAUTHORIZED {
            let is_basic = |it: &str| it.to_ascii_lowercase().starts_with("basic");
            let login = login.filter(|_| reply.headers("www-authenticate").any(is_basic));
            let mut tried = None;
            let header = login.or_doubt(NO_LOGIN)?.get_or_try(|| {
                let challenges = reply.headers("www-authenticate");
                let credential =
                    Credential::fill(self.runner, self.repository, web, challenges, self.limits)?;
                let header = credential.header()?;
                let reply = tried.insert(post(Some(&header))).as_ref().ok()?;
                match reply.status {
                    200..=399 => credential.approve(),
                    UNAUTHORIZED => self.refused.set(Some(credential)),
                    _ => {}
                }
                (reply.status != 403).then_some(header)
            });
            reply = tried.unwrap_or_else(|| post(Some(header.or_doubt(NO_LOGIN)?)))?;
        }
        match reply.status {
            200 if reply.header("content-type") == Some(RESULT) => Ok(reply.body),
            200 => Err(Doubt::new("the remote's reply is not git's")),
            status => Err(Doubt::new(format!("the remote answers with status {status}"))),
        }
    }

    fn post(&self, client: &Client, web: &Web, login: Option<&str>) -> Result<Reply, Doubt> {
        self.gate.check()?;
        let mut headers = vec![
            ("Git-Protocol", "version=2"),
            ("Content-Type", "application/x-git-upload-pack-request"),
            ("Accept", RESULT),
        ];
        headers.extend(login.map(|header| ("Authorization", header)));
        let url = format!("{}://{}/{}/git-upload-pack", web.scheme, web.host, web.path);
        match client.post(&url, &headers, &self.text) {
            Ok(reply) if matches!(reply.status, 429 | 503) => {
                Err(self.gate.close("the host has asked for fewer requests"))
            }
            Ok(reply) => Ok(reply),
            Err(error @ (HttpError::Large | HttpError::Invalid)) => {
                Err(Doubt::new(error.to_string()))
            }
            Err(error) => Err(self.gate.close(format!("the host cannot be asked: {error}"))),
        }
    }

    pub fn over_ssh(&self, socket: &Socket, host: &SshHost, path: &str) -> Result<Vec<u8>, Doubt> {
        let run = || self.upload_pack(socket, host, path).or_doubt("the reply cannot be read");
        let mut outcome = run()?;
        if outcome.0 == FAILED {
            std::thread::sleep(PAUSE_BEFORE_RETRY);
            outcome = self.gate.check().and_then(|()| run())?;
        }
        match outcome {
            (Exit::SUCCESS, reply) => Ok(reply),
            (Exit::TimedOut, _) => Err(self.gate.close("the host is slow to answer")),
            (FAILED, _) => Err(self.gate.close("the host refuses another session")),
            (_, reply) if reply.is_empty() => Err(Doubt::new("the remote refuses")),
            _ => Err(self.gate.close("the host does not answer in version 2 of git's protocol")),
        }
    }

    fn upload_pack(
        &self,
        socket: &Socket,
        host: &SshHost,
        path: &str,
    ) -> io::Result<(Exit, Vec<u8>)> {
        let _session = socket.take_session(SESSIONS)?;
        // Where the socket does not serve, ssh must not make a connection of its own.
        let mut ssh = socket.ssh(&["ControlMaster=no", "BatchMode=yes", "ProxyCommand=false"]);
        ssh.args(host).arg(format!("git-upload-pack '{path}'")).env("GIT_PROTOCOL", "version=2");
        place_as_git_does(&mut ssh, self.runner, self.repository);
        child::consult(&self.runner.supervisor, ssh, &self.text, self.limits)
    }
}
