//! The proxy and the certificates with which git would reach a forge, as git-config(1) gives them.
//!
//! A certificate is always checked, whatever `http.sslVerify` says, because a request may carry a token.

use super::host::{ForgeHost, host_of};
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::net::http::{Client, Limits, Roots, Route, ciphers};
use crate::os::environment::Environment;
use crate::os::path;
use crate::url::RemoteUrl;
use bstr::{BString, ByteSlice};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::sign::CertifiedKey;
use std::net::IpAddr;
use std::path::PathBuf;
use ureq::tls::{ClientCert, PemItem, PrivateKey, parse_pem};
use ureq::{Proxy, ProxyProtocol};

/// curl's port for an http proxy that is named without one.
const PROXY_PORT: u16 = 1080;

pub struct HttpSettings<'a> {
    env: &'a Environment,
    site: &'a ForgeHost,
    config: Vec<(BString, BString)>,
}

impl<'a> HttpSettings<'a> {
    pub fn read(context: &'a Context, site: &'a ForgeHost) -> Result<Self> {
        let config = match context.env.find_program("git") {
            // Like a clone, this is outside any repository.
            Some(_) => context.runner.git("/").http_settings(&site.url)?,
            None => Vec::new(),
        };
        Ok(Self { env: &context.env, site, config })
    }

    pub fn client(&self, limits: Limits) -> Result<Client> {
        let file = self.path("GIT_SSL_CAINFO", "http.sslcainfo");
        let folder = self.path("GIT_SSL_CAPATH", "http.sslcapath");
        let roots = Roots { system: file.is_none(), file, folder };
        let route = Route { proxy: self.proxy()?, certificate: self.certificate() };
        Ok(Client::new(&roots, route, limits))
    }

    fn setting(&self, key: &str) -> Option<&[u8]> {
        self.config.iter().find(|(name, _)| name == key).map(|(_, value)| &value[..])
    }

    fn variable(&self, names: &[&str]) -> Option<&[u8]> {
        names.iter().find_map(|name| self.env.get(name)).map(path::bytes)
    }

    fn path(&self, variable: &str, key: &str) -> Option<PathBuf> {
        let named = self.variable(&[variable]).or(self.setting(key)).filter(|it| !it.is_empty());
        Some(path::with_home(path::from_bytes(named?), &self.env.home))
    }

    fn proxy(&self) -> Result<Option<Proxy>> {
        let variables: &[&str] = match self.site.origin.starts_with("https:") {
            true => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
            false => &["http_proxy", "all_proxy", "ALL_PROXY"],
        };
        let exempt = self.variable(&["no_proxy", "NO_PROXY"]).unwrap_or_default().to_str_lossy();
        let host = host_of(self.site.origin.rsplit('/').next().unwrap_or_default());
        let is_direct = self.site.is_loopback() || is_exempt(host, &exempt);
        let named = self.setting("http.proxy").or(self.variable(variables));
        let Some(named) = named.filter(|it| !it.is_empty() && !is_direct) else {
            return Ok(None);
        };
        parse_proxy(&named.to_str_lossy()).map(Some).ok_or_else(|| {
            Error::Invalid(
                format!("git reaches {} through a proxy that mr cannot use", self.site.host),
                Some("name an http or https proxy, or put the host in no_proxy".into()),
            )
        })
    }

    /// The user's own certificate, if it is in PEM and its key has no passphrase. Any other is left out,
    /// since not every host that git would offer it to asks for one.
    fn certificate(&self) -> Option<ClientCert> {
        let file = self.path("GIT_SSL_CERT", "http.sslcert")?;
        let key_file = self.path("GIT_SSL_KEY", "http.sslkey").unwrap_or_else(|| file.clone());
        let (text, key) = (std::fs::read(&file).ok()?, std::fs::read(&key_file).ok()?);
        let chain = Vec::from_iter(parse_pem(&text).filter_map(|item| match item {
            Ok(PemItem::Certificate(certificate)) => Some(certificate),
            _ => None,
        }));
        // ureq panics over a key that does not fit its certificate.
        let certificates = chain.iter().map(|it| it.der().to_vec().into()).collect();
        let der = PrivateKeyDer::from_pem_slice(&key).ok()?;
        CertifiedKey::from_der(certificates, der, &ciphers()).ok()?;
        Some(ClientCert::new_with_certs(&chain, PrivateKey::from_pem(&key).ok()?))
    }
}

/// Returns `None` unless `text` names an http or https proxy.
fn parse_proxy(text: &str) -> Option<Proxy> {
    let url = if text.contains("://") { text.into() } else { format!("http://{text}") };
    let proxy = Proxy::new(&url).ok()?;
    match proxy.protocol() {
        ProxyProtocol::Http if RemoteUrl::parse(&url).port.is_none() => {
            Proxy::new(&format!("{}:{PROXY_PORT}", url.trim_end_matches('/'))).ok()
        }
        ProxyProtocol::Http | ProxyProtocol::Https => Some(proxy),
        _ => None,
    }
}

/// Whether the `no_proxy` list has `host`: by its name, a domain above it, or a network that it is in.
fn is_exempt(host: &str, list: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let covers = |entry: &str| match address {
        Some(address) => is_in_network(address, entry) == Some(true),
        None => {
            let domain = entry.trim_start_matches("*.").trim_matches('.').to_lowercase();
            host == domain || host.ends_with(&format!(".{domain}"))
        }
    };
    list == "*" || list.split([',', ' ']).filter(|entry| !entry.is_empty()).any(covers)
}

/// `network` is an address, with or without the length of its prefix.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, length) = network.split_once('/').unzip();
    let (different, width) = match (address, start.unwrap_or(network).parse().ok()?) {
        (IpAddr::V4(one), IpAddr::V4(other)) => (u128::from(one.to_bits() ^ other.to_bits()), 32),
        (IpAddr::V6(one), IpAddr::V6(other)) => (one.to_bits() ^ other.to_bits(), 128),
        _ => return None,
    };
    let length: u32 = length.map_or(Some(width), |it| it.parse().ok())?;
    Some(different.checked_shr(width.checked_sub(length)?).unwrap_or(0) == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_covers_names_domains_and_networks() {
        let list = "example.org, .Corp.example,10.1.0.0/16,::2";
        let exempt = ["example.org", "git.example.org", "corp.example", "10.1.2.3", "[::2]"];
        let others = ["myexample.org", "example", "10.2.0.1", "[::3]"];
        assert_eq!(exempt.map(|host| is_exempt(host, list)), [true; 5]);
        assert_eq!(others.map(|host| is_exempt(host, list)), [false; 4]);
    }

    #[test]
    fn only_an_http_proxy_is_taken_and_its_port_is_curls() {
        let proxies = ["h", "http://me:pw@h:8/", "https://h", "socks5://h:1", "a b"];
        let ports = proxies.map(|text| parse_proxy(text).map(|it| it.port()));
        assert_eq!(ports, [Some(1080), Some(8), Some(443), None, None]);
    }
}
