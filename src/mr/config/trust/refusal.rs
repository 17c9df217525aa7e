//! What an untrusted config may not do.

use std::path::PathBuf;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("the section [{0}] is not a plain relative name")]
    Section(String),
    #[error("[{0}] would change other sections")]
    Special(String),
    #[error("'{0}' is a command, and may only be true or false here")]
    Command(String),
    #[error("tags must be plain words")]
    Tags,
    #[error("checkout_version must be a plain name")]
    Version,
    #[error("the checkout {0}")]
    Checkout(String),
    #[error("{} is outside the folder of the untrusted config that names it", .0.display())]
    Outside(PathBuf),
    #[error("{} is a git folder that came with an untrusted config, and its settings can run commands", .0.display())]
    Embedded(PathBuf),
    #[error("an untrusted config may use `vcsh clone` only if it is in your home folder")]
    NotHome,
}
