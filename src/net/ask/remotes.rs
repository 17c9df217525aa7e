//! Asks remotes for their refs, over connections that last for the run.

use super::gate::Gate;
use super::login::{Credential, Login};
use super::question::{self, Question};
use crate::git::cli::Runner;
use crate::git::read::{Doubt, OrDoubt, Proof};
use crate::git::remote::{Address, Expectation, Prover, SshHost, Transport, Web};
use crate::net::http::{Client, Limits, Roots, Route};
use crate::net::ssh::{Sharing, Socket};
use crate::os::environment::Environment;
use crate::os::lock;
use bstr::BString;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// The limits of one question, which leave room for some 200,000 refs.
const LIMITS: Limits = Limits { time: Duration::from_secs(5), bytes: 16 << 20 };
const MOST_AT_ONCE: usize = 8;
const UNSHARED: &str = "its ssh connection is not shared";

pub struct Remotes<'a> {
    pub(super) runner: &'a Runner,
    pub prover: Prover<'a>,
    pub sharing: Sharing<'a>,
    limits: Limits,
    gates: Kept<String, Gate>,
    /// The clients are kept by host as well, so that one host's connections do not push out another's.
    clients: Kept<(String, Roots), Client>,
    /// The logins are kept by scheme, user and host, and by the settings that choose the helper.
    logins: Kept<(String, Vec<BString>), Login>,
    /// The credentials that have been refused, until the turn of the repository that they were tried for.
    refused: Mutex<HashMap<PathBuf, Credential>>,
    /// The sockets that a git is about to open.
    opening: Mutex<HashSet<PathBuf>>,
}

impl<'a> Remotes<'a> {
    pub fn new(env: &'a Environment, runner: &'a Runner, sharing: Sharing<'a>) -> Self {
        let time = runner.timeout.map_or(LIMITS.time, |time| time.min(LIMITS.time));
        Self {
            runner,
            prover: Prover::new(env, runner),
            sharing,
            limits: Limits { time, ..LIMITS },
            gates: Kept::new(),
            clients: Kept::new(),
            logins: Kept::new(),
            refused: Mutex::default(),
            opening: Mutex::default(),
        }
    }

    /// Asks, and proves that the answer is as expected. The transport must be ready.
    pub fn confirm(&self, repository: &Path, expectation: &Expectation) -> Proof {
        self.confirm_ahead(repository, expectation).inspect_err(|_| self.reject_refused(repository))
    }

    /// Has the helpers erase a credential that was refused for `repository`. That waits for its turn,
    /// because the credential may be right for the repositories before it.
    pub(super) fn reject_refused(&self, repository: &Path) {
        let refused = lock(&self.refused).remove(repository);
        refused.into_iter().for_each(Credential::reject);
    }

    /// Does as `confirm`, but leaves it to the caller to `reject_refused`.
    pub(super) fn confirm_ahead(&self, repository: &Path, expectation: &Expectation) -> Proof {
        let (runner, limits, transport) = (self.runner, self.limits, &expectation.transport);
        let (host, most_at_once) = match &transport.address {
            Address::Web(web) => (web.host.to_ascii_lowercase(), MOST_AT_ONCE),
            Address::Ssh { host, .. } => (host.join(" "), question::SESSIONS.len()),
        };
        let gate = &*self.gates.get(host, || Gate::new(most_at_once));
        let (text, refused) = (expectation.question()?, None.into());
        let question = Question { runner, repository, text, gate, limits, refused };
        let reply = gate.admit(|| match &transport.address {
            Address::Web(web) => question.over_http(
                &self.client(transport, web),
                web,
                self.login(transport, web).as_deref(),
            ),
            Address::Ssh { host, path } => {
                question.over_ssh(&self.socket(repository, host)?, host, path)
            }
        });
        lock(&self.refused).extend(question.refused.take().map(|it| (repository.into(), it)));
        expectation.check(&reply?)
    }

    /// Waits until questions can go from `repository` to `address`, for as long as `go_on` allows. Only git opens an ssh
    /// connection, so that whatever ssh asks is asked in a repository's turn.
    pub fn wait_for(
        &self,
        repository: &Path,
        address: &Address,
        mut go_on: impl FnMut(&Socket) -> Proof,
    ) -> Proof {
        let Address::Ssh { host, .. } = address else {
            return Ok(());
        };
        loop {
            let socket = self.socket(repository, host)?;
            if socket.is_open() {
                return Ok(());
            }
            go_on(&socket)?;
            std::thread::sleep(Socket::PAUSE);
        }
    }

    /// Keep it until git has run, if it is to.
    pub fn turn<'t>(&'t self, repository: &'t Path) -> HostTurn<'t> {
        HostTurn { remotes: self, repository, opening: None }
    }

    fn socket(&self, repository: &Path, host: &SshHost) -> Result<Socket, Doubt> {
        self.sharing
            .socket(repository, host)
            .filter(|socket| !socket.is_given_up())
            .or_doubt(UNSHARED)
    }

    fn client(&self, transport: &Transport, web: &Web) -> Arc<Client> {
        let (file, folder) = (transport.ca_info.clone(), transport.ca_path.clone());
        // Beside a folder, git trusts the system's certificates only if its curl was built to.
        let system = web.scheme == "https" && file.is_none() && folder.is_none();
        let roots = Roots { system, file, folder };
        let key = (web.host.clone(), roots.clone());
        self.clients.get(key, || Client::new(&roots, Route::default(), self.limits))
    }

    fn login(&self, transport: &Transport, web: &Web) -> Option<Arc<Login>> {
        let user = web.user.as_deref().unwrap_or_default();
        let key = (format!("{}://{user}@{}", web.scheme, web.host), transport.login.clone()?);
        Some(self.logins.get(key, Login::default))
    }
}

/// One repository's turn. The first to need a connection lets its git open it, and the others wait.
pub struct HostTurn<'a> {
    remotes: &'a Remotes<'a>,
    repository: &'a Path,
    opening: Option<PathBuf>,
}

impl HostTurn<'_> {
    /// After a doubt, git must run before this is called again.
    pub fn wait_for(&mut self, transport: &Transport) -> Proof {
        self.release();
        self.remotes.wait_for(self.repository, &transport.address, |socket| {
            let is_ours = lock(&self.remotes.opening).insert(socket.path());
            self.opening = is_ours.then(|| socket.path());
            Doubt::unless(!is_ours, "the ssh connection is not open yet")
        })
    }

    fn release(&mut self) {
        self.opening.take().map(|socket| lock(&self.remotes.opening).remove(&socket));
    }
}

impl Drop for HostTurn<'_> {
    fn drop(&mut self) {
        self.release();
    }
}

/// One value for each key, made when it is first wanted.
struct Kept<K, V>(Mutex<HashMap<K, Arc<V>>>);

impl<K: Eq + Hash, V> Kept<K, V> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: K, make: impl FnOnce() -> V) -> Arc<V> {
        lock(&self.0).entry(key).or_insert_with(|| make().into()).clone()
    }
}
