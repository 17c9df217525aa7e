//! The steps that an action comes to in one repository. A real run follows the plan, `--dry-run`
//! prints it, and the fast status looks at it to see how far ahead it may work.

use super::script::{Errors, Script};
use super::{Lookup, Presence, Problem, Request, system};
use crate::mr::config::{Code, Runnable, Setting, Settings};
use crate::os::process::Output;
use std::ffi::OsString;
use std::path::PathBuf;

pub struct Plan<'a> {
    /// The requested action, or `checkout` if an update has found nothing to update.
    pub action: &'a str,
    pub course: Result<Course<'a>, Problem>,
}

pub enum Course<'a> {
    Skip,
    /// Skip, for a reason that the user may not expect.
    LeftOut(String),
    Run(Vec<Step<'a>>),
}

#[derive(Clone)]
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
    /// The action, when it is only asked what it would do.
    Inquiry,
    Fixups,
}

impl<'a> Step<'a> {
    /// All that runs for `--dry-run` or `--help`: the command in `shipped` that is given them.
    fn into_question(mut self, shipped: Option<Setting<'a>>) -> Course<'a> {
        // `darcs record` takes an option that it does not know for a file, and goes on.
        let shipped = shipped.filter(|it| !matches!(it.name(), "darcs_commit" | "darcs_record"));
        // An extension file that is not ours may do anything else on the same line.
        let shipped = shipped.filter(|it| it.is_ours());
        let code = shipped.and_then(|it| it.code()?.taking_parameters());
        let Some((setting, code)) = shipped.zip(code) else {
            return Course::LeftOut(format!("its {} cannot be asked what it would do", self.name));
        };
        if self.name == "clean" && self.parameters.first().is_some_and(|first| first == "-f") {
            self.parameters.remove(0);
        }
        Course::Run(vec![Self { role: Role::Inquiry, setting, code, ..self }])
    }

    /// Whether the step runs a built-in command, whole and unchanged.
    pub fn is_built_in(&self) -> bool {
        self.setting.is_built_in() && self.setting.own_text() == self.code.text()
    }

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
                Ok(false) => match (action, presence_for(lookup, request)) {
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

/// To an action that checks out, a clone whose checkout failed in a later line is still to be done.
fn presence_for(lookup: &Lookup, request: &Request) -> Presence {
    let is_redone = request.checks_out() && lookup.repo_context().has_failed_after_clone();
    if is_redone { Presence::Unfinished } else { lookup.repo_context().presence() }
}

impl<'a> Lookup<'a> {
    /// Whether `skip` or `deleted` says to leave the repository alone.
    pub fn is_excused(&self, action: &'a str, ask: Ask<'_, 'a>) -> Result<bool, Problem> {
        if !self.context.options.force && self.answer("skip", action, ask)? {
            return Ok(true);
        }
        match self.answer("deleted", action, ask)? {
            true if self.target.real.is_dir() => Err(Problem::Deleted),
            false if let Some(doubt) = &self.target.doubt => Err(Problem::Undecided(doubt.clone())),
            deleted => Ok(deleted),
        }
    }

    /// `is_excused` for a command that follows no plan.
    pub fn is_excused_from(&self, command: &'a str) -> Result<bool, Problem> {
        self.is_excused(command, &mut |question, _| {
            let script = Script::new(
                self.repo_context(),
                &question.code,
                &question.parameters,
                Errors::Stop,
            )?;
            let mut shell = script.command();
            shell.env("MR_ACTION", command);
            Ok(!self.context.options.dry_run
                && self.repo_context().consult(shell, Output::Inherit)?.succeeded())
        })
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
            return Ok(self.repo_context().presence() == Presence::Missing);
        }
        ask(Step { parameters: vec![action.into()], ..step }, action)
    }

    fn course(&self, action: &str, request: &Request) -> Result<Course<'a>, Problem> {
        let repo = self.target.repo;
        repo.file.confine(&repo.path)?;
        let Some(setting) = self.command(action)? else {
            if let Some(other) = self.in_other_case(action) {
                return Err(Problem::WrongCase {
                    wanted: action.into(),
                    found: other.name().into(),
                    place: other.place().to_string(),
                });
            }
            let system = self.system()?.ok_or_else(|| Problem::NoCommand(action.into()))?;
            return Ok(Course::LeftOut(format!("{system} has no {action}")));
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
        let code = self.variant(action, setting).unwrap_or(main.code);
        let main = Step { parameters: request.parameters.clone(), code, ..main };
        let shipped = setting.history().find(|piece| piece.name() != action && piece.is_shipped());
        if let Some((system, _)) = shipped.and_then(|it| it.name().rsplit_once('_')) {
            self.repo_context().check_vitals(system)?;
        }
        if request.is_asking() && (shipped.is_some() || action == "checkout") {
            return Ok(main.into_question(shipped));
        }
        let steps = [
            optional(&format!("pre_{action}"), Role::Hook, &folder)?,
            Some(main),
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
