//! `mr import SOURCE`: prints a config made from the files of muld, vcstool or mani. Each thing in
//! them is carried over exactly, or named in a warning.

mod draft;
mod files;
mod location;
mod mani;
mod muld;
mod vcstool;
mod warnings;

use super::command::{CommandInput, Parameters};
use crate::mr::config::Loader;
use crate::mr::error::{Error, Result};
use crate::mr::manifest::repos;
use draft::ImportedConfig;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Import {
    source: OsString,
}

impl Parameters for Import {
    fn run(self, CommandInput { context, table, .. }: CommandInput) -> Result<ExitCode> {
        let source: PathBuf = context.working.join(self.source).components().collect();
        let built_in = Loader::new(context)?.config;
        let folder = if source.is_dir() { &source } else { source.parent().unwrap_or(&source) };
        let mut draft = ImportedConfig::new(context, table.vocabulary(&built_in), folder);
        if source.is_dir() {
            match files::find(&source, &mani::FILES) {
                Some(file) if files::find(&source, &[muld::PROJECTS]).is_none() => {
                    import_yaml(&mut draft, &file)?
                }
                _ => muld::import(&mut draft, &source, None)?,
            }
        } else if source.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")) {
            muld::import(&mut draft, folder, Some(&source))?;
        } else {
            import_yaml(&mut draft, &source)?;
        }
        context.console.print(&draft.finish()?).map(|()| ExitCode::SUCCESS)
    }
}

fn import_yaml(draft: &mut ImportedConfig, file: &Path) -> Result<()> {
    let root = files::read_yaml(draft.context, file)?;
    if let Some(listed) = repos::list(&root)? {
        vcstool::import(draft, &root, &listed)
    } else if ["projects", "tasks", "import"].iter().any(|key| root.get(key).is_some()) {
        mani::import(draft, file, root)
    } else {
        let file = file.display();
        Err(Error::invalid(format!(
            "{file} has neither vcstool's `repositories` nor mani's `projects`"
        )))
    }
}
