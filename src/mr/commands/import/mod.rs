//! `mr import SOURCE`: prints a config made from the files of muld, vcstool or mani.

mod draft;
mod mani;
mod muld;
mod node;
mod vcstool;

use super::command::{Call, Parameters};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use draft::Draft;
use node::Node;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Import {
    source: OsString,
}

impl Parameters for Import {
    fn run(self, call: Call) -> Result<ExitCode> {
        run(call.context, &self.source)
    }
}

fn run(context: &Context, source: &OsStr) -> Result<ExitCode> {
    let mut source: PathBuf = context.working.join(source).components().collect();
    if source.join("mani.yaml").exists() && !source.join("projs.toml").exists() {
        source.push("mani.yaml");
    }
    let mut draft = Draft::new(context);
    if source.is_dir() {
        muld::import(&mut draft, &source, None)?;
    } else if source.extension().is_some_and(|extension| extension == "toml") {
        muld::import(&mut draft, source.parent().unwrap_or(Path::new("/")), Some(&source))?;
    } else {
        let root = Node::from_yaml(context, &source)?;
        match root.get("repositories") {
            Some(repositories) => vcstool::import(&mut draft, &root, repositories)?,
            None if root.get("projects").or(root.get("tasks")).or(root.get("import")).is_some() => {
                mani::import(&mut draft, &root)?
            }
            None => {
                let message = format!(
                    "{} has neither vcstool's `repositories` nor mani's `projects`",
                    source.display()
                );
                return Err(Error::invalid(message));
            }
        }
    }
    context.console.print(&draft.finish()?).map(|()| ExitCode::SUCCESS)
}
