//! The URL of a remote repository: its parts, its secrets, and whether a stranger may name it.

mod remote;
mod secret;
mod untrusted;

pub use remote::{RemoteUrl, UrlForm};
pub use secret::{has_secret, redact, without_secret};
pub use untrusted::has_shell_syntax;
