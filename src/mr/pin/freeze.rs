//! The entry that would bring one checkout back.

use super::checkout::CheckoutState;
use super::outcome::{Frozen, PinError, Result};
use super::systems;
use super::tool::Tool;
use crate::mr::context::Context;
use crate::mr::manifest::entry::{ManifestEntry, System, Version};
use crate::mr::manifest::safety;
use crate::url::{self, RemoteUrl};
use std::path::Path;

/// `folder` is a real path.
pub fn freeze(context: &Context, system: System, folder: &Path) -> Result<Frozen> {
    let path = path_from(&context.working, folder)?;
    let CheckoutState { url, at, mut caveats } =
        systems::open(Tool { context, system, folder, prompts: None }).standing()?;
    let mut url = url.ok_or_else(|| PinError::left_out("it has no remote"))?;
    let parsed = RemoteUrl::parse(&url);
    if parsed.is_relative()
        && let Some(place) = parsed.local_path(folder, &context.env.home)
    {
        url = place.to_string_lossy().into();
    } else if url::has_secret(url.as_bytes()) {
        url = url::without_secret(url.as_bytes()).to_string();
        caveats.push("the password or token in its URL is left out");
    }
    let version = Some(Version::Named(at.revision));
    let entry = ManifestEntry { path, system, url, version, branch: at.branch };
    safety::check(&entry).map_err(|it| PinError::LeftOut(format!("it {}", it.problem)))?;
    Ok(Frozen { entry, caveats })
}

fn path_from(working: &Path, folder: &Path) -> Result<String> {
    let below = folder.strip_prefix(working);
    let below = below.map_err(|_| PinError::left_out("it is not below the working folder"))?;
    Ok(match below.to_str().ok_or_else(|| PinError::left_out("its name is not UTF-8"))? {
        "" => ".".into(),
        // YAML would read `<<` as a merge, and `~` as the home folder.
        name if name == "<<" || below.starts_with("~") => format!("./{name}"),
        name => name.into(),
    })
}
