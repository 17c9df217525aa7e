//! Reads one file, with its includes, into the config.

use crate::mr::config::limits::{DEPTH_LIMIT, SIZE_LIMIT, size_limit};
use crate::mr::config::place::{Place, Source};
use crate::mr::config::store::LayerId;
use crate::mr::config::syntax::{self, Kind, Lines};
use crate::mr::config::trust::Value;
use crate::mr::config::{Code, Config, File, Refusal, extensions, section_name};
use crate::mr::context::Context;
use crate::mr::error::{Error, Excerpt, Result};
use crate::os::Bounded;
use crate::os::process::{self, Exit, Output};
use crate::text::encoding;
use bstr::{BString, ByteSlice};
use std::io;
use std::sync::Arc;

pub struct ConfigReader<'a> {
    context: &'a Context,
    config: &'a mut Config,
    file: Arc<File>,
    defaults: LayerId,
    /// Included text carries on in the current section, and can change it.
    section: Section,
    bytes_left: usize,
    /// The includes that are being read, outermost first.
    includes: Vec<Place>,
    /// The repositories that have a `chain`.
    pub chains: Vec<usize>,
}

#[derive(Clone, Copy)]
enum Section {
    None,
    Default,
    Alias,
    Repo(usize),
}

impl<'a> ConfigReader<'a> {
    pub fn new(
        context: &'a Context,
        config: &'a mut Config,
        file: Arc<File>,
        defaults: LayerId,
    ) -> Self {
        let (includes, chains) = Default::default();
        Self {
            context,
            config,
            file,
            defaults,
            section: Section::None,
            bytes_left: SIZE_LIMIT,
            includes,
            chains,
        }
    }

    pub fn read(&mut self, raw: Vec<u8>, source: Source) -> Result<()> {
        let source = Arc::new(source);
        let at = |line| Place { source: source.clone(), line };
        self.bytes_left =
            self.bytes_left.checked_sub(raw.len()).ok_or_else(|| size_limit(at(1)))?;
        let (text, _) =
            encoding::decode(raw).map_err(|why| Error::invalid(format!("{}: {why}", at(1))))?;
        for item in syntax::parse(&text) {
            let item = item
                .map_err(|error| (at(error.line), error))
                .map_err(|(place, error)| error.at(place.to_string()))?;
            match item.kind {
                Kind::Trivia => {}
                Kind::Header(name) => self.header(name, &at(item.line))?,
                Kind::Setting { name, .. }
                    if name != "include" && matches!(self.section, Section::None) =>
                {
                    return Err(Error::Syntax {
                        place: at(item.line).to_string(),
                        problem: "a setting must come after a section header, such as [DEFAULT]"
                            .into(),
                        excerpt: Excerpt {
                            line: Lines::new(&text[item.span]).next().unwrap_or_default().into(),
                            column: 0,
                        },
                    });
                }
                Kind::Setting { name, value } => self.setting(name, value, at(item.line))?,
            }
        }
        Ok(())
    }

    fn header(&mut self, name: &[u8], place: &Place) -> Result<()> {
        let expandable =
            self.file.trust.admit_section(name).map_err(|why| self.refuse(why, place))?;
        self.section = match (name, expandable) {
            (b"DEFAULT", _) => Section::Default,
            (b"ALIAS", _) => Section::Alias,
            (_, None) => self.repo(name.into()),
            (_, Some(code)) => self.repo(self.expand(&code, place)?),
        };
        Ok(())
    }

    fn repo(&mut self, section: BString) -> Section {
        Section::Repo(self.config.open_section(&self.file, self.defaults, section))
    }

    fn setting(&mut self, name: &str, text: BString, place: Place) -> Result<()> {
        let value = self.file.trust.admit(name, text).map_err(|why| self.refuse(why, &place))?;
        let config = &mut *self.config;
        match (self.section, value) {
            (_, Value::Code(command)) if name == "include" => return self.include(&command, place),
            (Section::Alias, value) => {
                _ = config.aliases.insert(name.into(), value.text().trim().into())
            }
            (Section::Repo(index), value) => {
                let repo = &config.repos[index];
                if name == "chain" && config.settings(repo).own(name).is_none() {
                    self.chains.push(index);
                }
                config.store.define(repo.layer, name, value, place);
            }
            (Section::Default | Section::None, value) => {
                config.store.define(self.defaults, name, value, place)
            }
        }
        Ok(())
    }

    fn include(&mut self, command: &Code, place: Place) -> Result<()> {
        // Errors name the line in the file itself, since that is the one that the user can open.
        let outermost = self.includes.first().unwrap_or(&place).clone();
        if self.includes.len() == DEPTH_LIMIT {
            return Err(Error::Limit {
                place: outermost.to_string(),
                limit: "64 levels of include",
            });
        }
        self.includes.push(place.clone());
        if let Some(embedded) = extensions::standing_in_for(command.text(), &self.context.env) {
            for (name, text) in embedded {
                self.read(text.into(), Source::Extension(name))?;
            }
        } else if command.constant().is_none() {
            let (mut text, exit) = self.output_of(command.text(), &outermost)?;
            match exit {
                Exit::SUCCESS => {}
                // Only a warning, because `cat dir/*` on an empty folder is in many working configs.
                Exit::Code(_) => {
                    self.context.console.warn(format_args!("{place}: the include {exit}"))
                }
                _ => return Err(Error::invalid(format!("{place}: the include {exit}"))),
            }
            if let Some((at, (name, ours))) = extensions::correcting(command.text(), &text) {
                self.read(text[..at].into(), Source::Included(outermost.clone()))?;
                self.read(ours.into(), Source::Extension(name))?;
                // The rest keeps its line numbers.
                text.splice(..at, vec![b'\n'; text[..at].lines().count()]);
            }
            self.read(text, Source::Included(outermost))?;
        }
        self.includes.pop();
        Ok(())
    }

    fn expand(&self, name: &Code, place: &Place) -> Result<BString> {
        if let Some(expanded) = section_name::expand_plainly(name.text(), &self.context.env) {
            return Ok(expanded);
        }
        match self.output_of(&[b"printf %s \"", name.text(), b"\""].concat(), place)? {
            (expanded, Exit::SUCCESS) => Ok(expanded.into()),
            _ => Err(Error::invalid(format!(
                "{place}: the shell cannot expand [{}]",
                name.text().as_bstr()
            ))),
        }
    }

    fn output_of(&self, script: &[u8], place: &Place) -> Result<(Vec<u8>, Exit)> {
        let context = self.context;
        let mut command = context.shell(script);
        command.env("MR_CONFIG", &self.file.path);
        let mut output = Bounded::new(self.bytes_left);
        match process::run(&context.supervisor, command, Output::Stdout(&mut output), None) {
            Ok(exit) => Ok((output.bytes, exit)),
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => Err(size_limit(place)),
            Err(error) => Err(Error::invalid(format!(
                "{place}: cannot run it: {}",
                crate::os::describe(&error)
            ))),
        }
    }

    fn refuse(&self, refusal: Refusal, place: &Place) -> Error {
        Error::Untrusted {
            place: place.to_string(),
            refusal: refusal.to_string(),
            file: self.file.path.clone(),
        }
    }
}
