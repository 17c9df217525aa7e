//! How git would reach a remote. Whatever could send it by another route, or make it trust other
//! certificates, is either applied here or doubted.

use super::address::{Address, SshHost, Web};
use super::settings::prove_unset;
use crate::git::read::config::{Applies, ConfigEntry, GitConfig};
use crate::git::read::{Doubt, Proof};
use crate::os::environment::Environment;
use crate::os::if_found;
use crate::text::is_listed;
use bstr::{BString, ByteSlice};
use std::path::PathBuf;

const PROXIES: [&str; 3] = ["http_proxy", "https_proxy", "all_proxy"];

#[derive(Hash)]
pub struct Transport {
    pub address: Address,
    /// The file of certificates that git trusts in place of the system's.
    pub ca_info: Option<PathBuf>,
    /// A folder of certificates that git trusts.
    pub ca_path: Option<PathBuf>,
    /// The settings by which git would get a credential. Where these and the host are the same, so is
    /// the credential. Nothing if there is no helper, or it could answer for this repository alone.
    pub login: Option<Vec<BString>>,
}

impl Transport {
    pub fn to(remote: &[u8], config: &GitConfig, env: &Environment) -> Result<Self, Doubt> {
        let [url] = config.texts([b"remote.", remote, b".url"].concat())?[..] else {
            return Err(Doubt::new("its remote does not have just one URL"));
        };
        let address = Address::parse(&rewritten(url, config)?)?;
        prove_unset(env, "GIT_ALLOW_PROTOCOL GIT_PROTOCOL GIT_USER_AGENT")?;
        let Address::Web(web) = &address else {
            prove_unset(env, "GIT_SSH")?;
            config.prove_each(|it| it.key != "core.sshcommand" && it.key != "ssh.variant")?;
            return Ok(Self { address, ca_info: None, ca_path: None, login: None });
        };
        prove_direct(web, config, env)?;
        let [ca_info, ca_path] =
            if web.scheme == "https" { authorities(config, env)? } else { [None, None] };
        Ok(Self { ca_info, ca_path, login: login(web, config, env), address })
    }
}

/// The hosts of all the remotes that git would reach with ssh, as far as can be told.
pub fn ssh_hosts(config: &GitConfig) -> impl Iterator<Item = SshHost> {
    let is_url =
        |it: &&ConfigEntry| matches!(it.parts(), (b"remote", Some(_), b"url" | b"pushurl"));
    config.entries.iter().filter(is_url).filter_map(|entry| {
        let url = entry.value.as_ref()?;
        match Address::parse(rewritten(url, config).as_ref().unwrap_or(url)) {
            Ok(Address::Ssh { host, .. }) => Some(host),
            _ => None,
        }
    })
}

/// `url` after the `insteadOf` that matches most of it.
pub fn rewritten(url: &[u8], config: &GitConfig) -> Result<BString, Doubt> {
    let mut best: Option<(&[u8], &[u8])> = None;
    for entry in &config.entries {
        let (b"url", Some(base), b"insteadof") = entry.parts() else { continue };
        let start = entry.value.as_ref().ok_or_else(|| entry.doubt())?;
        let Some(rest) = url.strip_prefix(&start[..]) else { continue };
        let is_tie = best.is_some_and(|(other, left)| left.len() == rest.len() && other != base);
        if entry.applies != Applies::Surely || is_tie {
            // The name may have a token in it.
            return Err(Doubt::new("an insteadOf may apply to its URL"));
        }
        best = best.filter(|(_, left)| left.len() < rest.len()).or(Some((base, rest)));
    }
    Ok(best.map_or(url.into(), |(base, rest)| [base, rest].concat().into()))
}

fn prove_direct(web: &Web, config: &GitConfig, env: &Environment) -> Proof {
    let is_proxy = |name: &str| PROXIES.iter().any(|proxy| name.eq_ignore_ascii_case(proxy));
    let has_proxy = env.names().any(|name| is_proxy(name) && env.get(name).is_some());
    Doubt::unless(!has_proxy, "a proxy is set")?;
    prove_unset(env, "GIT_CURL_ GIT_HTTP_ GIT_PROXY_ GIT_SMART_HTTP")?;
    config.prove_each(|entry| match entry.parts() {
        (b"http", Some(scope), _) if !may_cover(scope, web) => true,
        (b"http", None, b"sslcainfo" | b"sslcapath") => true,
        (b"http", _, b"sslverify") => entry.as_bool() == Some(true),
        (b"http", _, name) => {
            is_listed("lowspeedlimit lowspeedtime maxrequests postbuffer version", name)
        }
        _ => true,
    })
}

/// The file and the folder of certificates that git is told to trust.
fn authorities(config: &GitConfig, env: &Environment) -> Result<[Option<PathBuf>; 2], Doubt> {
    let is_known = |name: &str| matches!(name, "GIT_SSL_CAINFO" | "GIT_SSL_CAPATH");
    let is_plain = env.names().all(|name| is_known(name) || !name.starts_with("GIT_SSL_"));
    Doubt::unless(is_plain, "a GIT_SSL_ variable is set")?;
    let place = |variable, key| {
        let place = match env.raw(variable) {
            Some(place) => Some(PathBuf::from(place)),
            None => config.path(key, &env.home)?,
        };
        let is_absolute = place.as_ref().is_none_or(|it| it.is_absolute());
        Doubt::unless(is_absolute, "certificates are named by a relative path").map(|()| place)
    };
    let file = place("GIT_SSL_CAINFO", "http.sslcainfo")?;
    if file.is_none() {
        // Whether git heeds these depends on how its curl was built.
        prove_unset(env, "SSL_CERT_ CURL_CA_BUNDLE")?;
    }
    Ok([file, place("GIT_SSL_CAPATH", "http.sslcapath")?])
}

fn login(web: &Web, config: &GitConfig, env: &Environment) -> Option<Vec<BString>> {
    let (mut settings, mut has_helper) = (Vec::new(), false);
    for entry in &config.entries {
        let (b"credential", scope, name) = entry.parts() else { continue };
        if scope.is_some_and(|scope| !may_cover(scope, web)) {
            continue;
        }
        let has_path =
            scope.is_some_and(|it| it.trim_end_with(|c| c == '/').split_str("/").count() > 3);
        let uses_path = name == b"usehttppath" && entry.as_bool() != Some(false);
        if has_path || uses_path || entry.applies == Applies::Perhaps {
            return None;
        }
        has_helper |= name == b"helper";
        settings.extend([entry.key.clone(), entry.value.clone().unwrap_or_default()]);
    }
    (has_helper && !may_be_in_netrc(web, env)).then_some(settings)
}

/// curl tries a login from `~/.netrc` before git asks a helper. An entry is for one host, or the `default`.
fn may_be_in_netrc(web: &Web, env: &Environment) -> bool {
    let host = web.host_name().to_ascii_lowercase();
    let may_cover_host = |file: PathBuf| match if_found(std::fs::read(file)) {
        Ok(text) => {
            let text = text.unwrap_or_default().to_ascii_lowercase();
            text.contains_str(&host) || text.contains_str("default")
        }
        Err(_) => true,
    };
    env.get("NETRC")
        .map(PathBuf::from)
        .into_iter()
        .chain([env.home.join(".netrc")])
        .any(may_cover_host)
}

/// Whether a setting for the URLs in `scope` could apply to `web`.
fn may_cover(scope: &[u8], web: &Web) -> bool {
    let host = web.host_name().to_ascii_lowercase();
    scope.find_byteset("*%").is_some()
        || !scope.contains_str("://")
        || scope.to_ascii_lowercase().contains_str(host)
}
