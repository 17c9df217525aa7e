//! vcstool's `.repos` files: a type, a URL and a version for each path.

use super::draft::{Draft, folder_name, operand};
use super::node::Node;
use crate::mr::error::Result;

/// A version may be a tag or a commit, and then there is no branch to pull.
const PINNED_UPDATE: &str =
    r#"if git symbolic-ref -q HEAD >/dev/null; then git pull "$@"; else git fetch "$@"; fi"#;

pub fn import(draft: &mut Draft, root: &Node, repositories: &Node) -> Result<()> {
    draft.warn_of_others(root, &["repositories"])?;
    for (path, entry) in repositories.entries()? {
        draft.warn_of_others(entry, &["type", "url", "version"])?;
        let url =
            operand(entry, "url")?.ok_or_else(|| entry.fault("this repository has no url"))?;
        let (name, version) = (folder_name(path), operand(entry, "version")?);
        let at_version = |flag: &str| {
            version.as_ref().map(|version| format!(" {flag} {version}")).unwrap_or_default()
        };
        let mut settings = Vec::new();
        let checkout = match (entry.text_of("type")?.map(str::to_lowercase).as_deref(), &version) {
            (Some("git"), None) => format!("git clone {url} {name}"),
            (Some("git"), Some(version)) => {
                settings.push(("git_update".into(), PINNED_UPDATE.into()));
                format!(
                    "git clone {url} {name} && git -C {name} -c advice.detachedHead=false checkout {version} --"
                )
            }
            (Some("hg"), _) => format!("hg clone{} {url} {name}", at_version("-u")),
            (Some("svn"), _) => format!("svn checkout{} {url} {name}", at_version("-r")),
            (Some("bzr"), _) => format!("bzr branch{} {url} {name}", at_version("-r")),
            (Some(other), _) => {
                draft.warn(
                    entry,
                    &format!(
                        "{path:?} is left out, because its type {other:?} is not version control"
                    ),
                );
                continue;
            }
            (None, _) => return Err(entry.fault("this repository has no type")),
        };
        settings.insert(0, ("checkout".into(), checkout));
        draft.add_repo(path, settings);
    }
    Ok(())
}
