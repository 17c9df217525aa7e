//! `clean` in a repository that has others inside it, which no system would spare by itself.

use crate::mr::action::{Lookup, Nested, Problem, Role, Step, detector};
use crate::os::{if_found, path};
use bstr::{BString, ByteSlice, ByteVec};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

pub enum Cleaning<'a> {
    /// The system's own command is safe.
    Run(Step<'a>),
    /// The step only lists, and mr does the rest.
    Sweep(Step<'a>, Sweep),
}

pub fn plan<'a>(lookup: &Lookup<'a>, step: &Step<'a>) -> Result<Cleaning<'a>, Problem> {
    let top = &lookup.target.real;
    let system = lookup.system()?.filter(|_| step.setting.history().any(|it| it.is_shipped()));
    let litter = system.and_then(|system| lookup.exact(&format!("{system}_litter")));
    let is_git = system.is_some_and(|system| system.starts_with("git"));
    let nested = match is_git || litter.is_some() {
        true => Nested::find(top, &detector(lookup.target.config), lookup.claimed()?),
        false => Nested::default(),
    };
    let removes = step.parameters.first().is_some_and(|first| first == "-f");
    let (flag, others) = step.parameters.split_at(removes.into());
    match litter {
        _ if nested.places.is_empty() => Ok(Cleaning::Run(step.clone())),
        None => {
            let spared = nested.places.iter().map(|folder| exclusion(top, folder));
            let parameters = flag.iter().cloned().chain(spared).chain(others.iter().cloned());
            Ok(Cleaning::Run(Step { parameters: parameters.collect(), ..step.clone() }))
        }
        Some(_) if nested.has_line_break => Err(Problem::Unsafe(
            "it holds other repositories and a name with a line break, so it is not cleaned".into(),
        )),
        Some(litter) => {
            let listing = lookup.step("clean", Role::Action, litter, step.folder.clone())?;
            let sweep = Sweep { top: top.clone(), from: step.folder.clone(), nested, removes };
            Ok(Cleaning::Sweep(Step { parameters: others.into(), ..listing }, sweep))
        }
    }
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

pub struct Sweep {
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
        let mut nested = self.nested.places.iter();
        let is_spared = nested.clone().any(|folder| place.starts_with(folder));
        let Some(file) = if_found(place.symlink_metadata())?.filter(|_| !is_spared) else {
            return Ok(());
        };
        if nested.any(|folder| folder.starts_with(place)) {
            return place.read_dir()?.try_for_each(|entry| self.sweep(&entry?.path(), report));
        }
        if self.removes {
            if file.is_dir() { fs::remove_dir_all(place) } else { fs::remove_file(place) }?;
        }
        report.push_str(path::bytes(place.strip_prefix(&self.from).unwrap_or(place)));
        report.push(b'\n');
        Ok(())
    }
}
