//! The built-in help of a command, in the same form for both programs.

use super::suggest::did_you_mean;

/// The candidate that tells a script in `completions/` to complete a path.
pub const COMPLETE_PATHS: &str = "<paths>";

pub struct Topic {
    pub name: &'static str,
    operands: &'static str,
    summary: &'static str,
    details: &'static str,
}

impl Topic {
    pub const fn new(
        name: &'static str,
        operands: &'static str,
        summary: &'static str,
        details: &'static str,
    ) -> Self {
        Self { name, operands, summary, details }
    }

    /// The topic that `name` is or abbreviates, or else a suggestion if there is one.
    pub fn find<'a>(
        topics: impl IntoIterator<Item = &'a Self> + Copy,
        name: &str,
    ) -> Result<&'a Self, Option<String>> {
        let also_called = |topic: &&Self| {
            topic.name == name || topic.summary.ends_with(&format!("(also: {name})"))
        };
        let abbreviated: Vec<_> =
            topics.into_iter().filter(|topic| topic.name.starts_with(name)).collect();
        match (topics.into_iter().find(also_called), &abbreviated[..]) {
            (Some(topic), _) | (None, &[topic]) => Ok(topic),
            _ => Err(did_you_mean(name, topics.into_iter().map(|topic| topic.name))),
        }
    }

    pub fn usage(&self, program: &str) -> String {
        format!("{program} {} {}", self.name, self.operands).trim_end().into()
    }

    pub fn page(&self, program: &str) -> String {
        self.page_with(&self.usage(program))
    }

    pub fn page_with(&self, usage: &str) -> String {
        format!("Usage: {usage}\n\n{}.\n{}\n", self.summary, self.details)
    }
}

/// One line for each topic.
pub fn listing<'a>(topics: impl IntoIterator<Item = &'a Topic> + Clone) -> String {
    let width = topics.clone().into_iter().map(|topic| topic.name.len()).max().unwrap_or(0);
    topics
        .into_iter()
        .map(|topic| format!("  {:width$}  {}\n", topic.name, topic.summary))
        .collect()
}

/// The heads of the tagged paragraphs in one section of a man page, as they read.
#[cfg(test)]
pub fn man_page_tags(page: &str, section: &str) -> Vec<String> {
    let body = page.split("\n.SH ").find(|body| body.starts_with(section)).unwrap();
    let plain = |tag: &str| {
        [r"\fB", r"\fI", r"\fR", r"\"]
            .iter()
            .fold(tag.to_owned(), |tag, markup| tag.replace(markup, ""))
    };
    body.split("\n.TP\n")
        .skip(1)
        .filter_map(|paragraph| paragraph.lines().next())
        .map(plain)
        .collect()
}
