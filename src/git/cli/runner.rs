//! What every git of one run shares.

use crate::os::supervisor::Supervisor;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone)]
pub struct Runner {
    pub supervisor: Supervisor,
    /// The limit for each git that is started.
    pub timeout: Option<Duration>,
    pub home: Arc<Path>,
    pub network: Network,
}

/// How a git that contacts a remote is started.
#[derive(Clone)]
pub enum Network {
    /// git keeps the terminal, and asks for any password itself.
    Direct,
    /// git has no terminal. The `variables` send its prompts to mr, and `on_exit` is told whether the
    /// answers worked.
    Relayed { variables: Arc<[(String, OsString)]>, on_exit: Arc<dyn Fn(bool) + Send + Sync> },
    /// git is not started, and the call succeeds with no output. This is for a dry run.
    Off,
}

impl Runner {
    pub fn new(supervisor: &Supervisor, home: &Path, timeout: Option<Duration>) -> Self {
        let supervisor = supervisor.clone();
        Self { supervisor, timeout, home: home.into(), network: Network::Direct }
    }

    pub fn with_network(&self, network: Network) -> Self {
        Self { network, ..self.clone() }
    }
}
