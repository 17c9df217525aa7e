//! `mr config SECTION NAME[=[VALUE]]...`: prints, sets and removes settings.

use super::command::{CommandInput, Parameters};
use crate::mr::action::Target;
use crate::mr::config::edit::{self, Document};
use crate::mr::config::{Config, Loader, Reached, Repo, folder_of, section_name};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::mr::select;
use crate::os::path::{self, Resolver};
use crate::text::shell::is_identifier;
use crate::url;
use bstr::{BString, ByteSlice};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

#[derive(clap::Args)]
pub struct Configure {
    #[arg(required = true, value_name = "[SECTION] NAME[=[VALUE]]")]
    words: Vec<OsString>,
}

impl Parameters for Configure {
    fn run(self, CommandInput { context, .. }: CommandInput) -> Result<ExitCode> {
        match &self.words[..] {
            [setting] => in_repositories(context, path::bytes(setting))?,
            [section, words @ ..] => in_section(context, path::bytes(section), words)?,
            [] => {}
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// In the repository that the working folder is in, or with `-r` in all below it. Each is changed in the
/// file that lists it.
fn in_repositories(context: &Context, setting: &[u8]) -> Result<()> {
    let mut loader = Loader::new(context)?.load_usual()?;
    select::widen_if_empty(context, &mut loader)?;
    let (config, recurses) = (&loader.config, context.options.recurse.is_some());
    let targets = match select::enclosing(config, &context.working) {
        _ if recurses => select::chosen(context, config)?,
        Some(target) => vec![target],
        None => {
            let message =
                format!("{} is not in a registered repository", context.working.display());
            return Err(Error::Invalid(
                message,
                Some("name a section first, or give -r for all below".into()),
            ));
        }
    };
    if !setting.contains(&b'=') {
        let name = setting.to_str_lossy();
        let values = Vec::from_iter(
            targets.iter().filter_map(|it| Some((it, it.settings.get(&name)?.text()))),
        );
        for (target, value) in &values {
            let label = if recurses {
                [target.name_from(&context.working), b": "].concat()
            } else {
                Vec::new()
            };
            context.console.print(&[&label[..], value, b"\n"].concat())?;
        }
        return if values.is_empty() {
            Err(Error::invalid(format!("{name} is not set here")))
        } else {
            Ok(())
        };
    }
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for Target { repo, .. } in targets {
        files.entry(&repo.file.path).or_default().push(section_name::literal(&repo.section));
    }
    files.into_iter().try_for_each(|(file, sections)| store(context, file, &sections, &[setting]))
}

fn in_section(context: &Context, section: &[u8], words: &[OsString]) -> Result<()> {
    let file = context.editable_config();
    let (assignments, questions): (Vec<_>, Vec<_>) =
        words.iter().map(path::bytes).partition(|word| word.contains(&b'='));
    let mut missing = None;
    if !questions.is_empty() {
        let mut loader = Loader::new(context)?.load_home()?;
        if file.exists() || assignments.is_empty() && context.options.config.is_some() {
            loader.load(&file, Reached::Given)?;
        }
        let value_of = |name: &str| value_of(&loader.config, &folder_of(&file), section, name);
        for name in questions.into_iter().map(<[u8]>::to_str_lossy) {
            match value_of(&name) {
                Some(value) => context.console.print(&[&value[..], b"\n"].concat())?,
                None => {
                    let mut names = loader.config.definitions().map(|it| it.name());
                    let other =
                        names.find(|it| it.eq_ignore_ascii_case(&name) && value_of(it).is_some());
                    let hint = other.map(|it| format!("it has `{it}`, but letter case matters"));
                    missing = Some(Error::Invalid(
                        format!("{name} is not set in [{}]", section.as_bstr()),
                        hint,
                    ));
                }
            }
        }
    }
    if let Some(error) = missing {
        return Err(error);
    }
    if !assignments.is_empty()
        && section
            .split_once_str("=")
            .is_some_and(|(name, _)| is_identifier(name.to_str_lossy().as_ref()))
    {
        let section = url::redact(section);
        context.console.warn(format_args!(
            "{section} is taken for a section; without one, give one setting at a time"
        ));
    }
    store(context, &file, &[section.into()], &assignments)
}

fn store(
    context: &Context,
    file: &Path,
    sections: &[BString],
    assignments: &[&[u8]],
) -> Result<()> {
    if context.options.dry_run {
        for (section, word) in
            sections.iter().flat_map(|it| assignments.iter().map(move |word| (it, word)))
        {
            let line =
                [b"would set ", *word, b" in [", section, b"] of ", path::bytes(file), b"\n"];
            context.console.print(&url::redact(&line.concat()))?;
        }
    } else if !assignments.is_empty() {
        edit::update(context, file, |document| {
            sections.iter().try_for_each(|it| assign(context, document, file, it, assignments))
        })?;
    }
    Ok(())
}

fn value_of(config: &Config, folder: &Path, section: &[u8], name: &str) -> Option<BString> {
    let settings = match section {
        b"ALIAS" => return config.aliases.get(name).cloned(),
        b"DEFAULT" => config.defaults(folder),
        _ => {
            // The nearest file's section first, then one for the same folder, then one of that name.
            let (real, mut resolver) =
                (path::real(&folder.join(path::from_bytes(section))), Resolver::default());
            let named = |repo: &&Repo| repo.section == section;
            let mut repos = config.repos.iter();
            let found = (repos.clone().filter(named).find(|repo| repo.file.folder == folder))
                .or_else(|| repos.clone().rfind(|repo| resolver.real(&repo.path) == real))
                .or_else(|| repos.find(named));
            config.settings(found?)
        }
    };
    settings.get(name).map(|setting| setting.text())
}

fn assign(
    context: &Context,
    document: &mut Document,
    file: &Path,
    section: &[u8],
    assignments: &[&[u8]],
) -> Result<()> {
    let header = header_for(context, document, &folder_of(file), section);
    for (name, value) in assignments.iter().filter_map(|word| word.split_once_str("=")) {
        let name = name.trim_ascii_end().to_str_lossy();
        match value {
            b"" => document.remove(&header, &name)?,
            _ => document.set(&header, &name, value)?,
        }
    }
    Ok(())
}

/// The header that already stands for `section`'s folder, however it is spelled, or else a new one.
fn header_for(context: &Context, document: &Document, folder: &Path, section: &[u8]) -> BString {
    if matches!(section, b"DEFAULT" | b"ALIAS") || document.headers().any(|name| name == section) {
        return section.into();
    }
    let given = path::from_bytes(section);
    let real = path::real(&folder.join(given));
    match document.headers_for(&real, folder, &context.env).into_iter().next() {
        Some(name) => name,
        // `register` gives the absolute path of a folder, in which a `$` is not a variable.
        None if given.is_absolute() && given.is_dir() => section_name::for_path(
            if given.starts_with(folder) || !real.starts_with(folder) { given } else { &real },
            folder,
            context.env.get("MR_ROUTE").map_or(given, Path::new),
        ),
        None => path::bytes(given.strip_prefix(folder).unwrap_or(given)).into(),
    }
}
