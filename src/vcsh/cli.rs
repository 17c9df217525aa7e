//! The command line, as plain data. It is not for clap: any unknown word is a repository's name, and
//! all that follows it is git's.

use super::error::{Error, Result};
use super::table::{COMMANDS, Command, Spec, Subject};
use crate::os::environment::Environment;
use crate::os::path;
use crate::url::RemoteUrl;
use bstr::ByteSlice;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

pub const USAGE: &str = "vcsh [-c FILE] [-d] [-v] COMMAND [ARGUMENT...]";

pub struct Invocation {
    pub config: Option<PathBuf>,
    pub debug: bool,
    pub verbose: bool,
    pub spec: &'static Spec,
    /// The name or path of the one repository that the command is about.
    pub repository: Option<OsString>,
    /// Whether it was given in place of a command.
    pub is_shortcut: bool,
    /// The command's own flags, such as `-a` and `--terse`.
    pub flags: Vec<&'static str>,
    pub branch: Option<OsString>,
    /// What is left after all of the above.
    pub operands: Vec<OsString>,
    /// The command's word and all that follows it, as they were typed.
    typed: Vec<OsString>,
}

pub fn parse(mut words: &[OsString], env: &Environment) -> Result<Invocation> {
    let usage = || Error::Usage(format!("{USAGE}; `vcsh help` lists the commands"));
    let mut invocation = Invocation::of(Spec::of(Command::Help));
    let word = loop {
        let word = words.split_off_first().ok_or_else(usage)?;
        match path::bytes(word) {
            b"-h" | b"--help" => break "help".as_ref(),
            b"--version" => break "version".as_ref(),
            b"--" => {}
            [b'-', letters @ ..] => {
                let (switches, file) = letters
                    .split_once_str("c")
                    .map_or((letters, None), |(before, file)| (before, Some(file)));
                switches
                    .iter()
                    .all(|letter| b"dv".contains(letter))
                    .then_some(())
                    .ok_or_else(usage)?;
                invocation.debug |= switches.contains(&b'd');
                invocation.verbose |= switches.contains(&b'v');
                invocation.config = match file {
                    None => invocation.config,
                    Some([]) => Some(env.start.join(words.split_off_first().ok_or_else(usage)?)),
                    Some(file) => Some(env.start.join(path::from_bytes(file))),
                };
            }
            _ => break word.as_os_str(),
        }
    };
    invocation.typed = [&[word.into()], words].concat();
    match COMMANDS.iter().find(|spec| spec.answers_to(&word.to_string_lossy())) {
        Some(spec) => {
            invocation.spec = spec;
            invocation.read_arguments(words, env).ok_or_else(|| spec.usage())?;
        }
        None => {
            invocation.spec =
                Spec::of(if words.is_empty() { Command::Enter } else { Command::Run });
            invocation.operands = words
                .first()
                .map(|_| "git".into())
                .into_iter()
                .chain(words.iter().cloned())
                .collect();
            (invocation.repository, invocation.is_shortcut) = (Some(word.into()), true);
        }
    }
    Ok(invocation)
}

impl Invocation {
    pub fn of(spec: &'static Spec) -> Self {
        let (config, repository, flags, branch, operands, typed) = Default::default();
        Self {
            config,
            debug: false,
            verbose: false,
            spec,
            repository,
            is_shortcut: false,
            flags,
            branch,
            operands,
            typed,
        }
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.contains(&flag)
    }

    /// The variables in which hooks and overlays find the arguments.
    pub fn parameters(&self) -> Vec<(&'static str, OsString)> {
        let first = match self.spec.command {
            Command::Clone => Some("GIT_REMOTE"),
            Command::Rename => Some("VCSH_REPO_NAME_NEW"),
            Command::Which => Some("VCSH_COMMAND_PARAMETER"),
            _ => None,
        };
        let branch = self.branch.clone().map(|branch| ("VCSH_BRANCH", branch));
        first.zip(self.operands.first().cloned()).into_iter().chain(branch).collect()
    }

    /// What an overlay's function gets. As in the original, that starts with the command's word,
    /// except where the words are another program's command line.
    pub fn for_overlay(&self) -> Vec<OsString> {
        match self.spec.command {
            Command::Foreach | Command::Run => self.rest(),
            _ => self.typed.clone(),
        }
    }

    /// The words after the command and its repository.
    pub fn rest(&self) -> Vec<OsString> {
        let branch = self.branch.iter().flat_map(|branch| ["-b".into(), branch.clone()]);
        self.flags
            .iter()
            .map(OsString::from)
            .chain(branch)
            .chain(self.operands.iter().cloned())
            .collect()
    }

    /// Nothing if they do not fit the command.
    pub fn read_arguments(&mut self, mut words: &[OsString], env: &Environment) -> Option<()> {
        let spec = self.spec;
        // The words of another program's command line are not ours to look at.
        let is_open_ended = *spec.operands.end() == usize::MAX;
        while let Some(word) = words.split_off_first() {
            match path::bytes(word) {
                b"-b" | b"--branch" if spec.command == Command::Clone => {
                    self.branch = Some(words.split_off_first()?.clone())
                }
                [b'-', b'b', branch @ ..] if spec.command == Command::Clone => {
                    self.branch = Some(path::from_bytes(branch).into())
                }
                flag if let Some(flags) = spec.flags_in(flag) => self.flags.extend(flags),
                b"--" if !is_open_ended => break,
                [b'-', _, ..] if !is_open_ended && spec.command != Command::Which => return None,
                _ => {
                    self.operands.push(word.clone());
                    if is_open_ended {
                        break;
                    }
                }
            }
        }
        self.operands.extend_from_slice(words);

        let first =
            |operands: &mut Vec<OsString>| (!operands.is_empty()).then(|| operands.remove(0));
        self.repository = match spec.subject {
            Subject::None => None,
            Subject::Optional => first(&mut self.operands),
            Subject::Required => Some(first(&mut self.operands)?),
            Subject::Current => {
                Some(first(&mut self.operands).or_else(|| current_repository(env))?)
            }
            Subject::Cloned => Some(self.operands.get(1).cloned().or_else(|| {
                Some(
                    path::from_bytes(RemoteUrl::parse(path::bytes(self.operands.first()?)).name())
                        .into(),
                )
            })?),
        };
        let is_named = self.repository.as_ref().is_none_or(|name| !name.is_empty());
        (is_named && spec.operands.contains(&self.operands.len())).then_some(())
    }
}

/// The repository of the `vcsh run` or `vcsh enter` that we are inside.
pub fn current_repository(env: &Environment) -> Option<OsString> {
    let name = env.get("VCSH_REPO_NAME")?;
    let is_its_folder = |folder: &&OsStr| super::repository::name_of(folder) == name;
    Some(env.get("GIT_DIR").filter(is_its_folder).unwrap_or(name).into())
}
