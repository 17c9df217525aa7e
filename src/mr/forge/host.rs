//! From the URL that was typed to a forge's API, an owner and a token.

use crate::mr::error::{Error, Result};
use crate::os::environment::Environment;
use std::net::IpAddr;
use std::process::{Command, Stdio};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ForgeKind {
    Github,
    Gitlab,
    #[value(alias = "forgejo")]
    Gitea,
}

#[derive(Clone)]
pub struct ForgeHost {
    pub kind: ForgeKind,
    /// The owner's address on the web, by which git's settings for the host are chosen.
    pub url: String,
    /// The host, in lower case and without a port.
    pub host: String,
    /// The scheme, host and port of the API. Nothing is sent anywhere else.
    pub origin: String,
    /// The subfolder that the forge is served from, with a slash before each part. It is usually empty.
    pub subfolder: String,
    /// The path of the API below the subfolder.
    api: &'static str,
    /// An organisation, a user, or a group with those above it.
    pub owner: String,
}

impl ForgeHost {
    pub fn parse(url: &str, kind: Option<ForgeKind>) -> Result<Self> {
        let fault =
            |why: &str, advice: &str| Error::Invalid(format!("{url} {why}"), Some(advice.into()));
        let (scheme, rest) =
            url.split(['?', '#']).next().and_then(|it| it.split_once("://")).unwrap_or_default();
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        let (scheme, authority) = (scheme.to_lowercase(), authority.to_lowercase());
        if authority.contains('@') {
            return Err(fault("has a user in it", "give a token in MR_FORGE_TOKEN instead"));
        }
        let host = host_of(&authority).trim_start_matches("www.").to_owned();
        let kind = kind.or_else(|| recognise(&host));
        let kind = kind.ok_or_else(|| {
            fault("is not on a forge that mr knows", "give --forge github, gitlab or gitea")
        })?;
        let mut parts =
            Vec::from_iter(path.split('/').filter(|it| !it.is_empty()).take_while(|it| *it != "-"));
        if let ["orgs" | "groups" | "users", _, ..] = parts[..] {
            parts = if kind == ForgeKind::Gitlab { parts.split_off(1) } else { vec![parts[1]] };
        }
        // GitHub is never in a subfolder. GitLab has owners within owners, so its subfolder has to be sought.
        let (prefix, owner) = parts.split_at(if kind == ForgeKind::Gitea {
            parts.len().saturating_sub(1)
        } else {
            0
        });
        if owner.is_empty()
            || kind == ForgeKind::Github && owner.len() > 1
            || !parts.iter().all(|it| is_name(it))
        {
            return Err(fault(
                "does not name an organisation, group or user",
                "it looks like https://github.com/rust-lang",
            ));
        }
        let typed = format!("{scheme}://{authority}");
        let url = format!("{typed}/{}/", parts.join("/"));
        let (origin, api) = match kind {
            ForgeKind::Github if host == "github.com" || host.ends_with(".ghe.com") => {
                (format!("https://api.{host}"), "")
            }
            ForgeKind::Github => (typed, "/api/v3"),
            ForgeKind::Gitlab => (typed, "/api/v4"),
            ForgeKind::Gitea => (typed, "/api/v1"),
        };
        let subfolder = String::from_iter(prefix.iter().map(|it| format!("/{it}")));
        Ok(Self { kind, url, host, origin, subfolder, api, owner: owner.join("/") })
    }

    /// The path of the API at its origin.
    pub fn api(&self) -> String {
        format!("{}{}", self.subfolder, self.api)
    }

    /// Another reading of a GitLab's URL, in which the first group is taken for a part of the subfolder.
    pub fn one_folder_deeper(&self) -> Option<Self> {
        let (folder, owner) = self.owner.split_once('/').filter(|_| self.host != "gitlab.com")?;
        let subfolder = format!("{}/{folder}", self.subfolder);
        Some(Self { subfolder, owner: owner.into(), ..self.clone() })
    }

    pub fn is_loopback(&self) -> bool {
        self.host == "localhost"
            || self.host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|it| it.is_loopback())
    }

    pub fn can_carry_a_token(&self) -> bool {
        self.origin.starts_with("https://") || self.is_loopback()
    }

    pub fn token(&self, env: &Environment) -> Option<String> {
        let variable = |name| Some(env.get(name)?.to_str()?.trim().to_owned());
        let from_gh = || {
            let mut gh = Command::new("gh");
            let output = gh
                .args(["auth", "token", "--hostname", "github.com"])
                .stdin(Stdio::null())
                .output()
                .ok()?;
            output
                .status
                .success()
                .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
        };
        let token = variable("MR_FORGE_TOKEN").or_else(|| match &*self.origin {
            "https://api.github.com" => {
                variable("GH_TOKEN").or_else(|| variable("GITHUB_TOKEN")).or_else(from_gh)
            }
            "https://gitlab.com" => variable("GITLAB_TOKEN"),
            _ => None,
        });
        token.filter(|token| !token.is_empty())
    }
}

fn recognise(host: &str) -> Option<ForgeKind> {
    Some(match (host, host.split('.').next()?) {
        _ if host.ends_with(".ghe.com") => ForgeKind::Github,
        (_, "github") => ForgeKind::Github,
        (_, "gitlab") | ("salsa.debian.org" | "invent.kde.org" | "framagit.org", _) => {
            ForgeKind::Gitlab
        }
        (_, "gitea" | "forgejo") | ("codeberg.org", _) => ForgeKind::Gitea,
        _ => return None,
    })
}

/// `authority` without its user and port.
pub fn host_of(authority: &str) -> &str {
    let host = authority.rsplit('@').next().unwrap_or(authority);
    host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name)
}

/// Whether `part` can be one part of a repository's path, in a URL and on disk.
pub fn is_name(part: &str) -> bool {
    let fits = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.+".contains(&byte);
    part.bytes().all(fits) && !matches!(part, "" | "." | "..")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_the_api_and_the_owner() {
        let read = |url| {
            ForgeHost::parse(url, None)
                .ok()
                .map(|it| format!("{}{} {}", it.origin, it.api(), it.owner))
        };
        let cases = [
            (
                "https://www.GitHub.com/orgs/acme/repositories?x=1",
                Some("https://api.github.com acme"),
            ),
            ("https://github.example:8443/acme/", Some("https://github.example:8443/api/v3 acme")),
            ("https://gitlab.com/groups/a/b/-/issues", Some("https://gitlab.com/api/v4 a/b")),
            ("https://gitea.example/git/me", Some("https://gitea.example/git/api/v1 me")),
            ("https://firm.ghe.com/acme", Some("https://api.firm.ghe.com acme")),
            ("https://github.com/acme/tool", None),
            ("https://me:pw@gitlab.com/a", None),
            ("https://example.org/acme", None),
        ];
        for (url, expected) in cases {
            assert_eq!(read(url).as_deref(), expected, "{url}");
        }
    }

    #[test]
    fn plain_http_carries_a_token_only_to_loopback() {
        let carries =
            |url| ForgeHost::parse(url, Some(ForgeKind::Gitea)).unwrap().can_carry_a_token();
        let urls =
            ["http://[::1]:3/a", "http://localhost/a", "https://h/a", "http://127.0.0.1.example/a"];
        assert_eq!(urls.map(carries), [true, true, true, false]);
    }
}
