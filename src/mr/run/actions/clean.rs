//! `clean` in a repository that holds HOME or other repositories, which no system would spare by itself.

use crate::git::repo::GitRepo;
use crate::mr::action::{Lookup, Nested, Problem, Role, Step, detector};
use crate::mr::run::job::{Behaviour, Job};
use crate::os::path;
use crate::os::process::Exit;
use crate::os::spool::Spool;
use crate::safety::{self, Litter};
use bstr::{BString, ByteSlice, ByteVec};
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};

pub struct Cleaning;

impl<'a> Behaviour<'a> for Cleaning {
    fn attempt(
        &mut self,
        job: &Job<'_, 'a>,
        step: &Step<'a>,
        output: &mut Spool,
        _: bool,
    ) -> Result<Exit, Problem> {
        if step.role == Role::Hook {
            return job.execute(step, output);
        }
        let (listing, sweep) = match plan(job.lookup, step)? {
            Method::Run(step) => return job.execute(&step, output),
            Method::Sweep(listing, sweep) => (listing, sweep),
        };
        let ((exit, lines), mut swept) = (job.list(&listing)?, Vec::new());
        let done = if exit.succeeded() { sweep.over(&lines, &mut swept) } else { Ok(()) };
        job.print(&swept, output)?;
        Ok(done.map(|()| exit)?)
    }
}

enum Method<'a> {
    /// The system's own command is safe.
    Run(Step<'a>),
    /// The step only lists, and mr does the rest.
    Sweep(Step<'a>, Sweep),
}

fn plan<'a>(lookup: &Lookup<'a>, step: &Step<'a>) -> Result<Method<'a>, Problem> {
    let top = &lookup.target.real;
    let system = lookup.system()?.filter(|_| step.setting.history().any(|it| it.is_shipped()));
    if system.is_some_and(|system| system != "vcsh") && holds_home(lookup) {
        let parameters =
            Vec::from_iter(step.parameters.iter().skip_while(|it| *it == "-f").cloned());
        if parameters.len() < step.parameters.len() {
            lookup.context.console.warn(format_args!(
                "{}: nothing is removed, because the work tree holds your home folder",
                top.display()
            ));
        }
        return Ok(Method::Run(Step { parameters, ..step.clone() }));
    }
    let litter = system.and_then(|system| lookup.exact(&format!("{system}_litter")));
    let is_git = system.is_some_and(|system| system.starts_with("git"));
    let nested = match is_git || litter.is_some() {
        true => Nested::find(
            top,
            &detector(lookup.target.config),
            lookup.planner.claimed(lookup.target.config)?,
        ),
        false => Nested::default(),
    };
    let removes = step.parameters.first().is_some_and(|first| first == "-f");
    let (flag, others) = step.parameters.split_at(removes.into());
    match litter {
        _ if nested.places.is_empty() => Ok(Method::Run(step.clone())),
        None => {
            let spared = nested.places.iter().map(|folder| exclusion(top, folder));
            let parameters = flag.iter().cloned().chain(spared).chain(others.iter().cloned());
            Ok(Method::Run(Step { parameters: parameters.collect(), ..step.clone() }))
        }
        Some(_) if nested.has_line_break => Err(Problem::Unsafe(
            "it holds other repositories and a name with a line break, so it is not cleaned".into(),
        )),
        Some(litter) => {
            let listing = lookup.step("clean", Role::Action, litter, step.folder.clone())?;
            let sweep = Sweep { top: top.clone(), from: step.folder.clone(), nested, removes };
            Ok(Method::Sweep(Step { parameters: others.into(), ..listing }, sweep))
        }
    }
}

/// The work tree of a git repository need not be its folder.
fn holds_home(lookup: &Lookup) -> bool {
    let (context, folder) = (lookup.context, &lookup.target.real);
    let elsewhere = GitRepo::find(&context.runner, folder).and_then(|repo| repo.work_tree);
    [folder].into_iter().chain(&elsewhere).any(|top| path::is_within(&context.env.home, top))
}

/// The option that makes `git clean -x` leave `folder` alone.
fn exclusion(top: &Path, folder: &Path) -> OsString {
    let mut option = BString::from("--exclude=/");
    for &byte in path::bytes(folder.strip_prefix(top).unwrap_or(folder)) {
        option.extend(b"\\*?[ ".contains(&byte).then_some(b'\\'));
        option.push(byte);
    }
    path::from_bytes(&option).into()
}

struct Sweep {
    top: PathBuf,
    from: PathBuf,
    nested: Nested,
    removes: bool,
}

impl Sweep {
    /// Sweeps each path in the `listing`, and adds a line to `report` for all that goes. A path is
    /// relative to the step's folder, or to the top if it starts with a slash.
    pub fn over(&self, listing: &[u8], report: &mut Vec<u8>) -> io::Result<()> {
        let place = |line: &[u8]| {
            let (base, name) =
                line.strip_prefix(b"/").map_or((&self.from, line), |it| (&self.top, it));
            let name = path::from_bytes(name);
            let is_plain = name.components().all(|part| matches!(part, Component::Normal(_)));
            (is_plain && name.file_name().is_some()).then(|| base.join(name.components()))
        };
        listing.split_str("\n").filter_map(place).try_for_each(|place| self.sweep(&place, report))
    }

    fn sweep(&self, place: &Path, report: &mut Vec<u8>) -> io::Result<()> {
        match safety::litter(place, &self.nested.places) {
            _ if !path::is_taken(place) => return Ok(()),
            Litter::Spared => return Ok(()),
            Litter::Mixed => {
                return place.read_dir()?.try_for_each(|entry| self.sweep(&entry?.path(), report));
            }
            Litter::Safe(token) if self.removes => token.delete()?,
            Litter::Safe(_) => {}
        }
        report.push_str(path::bytes(place.strip_prefix(&self.from).unwrap_or(place)));
        report.push(b'\n');
        Ok(())
    }
}
