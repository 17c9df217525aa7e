//! `vcsh init`, and `vcsh upgrade`, which gives a repository the settings that make it vcsh's.

use crate::git::cli::object_format_of;
use crate::os::path;
use crate::os::process::Output;
use crate::vcsh::error::{Error, Result};
use crate::vcsh::repository::Repository;
use crate::vcsh::session::Session;
use crate::vcsh::settings::{Ignore, VcshSettings, WorkTreeStyle};
use std::path::{Path, PathBuf};

/// A file under the base that belongs to one repository, and the git setting that points to it.
pub struct OwnFile {
    pub key: &'static str,
    folder: &'static str,
}

pub const IGNORE_FILE: OwnFile = OwnFile { key: "core.excludesfile", folder: ".gitignore.d" };
pub const ATTRIBUTES_FILE: OwnFile =
    OwnFile { key: "core.attributesfile", folder: ".gitattributes.d" };

impl OwnFile {
    pub fn of(&self, repository: &Repository) -> PathBuf {
        Path::new(self.folder).join(&repository.name)
    }
}

fn own_files(settings: &VcshSettings) -> impl Iterator<Item = OwnFile> {
    [
        (settings.ignore != Ignore::None).then_some(IGNORE_FILE),
        settings.attributes.then_some(ATTRIBUTES_FILE),
    ]
    .into_iter()
    .flatten()
}

/// Whether an ignore or attributes file that is already there gets staged. A clone must not do
/// that, or the file would count as tracked and could be overwritten.
#[derive(Clone, Copy, PartialEq)]
pub enum OwnFiles {
    Stage,
    Leave,
}

pub fn init(session: &mut Session) -> Result<()> {
    let git_dir = session.subject()?.git_dir;
    if path::is_taken(&git_dir) {
        return Err(Error::Exists(git_dir));
    }
    create(session, OwnFiles::Stage, || Ok(()))
}

/// `claim` is called just before git makes the repository.
pub fn create(
    session: &mut Session,
    own_files: OwnFiles,
    claim: impl FnOnce() -> Result<()>,
) -> Result<()> {
    session.hook("pre-init")?;
    enter_base(session)?;
    session.subject()?.git_dir.parent().map_or(Ok(()), create_folder)?;
    claim()?;
    session.git().call("init --bare").check(Output::Inherit)?;
    configure(session, own_files)?;
    session.hook("post-init")
}

/// Gives a repository that is still empty the hash function of `id`, as `git clone` does once the
/// remote has answered. Asking before the repository is made would skip the hooks that set up the way there.
pub fn match_object_format(session: &Session, id: &[u8]) -> Result<()> {
    let (repository, git) = (session.subject()?, session.git());
    let wanted = object_format_of(id);
    let present = repository.setting("extensions.objectformat").unwrap_or("sha1".into());
    if present == Path::new(wanted) {
        return Ok(());
    }
    if repository.git_dir.join("index").exists() || !git.call("for-each-ref").read()?.is_empty() {
        return Err(Error::Failed(format!(
            "the remote uses {wanted}, but a hook has already stored {} objects; set GIT_DEFAULT_HASH={wanted}",
            present.display()
        )));
    }
    // A reftable names its hash function, so the refs are kept in files during the change.
    let has_reftable = repository.git_dir.join("reftable").is_dir();
    if has_reftable {
        git.call("refs migrate --ref-format=files").read()?;
    }
    repository.configure("core.repositoryformatversion", "1")?;
    repository.configure("extensions.objectformat", wanted)?;
    if has_reftable {
        git.call("refs migrate --ref-format=reftable").read()?;
    }
    Ok(())
}

pub fn enter_base(session: &mut Session) -> Result<()> {
    let base = &session.settings.base;
    let cannot_enter = |error| Error::Base(base.clone(), error);
    if !path::is_taken(base) {
        create_folder(base)?;
    }
    base.join(".").metadata().map_err(cannot_enter)?;
    own_files(&session.settings).try_for_each(|file| create_folder(&base.join(file.folder)))?;
    session.folder = base.clone();
    Ok(())
}

pub fn upgrade(session: &mut Session) -> Result<()> {
    configure(session, OwnFiles::Stage)
}

pub fn setup(session: &mut Session) -> Result<()> {
    session.hook("pre-setup")?;
    upgrade(session)?;
    session.hook("post-setup")
}

fn configure(session: &mut Session, staging: OwnFiles) -> Result<()> {
    session.hook("pre-upgrade")?;
    let (repository, settings) = (session.subject()?, &session.settings);
    if !repository.git_dir.join("HEAD").exists() {
        return Err(Error::NotARepository(repository.git_dir));
    }
    repository.configure("core.bare", "false")?;
    repository.configure(
        "core.worktree",
        work_tree_setting(&repository, &settings.base, settings.work_tree),
    )?;
    for file in own_files(settings) {
        let name = file.of(&repository);
        create_folder(&settings.base.join(file.folder))?;
        repository.configure(file.key, &name)?;
        if staging == OwnFiles::Stage && settings.base.join(&name).exists() {
            session.git().at_top()?.call("--literal-pathspecs add -f --").args([name]).read()?;
        }
    }
    repository.configure("vcsh.vcsh", "true")?;
    super::exclude::apply(session, &repository)?;
    session.in_use = true;
    session.hook("post-upgrade")
}

pub fn work_tree_setting(
    repository: &Repository,
    work_tree: &Path,
    style: WorkTreeStyle,
) -> PathBuf {
    if style == WorkTreeStyle::Absolute {
        return work_tree.into();
    }
    path::way(&path::real(&repository.git_dir), &path::real(work_tree)).join("")
}

pub fn create_folder(folder: &Path) -> Result<()> {
    if folder.metadata().is_ok_and(|it| !it.is_dir()) {
        return Err(Error::NotAFolder(folder.into()));
    }
    std::fs::create_dir_all(folder).map_err(|error| Error::Create(folder.into(), error))
}
