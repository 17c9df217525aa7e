//! One repository at one version, as vcstool's files name it.

#[derive(Clone)]
pub struct ManifestEntry {
    pub path: String,
    pub system: System,
    pub url: String,
    /// `None` means whatever version a new checkout gets.
    pub version: Option<Version>,
    /// The git branch that was checked out at `version`. vcstool passes over this.
    pub branch: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum System {
    Git,
    Hg,
    Svn,
    Bzr,
}

#[derive(Clone)]
pub enum Version {
    /// git's `heads/NAME`.
    Branch(String),
    /// Whatever the system makes of it: a commit, a tag, a branch or a peg revision.
    Named(String),
}

impl ManifestEntry {
    /// The URL as seen from the checkout's parent. A relative one starts from the checkout itself.
    pub fn url_from_parent(&self) -> String {
        self.url.strip_prefix("../").map_or_else(|| self.url.clone(), |rest| format!("./{rest}"))
    }
}

impl System {
    pub const ALL: [Self; 4] = [Self::Git, Self::Hg, Self::Svn, Self::Bzr];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|system| system.name().eq_ignore_ascii_case(name))
    }

    /// The folder by which its checkouts are known.
    pub fn marker(self) -> String {
        format!(".{}", self.name())
    }

    /// The system's name, which is also that of its program.
    pub fn name(self) -> &'static str {
        match self {
            Self::Git => "git",
            Self::Hg => "hg",
            Self::Svn => "svn",
            Self::Bzr => "bzr",
        }
    }
}

impl Version {
    pub fn read(system: System, text: &str) -> Self {
        match text.strip_prefix("heads/").or(text.strip_prefix("refs/heads/")) {
            Some(branch) if system == System::Git => Self::Branch(branch.into()),
            _ => Self::Named(text.into()),
        }
    }

    /// Whether it is a hash or the like, and so means the same in every copy of a repository.
    pub fn is_exact(&self) -> bool {
        let is_hash =
            |text: &str| text.len() >= 12 && text.bytes().all(|it| it.is_ascii_hexdigit());
        matches!(self, Self::Named(text) if is_hash(text) || text.starts_with("revid:"))
    }

    pub fn name(&self) -> &str {
        let (Self::Branch(name) | Self::Named(name)) = self;
        name
    }
}
