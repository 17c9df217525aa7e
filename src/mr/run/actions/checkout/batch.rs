//! Which clones can be made side by side, with the same result as if they were made one after another.

use crate::git::read::config::GitConfig;
use crate::git::remote::{Address, rewritten};
use crate::mr::action::{
    Course, Plan, Planner, Problem, Processes, Request, Step, Target, plain_git,
};
use crate::mr::context::Context;
use crate::mr::select;
use crate::os::path;
use crate::state_files::checkout_note;
use crate::url::RemoteUrl;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The hooks that a clone runs.
const HOOKS: [&str; 3] = ["post-checkout", "post-index-change", "reference-transaction"];

/// A job that is nothing but a plain `git clone` into a folder that is not there.
pub struct PlannedClone<'a> {
    /// The position of the job's target in the run.
    pub index: usize,
    pub step: Step<'a>,
    /// The address is `None` for a repository on this machine.
    pub address: Option<Address>,
}

/// The clones from `targets[first]` up to the first job that has to wait for them, or they for it.
pub fn starting_at<'a>(
    first: usize,
    planner: &'a Planner,
    targets: &'a [Target<'a>],
    request: &'a Request,
) -> Vec<PlannedClone<'a>> {
    let (context, rank) = (planner.context, select::rank(&targets[first]));
    let (mut batch, mut folders) = (Vec::new(), Folders::default());
    let rest = targets.iter().enumerate().skip(first);
    for (index, target) in rest.take_while(|(_, target)| select::rank(target) == rank) {
        let lookup = planner.lookup(target, Processes::Forbidden);
        let step = match Plan::make(&lookup, request, &mut |_, _| Err(Problem::NeedsProcess)).course
        {
            Ok(Course::Run(mut steps)) if steps.len() == 1 => steps.remove(0),
            // The folder may be inside one of the clones, and then its plan is not known yet.
            Ok(Course::Skip) if index > first && !folders.overlap(&target.real) => continue,
            _ => break,
        };
        let is_free = !path::is_taken(&target.real)
            && checkout_note::read(&target.real).is_none()
            && !folders.overlap(&target.real)
            && !may_hold_settings(context, &target.real);
        let clone = plain_git::clone(&step).filter(|clone| {
            path::real(&step.folder.join(&clone.folder)) == target.real
                && plain_git::prove_git_is_git(&lookup).is_ok()
        });
        let Some(url) = clone.filter(|_| is_free).and_then(|it| used_url(context, &it.url)) else {
            break;
        };
        let address = match RemoteUrl::parse(&url).local_path(&step.folder, &context.env.home) {
            // git also tries the path with `.git` added.
            Some(source)
                if folders.overlap(&source)
                    || folders.overlap(&path::with_suffix(&source, ".git")) =>
            {
                break;
            }
            Some(_) => None,
            None => match Address::parse(&url) {
                Ok(address) => Some(address),
                Err(_) => break,
            },
        };
        folders.insert(&target.real);
        batch.push(PlannedClone { index, step, address });
    }
    batch
}

/// `url` after git's `insteadOf`, if that can be told.
pub fn used_url(context: &Context, url: &str) -> Option<Vec<u8>> {
    rewritten(url.as_bytes(), context.git().ok()?.defaults()).ok().map(Vec::from)
}

/// Whether a clone may run a hook, which is a command of the user's.
pub fn may_run_hook(context: &Context, config: &GitConfig) -> bool {
    let has_hook = |folder: PathBuf| {
        folder.is_relative() || HOOKS.iter().any(|it| path::is_taken(&folder.join(it)))
    };
    let names_hook = |key, below| {
        config
            .path(key, &context.env.home)
            .map_or(true, |it| it.is_some_and(|it| has_hook(it.join(below))))
    };
    names_hook("core.hookspath", "")
        || names_hook("init.templatedir", "hooks")
        || context
            .env
            .get("GIT_TEMPLATE_DIR")
            .is_some_and(|it| has_hook(Path::new(it).join("hooks")))
        || config.entries.iter().any(|entry| entry.key.starts_with(b"hook."))
}

/// Whether one of the files from which git and ssh take their settings is in `folder`, perhaps
/// through a symlink. The clones after it may need those settings.
fn may_hold_settings(context: &Context, folder: &Path) -> bool {
    let (home, git_folder) = (&context.env.home, context.env.config_home().join("git"));
    let in_home =
        [".gitconfig", ".git-credentials", ".netrc", ".ssh/config"].map(|it| home.join(it));
    let mut files = in_home.into_iter().chain([git_folder.join("config")]);
    files.any(|file| path::real(&file).starts_with(folder))
        || folder.starts_with(path::real(&home.join(".ssh")))
}

/// The folders of a batch. They are kept in lower case, because a file system may ignore case.
#[derive(Default)]
struct Folders {
    made: HashSet<PathBuf>,
    around: HashSet<PathBuf>,
}

impl Folders {
    fn insert(&mut self, folder: &Path) {
        let folder = lower_case(folder);
        self.around.extend(folder.ancestors().map(Path::to_owned));
        self.made.insert(folder);
    }

    /// Whether `folder` is one of them, or is inside or around one.
    fn overlap(&self, folder: &Path) -> bool {
        let folder = lower_case(folder);
        self.around.contains(&folder) || folder.ancestors().any(|outer| self.made.contains(outer))
    }
}

fn lower_case(folder: &Path) -> PathBuf {
    folder.to_string_lossy().to_lowercase().into()
}
