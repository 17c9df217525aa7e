//! A small HTTP client. It keeps its connections, limits each reply in size and time, and never
//! follows a redirect, so a header goes only to the host that its caller named.

use crate::os::describe;
use rustls::crypto::CryptoProvider;
use rustls_native_certs::{load_certs_from_paths, load_native_certs};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use ureq::http::{self, HeaderMap, Method};
use ureq::tls::{Certificate, ClientCert, RootCerts, TlsConfig};
use ureq::{Agent, AsSendBody, Proxy};

/// How many idle connections are kept to one host.
const KEPT: usize = 8;
/// Some servers speak git's protocol only to a client whose name starts like this.
const AGENT: &str = concat!("git/2 (mr/", env!("CARGO_PKG_VERSION"), ")");

pub struct Client {
    agent: Agent,
    most_bytes: u64,
}

/// Whose certificates a server's must lead to. The default is nobody's, which will do for plain http.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Roots {
    /// Whether the system's count. `SSL_CERT_FILE` and `SSL_CERT_DIR` replace those.
    pub system: bool,
    /// A PEM file, as for git's `http.sslCAInfo`.
    pub file: Option<PathBuf>,
    /// A folder in OpenSSL's layout, as for git's `http.sslCAPath`.
    pub folder: Option<PathBuf>,
}

/// How a client reaches servers. The default is directly, and with no certificate of its own.
#[derive(Default)]
pub struct Route {
    pub proxy: Option<Proxy>,
    pub certificate: Option<ClientCert>,
}

/// The limits for one request, from its start to the last byte of the reply.
#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub bytes: u64,
}

/// A reply with any status: a 404 or a 301 is not an error.
pub struct Reply {
    pub status: u16,
    pub body: Vec<u8>,
    headers: HeaderMap,
}

/// No message holds the URL or a header, which may be secret.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum HttpError {
    #[error("the reply took too long")]
    Slow,
    #[error("the reply is too large")]
    Large,
    #[error("the URL or a header is not valid")]
    Invalid,
    #[error("{0}")]
    Failed(String),
}

impl Client {
    pub fn new(roots: &Roots, route: Route, limits: Limits) -> Self {
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(ciphers())
            .client_cert(route.certificate)
            .root_certs(roots.load());
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(route.proxy)
            .user_agent(AGENT)
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(KEPT)
            .max_idle_connections_per_host(KEPT)
            .timeout_global(Some(limits.time));
        Self { agent: config.build().into(), most_bytes: limits.bytes }
    }

    pub fn get(&self, url: &str, headers: &[(&str, &str)]) -> Result<Reply, HttpError> {
        self.send(Method::GET, url, headers, ())
    }

    pub fn post(
        &self,
        url: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, HttpError> {
        self.send(Method::POST, url, headers, body)
    }

    fn send(
        &self,
        method: Method,
        url: &str,
        headers: &[(&str, &str)],
        body: impl AsSendBody,
    ) -> Result<Reply, HttpError> {
        let bare = http::Request::builder().method(method).uri(url);
        let request = headers.iter().fold(bare, |it, (name, value)| it.header(*name, *value));
        let request = request.body(body).map_err(|_| HttpError::Invalid)?;
        let (head, mut body) = self.agent.run(request)?.into_parts();
        let body = body.with_config().limit(self.most_bytes).read_to_vec()?;
        Ok(Reply { status: head.status.as_u16(), body, headers: head.headers })
    }
}

#[allow(deprecated, reason = "ring lacks only post-quantum key exchange")]
pub fn ciphers() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

impl Roots {
    /// What cannot be read is left out, and so fails when a server relies on it.
    fn load(&self) -> RootCerts {
        let mut found = if self.system { load_native_certs().certs } else { Vec::new() };
        let entries = self.folder.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
        let in_folder = entries.map(|entry| entry.path()).filter(|file| has_hashed_name(file));
        for file in self.file.iter().cloned().chain(in_folder) {
            found.extend(load_certs_from_paths(Some(&file), None).certs);
        }
        found.iter().map(|der| Certificate::from_der(der).to_owned()).into()
    }
}

/// OpenSSL finds a certificate in a folder only under a name such as `5ed36f99.0`.
fn has_hashed_name(file: &Path) -> bool {
    let name = file.file_name().and_then(|name| name.to_str()?.split_once('.'));
    name.is_some_and(|(hash, number)| {
        hash.len() == 8 && u32::from_str_radix(hash, 16).is_ok() && number.parse::<u8>().is_ok()
    })
}

impl Reply {
    /// Each value of the header `name` that is text.
    pub fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok())
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers(name).next()
    }
}

impl From<ureq::Error> for HttpError {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Slow,
            ureq::Error::BodyExceedsLimit(_) | ureq::Error::LargeResponseHeader(..) => Self::Large,
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => Self::Invalid,
            ureq::Error::Io(error) => Self::Failed(describe(&error)),
            other => Self::Failed(other.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    /// Takes one connection, gives `replies` to its requests in turn, and then says nothing more.
    fn serve(replies: &'static [&str]) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            let (stream, _) = listener.accept().unwrap();
            let mut replies = replies.iter();
            for _ in BufReader::new(&stream).lines().map_while(Result::ok).filter(String::is_empty)
            {
                (&stream).write_all(replies.next().unwrap_or(&"").as_bytes()).unwrap();
            }
        });
        url
    }

    fn client(time: Duration) -> Client {
        Client::new(&Roots::default(), Route::default(), Limits { time, bytes: 4 })
    }

    #[test]
    fn one_connection_brings_a_redirect_a_failure_and_a_reply_that_is_too_large() {
        let url = serve(&[
            "HTTP/1.1 301 Moved\r\nLocation: /new\r\nContent-Length: 0\r\n\r\n",
            "HTTP/1.1 404 Gone\r\nContent-Length: 2\r\n\r\nno",
            "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nlarge",
        ]);
        let client = client(Duration::from_secs(60));
        let moved = client.get(&url, &[]).unwrap();
        assert_eq!((moved.status, moved.header("location")), (301, Some("/new")));
        let missing = client.get(&url, &[]).unwrap();
        assert_eq!((missing.status, &missing.body[..]), (404, &b"no"[..]));
        assert_eq!(client.get(&url, &[]).err(), Some(HttpError::Large));
    }

    #[test]
    fn a_silent_server_and_a_bad_header_are_errors() {
        let (url, client) = (serve(&[]), client(Duration::from_millis(50)));
        assert_eq!(client.get(&url, &[("Token", "a\nb")]).err(), Some(HttpError::Invalid));
        assert_eq!(client.get(&url, &[]).err(), Some(HttpError::Slow));
    }
}
