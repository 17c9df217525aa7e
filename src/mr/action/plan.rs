//! The steps that an action comes to in one repository. A real run follows the plan, `--dry-run`
//! prints it, and the fast status looks at it to see how far ahead it may work.

use super::{Lookup, Presence, Problem, system};
use crate::mr::config::{Code, Runnable, Setting, Settings};
use std::ffi::OsString;
use std::path::PathBuf;

/// What the user asked for.
pub struct Request {
    pub action: String,
    pub parameters: Vec<OsString>,
    /// Check out even though the folder exists, as bootstrap must for the section `.`.
    pub into_existing: bool,
}

impl Request {
    pub fn new(action: &str, parameters: &[OsString]) -> Self {
        Self { action: action.into(), parameters: parameters.into(), into_existing: false }
    }

    /// Whether it creates missing repositories. Any action with "update" in its name does.
    pub fn checks_out(&self) -> bool {
        self.action == "checkout" || self.action.contains("update")
    }
}

pub struct Plan<'a> {
    /// The requested action, or `checkout` if an update has found nothing to update.
    pub action: &'a str,
    pub course: Result<Course<'a>, Problem>,
}

pub enum Course<'a> {
    Skip,
    /// Skip, because this system has no such action.
    NotFor(&'a str),
    Run(Vec<Step<'a>>),
}

pub struct Step<'a> {
    /// The name that it was looked up by, and that it is cached under.
    pub name: String,
    pub role: Role,
    pub setting: Setting<'a>,
    pub code: Code,
    pub parameters: Vec<OsString>,
    pub folder: PathBuf,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// `skip` or `deleted`, whose status is an answer.
    Question,
    Hook,
    Action,
    Fixups,
}

impl Step<'_> {
    /// The program that a built-in command is about.
    pub fn program(&self, settings: Settings) -> Option<String> {
        let (system, _) =
            self.setting.name().rsplit_once('_').filter(|_| self.role == Role::Action)?;
        self.setting
            .history()
            .any(Setting::is_built_in)
            .then(|| system::program_of(settings, system))
    }
}

/// Answers a `Role::Question` step, which is given with its action.
pub type Ask<'f, 'a> = &'f mut dyn FnMut(Step<'a>, &'a str) -> Result<bool, Problem>;

impl<'a> Plan<'a> {
    pub fn make(lookup: &Lookup<'a>, request: &'a Request, ask: Ask<'_, 'a>) -> Self {
        let mut action = request.action.as_str();
        loop {
            let course = match lookup.is_excused(action, ask) {
                Err(problem) => Err(problem),
                Ok(true) => Ok(Course::Skip),
                Ok(false) => match (action, lookup.site().presence()) {
                    ("checkout", Presence::Whole) if !request.into_existing => Ok(Course::Skip),
                    ("checkout", _) | (_, Presence::Whole) => lookup.course(action, request),
                    _ if request.checks_out() => {
                        action = "checkout";
                        continue;
                    }
                    (_, Presence::Missing) => Err(Problem::Missing),
                    (_, Presence::Unfinished) => Err(Problem::Unfinished),
                },
            };
            return Self { action, course };
        }
    }
}

impl<'a> Lookup<'a> {
    /// Whether `skip` or `deleted` says to leave the repository alone.
    pub fn is_excused(&self, action: &'a str, ask: Ask<'_, 'a>) -> Result<bool, Problem> {
        if !self.context.options.force && self.answer("skip", action, ask)? {
            return Ok(true);
        }
        match self.answer("deleted", action, ask)? {
            true if self.target.real.is_dir() => Err(Problem::Deleted),
            deleted => Ok(deleted),
        }
    }

    fn answer(&self, question: &str, action: &'a str, ask: Ask<'_, 'a>) -> Result<bool, Problem> {
        let Some(setting) = self.command(question)? else {
            return Ok(false);
        };
        let step = self.step(question, Role::Question, setting, self.context.env.start.clone())?;
        if let Some(answer) = step.code.answer() {
            return Ok(answer);
        }
        if step.code.statements().eq([b"lazy"]) && self.has_inert_library() {
            return Ok(self.site().presence() == Presence::Missing);
        }
        ask(Step { parameters: vec![action.into()], ..step }, action)
    }

    fn course(&self, action: &str, request: &Request) -> Result<Course<'a>, Problem> {
        let repo = self.target.repo;
        repo.file.confine(&repo.path)?;
        let Some(setting) = self.command(action)? else {
            return self
                .system()?
                .map(Course::NotFor)
                .ok_or_else(|| Problem::NoCommand(action.into()));
        };
        let inside = match &self.target.subfolder {
            Some(subfolder) if !self.context.options.top => self.target.real.join(subfolder),
            _ => self.target.real.clone(),
        };
        let folder =
            if action == "checkout" { self.target.parent().into() } else { inside.clone() };
        let optional = |name: &str, role, folder: &PathBuf| {
            self.exact(name)
                .map(|setting| self.step(name, role, setting, folder.clone()))
                .transpose()
        };
        let main = self.step(action, Role::Action, setting, folder.clone())?;
        let steps = [
            optional(&format!("pre_{action}"), Role::Hook, &folder)?,
            Some(Step { parameters: request.parameters.clone(), ..main }),
            optional(&format!("post_{action}"), Role::Hook, &folder)?,
            optional("fixups", Role::Fixups, &inside)?.filter(|_| request.checks_out()),
        ];
        Ok(Course::Run(steps.into_iter().flatten().collect()))
    }

    pub fn step(
        &self,
        name: &str,
        role: Role,
        setting: Setting<'a>,
        folder: PathBuf,
    ) -> Result<Step<'a>, Problem> {
        let code = match setting.runnable().ok_or_else(|| Problem::NoCommand(name.into()))? {
            Runnable::Code(code) => code,
            Runnable::Checkout(checkout) => checkout.authorize(
                &folder,
                &self.target.repo.file.folder,
                &self.context.env.home,
            )?,
        };
        Ok(Step { name: name.into(), role, setting, code, parameters: Vec::new(), folder })
    }
}
