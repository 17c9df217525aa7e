//! Lists what an owner has on GitHub, GitLab or Gitea. What a forge sends is untrusted data.

mod api;
mod host;
mod http_settings;
mod known;

pub use api::{Api, During};
pub use host::{ForgeHost, ForgeKind};
pub use known::{KnownRepos, RepoAddress};

use super::config::is_tag;
use super::error::{Error, Result};
use api::{ApiError, ApiResult};
use host::is_name;
use serde_json::Value;

pub struct Project {
    /// The path on the forge, with the owner's.
    pub full_name: String,
    /// The path below the owner, unless it could not be a folder's.
    pub name: Option<String>,
    pub https: String,
    pub ssh: String,
    pub is_archived: bool,
    pub is_fork: bool,
    /// Why the project is not worth cloning, although it is listed.
    pub defect: Option<&'static str>,
    /// The project's topics that can be tags.
    pub topics: Vec<String>,
}

impl Project {
    fn read(entry: &Value, site: &ForgeHost) -> Self {
        let text = |fields: [&str; 2]| {
            fields.iter().find_map(|it| entry[it].as_str()).unwrap_or_default().to_owned()
        };
        let full_name = text(["path_with_namespace", "full_name"]);
        let below = Vec::from_iter(full_name.split('/').skip(site.owner.split('/').count()));
        let topics = entry["topics"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Self {
            name: (!below.is_empty() && full_name.split('/').all(is_name)).then(|| below.join("/")),
            https: text(["http_url_to_repo", "clone_url"]),
            ssh: text(["ssh_url_to_repo", "ssh_url"]),
            is_archived: entry["archived"] == true,
            is_fork: entry["fork"] == true || entry["forked_from_project"].is_object(),
            defect: defect_of(entry),
            topics: topics.filter(|it| is_tag(it.as_bytes())).map(String::from).collect(),
            full_name,
        }
    }

    pub fn addresses(&self, site: &ForgeHost) -> impl Iterator<Item = RepoAddress> {
        let named = RepoAddress { path: self.full_name.to_lowercase(), host: site.host.clone() };
        [RepoAddress::of(&self.https), RepoAddress::of(&self.ssh), Some(named)]
            .into_iter()
            .flatten()
    }
}

fn defect_of(entry: &Value) -> Option<&'static str> {
    let is_doomed =
        ["marked_for_deletion_on", "marked_for_deletion_at"].iter().any(|it| entry[it].is_string());
    let is_disabled = entry["disabled"] == true || entry["repository_access_level"] == "disabled";
    is_doomed.then_some("it is about to be deleted").or(is_disabled.then_some("it is disabled"))
}

impl Api<'_> {
    /// All of the owner's projects, in order of name. If the forge turns out to be in a subfolder, `site`
    /// is corrected.
    pub fn projects(&mut self, during: During) -> Result<Vec<Project>> {
        let (typed, mut found) = (self.site.clone(), self.entries(during));
        while matches!(found, Ok(None) | Err(_))
            && let Some(deeper) = self.site.one_folder_deeper()
        {
            self.site = deeper;
            // Any other failure most likely means that there is no forge in this subfolder.
            if let answer @ (Ok(Some(_)) | Err(ApiError::Refused(_))) = self.entries(during) {
                found = if answer.is_ok() || found.is_ok() { answer } else { found };
            }
        }
        let entries = found?.ok_or_else(|| {
            let ForgeHost { host, owner, .. } = typed;
            let hint = "a private one needs a token, in MR_FORGE_TOKEN";
            let message = format!("{host} has no organisation, group or user called {owner}");
            Error::Invalid(message, (!self.has_token()).then(|| hint.into()))
        })?;
        let mut projects = Vec::from_iter(entries.iter().map(|it| Project::read(it, &self.site)));
        projects.sort_by(|first, second| first.full_name.cmp(&second.full_name));
        projects.dedup_by(|first, second| first.full_name == second.full_name);
        Ok(projects)
    }

    /// What the forge lists for the owner. Returns `None` if it has no such owner.
    fn entries(&self, during: During) -> ApiResult<Option<Vec<Value>>> {
        let (site, owner) = (&self.site, self.site.owner.replace('/', "%2F"));
        let (group, user) = match site.kind {
            ForgeKind::Github => (
                format!("/orgs/{owner}/repos?per_page=100"),
                format!("/users/{owner}/repos?per_page=100"),
            ),
            ForgeKind::Gitea => (
                format!("/orgs/{owner}/repos?limit=100"),
                format!("/users/{owner}/repos?limit=100"),
            ),
            // In order of id, a project that is added meanwhile pushes none over the edge of a page.
            ForgeKind::Gitlab => {
                let pages = "per_page=100&order_by=id&sort=asc";
                let all = "include_subgroups=true&with_shared=false";
                (
                    format!("/groups/{owner}/projects?{pages}&{all}"),
                    format!("/users/{owner}/projects?{pages}"),
                )
            }
        };
        // GitHub shows a user's private repositories only under another path.
        let is_own = || {
            let me = (site.kind == ForgeKind::Github && self.has_token())
                .then(|| self.object("/user").ok()?)
                .flatten();
            me.is_some_and(|me| {
                me["login"].as_str().is_some_and(|it| it.eq_ignore_ascii_case(&site.owner))
            })
        };
        match self.list(&group, during) {
            Ok(None) if is_own() => self.list("/user/repos?per_page=100&affiliation=owner", during),
            Ok(None) => self.list(&user, during),
            // Gitea checks that a token may read organisations before it looks whether the owner is one.
            Err(refusal @ ApiError::Refused(_)) if site.kind == ForgeKind::Gitea => {
                self.list(&user, during).ok().flatten().map(Some).ok_or(refusal)
            }
            found => found,
        }
    }

    /// The project that is or was at `path`.
    pub fn project(&self, path: &str) -> Result<Option<Project>> {
        let request = match self.site.kind {
            _ if !path.split('/').all(is_name) => return Ok(None),
            ForgeKind::Gitlab => format!("/projects/{}", path.replace('/', "%2F")),
            ForgeKind::Github | ForgeKind::Gitea => format!("/repos/{path}"),
        };
        Ok(self.object(&request)?.map(|entry| Project::read(&entry, &self.site)))
    }
}
