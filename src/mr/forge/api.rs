//! Requests to a forge: the token, redirects, rate limits and pages.

use super::host::{ForgeHost, ForgeKind};
use super::http_settings::HttpSettings;
use crate::mr::context::Context;
use crate::mr::error::{Error, Result};
use crate::net::http::{Client, Limits, Reply};
use serde_json::Value;
use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const MOST_REQUESTS_FOR_ONE: usize = 8;
const MOST_PAGES: usize = 5000;
const LONGEST_WAIT: u64 = 60;
const LONGEST_REASON: usize = 300;

pub enum ApiError {
    /// The forge has answered with 401 or 403.
    Refused(Error),
    Failed(Error),
}

pub type ApiResult<T> = Result<T, ApiError>;

impl From<ApiError> for Error {
    fn from((ApiError::Refused(error) | ApiError::Failed(error)): ApiError) -> Self {
        error
    }
}

pub struct Api<'a> {
    context: &'a Context,
    pub site: ForgeHost,
    client: Client,
    /// The header that carries the token.
    token: Option<(&'static str, String)>,
}

impl<'a> Api<'a> {
    pub fn new(context: &'a Context, site: ForgeHost) -> Result<Self> {
        let mut token = site.token(&context.env);
        if token.take_if(|_| !site.can_carry_a_token()).is_some() {
            context.console.warn("the token is not sent, because the URL is plain http");
        }
        let token = token.map(|token| match site.kind {
            ForgeKind::Github => ("Authorization", format!("Bearer {token}")),
            ForgeKind::Gitlab => ("PRIVATE-TOKEN", token),
            ForgeKind::Gitea => ("Authorization", format!("token {token}")),
        });
        let limits = Limits {
            time: context.options.timeout.unwrap_or(Duration::from_secs(60)),
            bytes: 32 << 20,
        };
        let client = HttpSettings::read(context, &site)?.client(limits)?;
        Ok(Self { context, site, client, token })
    }

    pub fn has_token(&self) -> bool {
        self.token.is_some()
    }

    /// Gets the JSON at `path`. Returns `None` if the forge has no such thing.
    pub fn object(&self, path: &str) -> ApiResult<Option<Value>> {
        self.get(format!("{}{path}", self.site.api()))?.map(|reply| self.parse(&reply)).transpose()
    }

    /// Every entry of every page, or nothing if the forge has no such list. `during` wraps each request.
    pub fn list(&self, path: &str, during: During) -> ApiResult<Option<Vec<Value>>> {
        let first = format!("{}{path}", self.site.api());
        let (mut entries, mut seen, mut next) = (Vec::new(), HashSet::new(), Some(first.clone()));
        while let Some(page) = next.take() {
            if !seen.insert(page.clone()) || seen.len() > MOST_PAGES {
                return Err(self.fault("its pages never end"));
            }
            let reply = match during(entries.len(), &|| self.get(page.clone()))? {
                Some(reply) => reply,
                None if seen.len() == 1 => return Ok(None),
                None => return Err(self.fault(&format!("page {} is missing (404)", seen.len()))),
            };
            let Value::Array(more) = self.parse(&reply)? else {
                return Err(self.fault("its reply is not a list"));
            };
            // Behind a proxy a forge may not know its own address, so only the path of a link is used.
            let mut links = reply
                .headers("link")
                .flat_map(|it| it.split('<'))
                .filter_map(|it| it.split_once('>'));
            let link = links.find(|(_, about)| about.replace(['"', ' '], "").contains("rel=next"));
            let total =
                ["x-total-count", "x-total"].iter().find_map(|it| reply.header(it)?.parse().ok());
            let has_more = !more.is_empty() && total > Some(entries.len() + more.len());
            next = link
                .map(|(url, _)| split(url).1.to_owned())
                .or_else(|| has_more.then(|| format!("{first}&page={}", seen.len() + 1)));
            entries.extend(more);
        }
        Ok(Some(entries))
    }

    fn get(&self, mut path: String) -> ApiResult<Option<Reply>> {
        let mut headers = vec![("Accept", "application/json")];
        headers.extend(self.token.as_ref().map(|(name, value)| (*name, &**value)));
        let mut waited = 0;
        for _ in 0..MOST_REQUESTS_FOR_ONE {
            let url = format!("{}/{}", self.site.origin, path.trim_start_matches('/'));
            let reply =
                self.client.get(&url, &headers).map_err(|error| self.fault(&error.to_string()))?;
            let is_limited = reply.header("x-ratelimit-remaining") == Some("0")
                || reply.header("retry-after").is_some();
            match (reply.status, reply.header("location").map(split)) {
                (200, _) => return Ok(Some(reply)),
                (404, _) => return Ok(None),
                (301..=308, Some((origin, moved)))
                    if origin.is_empty() || origin.eq_ignore_ascii_case(&self.site.origin) =>
                {
                    path = moved.into()
                }
                (301..=308, Some((origin, _))) => {
                    return Err(self.fault(&format!("it has moved to {origin:?}")));
                }
                (status @ (403 | 429), _) if status == 429 || is_limited => {
                    let seconds = wait_in(&reply);
                    waited += seconds;
                    if waited > LONGEST_WAIT {
                        let when = format!("try again in {} minutes", seconds.div_ceil(60).max(2));
                        return Err(ApiError::Failed(Error::Invalid(
                            format!("{}: its rate limit is reached", self.site.host),
                            Some(when),
                        )));
                    }
                    self.context.console.warn(format_args!(
                        "{}: waiting {seconds} s for its rate limit",
                        self.site.host
                    ));
                    std::thread::sleep(Duration::from_secs(seconds));
                }
                (status @ (401 | 403), _) => {
                    let why = if self.has_token() {
                        "it refuses the token"
                    } else {
                        "it wants a token, in MR_FORGE_TOKEN"
                    };
                    let why = format!("{why} ({status}){}", self.reason_in(&reply));
                    return Err(ApiError::Refused(self.fault(&why).into()));
                }
                (status, _) => {
                    return Err(self.fault(&format!(
                        "it answers with the status {status}{}",
                        self.reason_in(&reply)
                    )));
                }
            }
        }
        Err(self.fault("it keeps redirecting, or its rate limit does not end; try again later"))
    }

    fn parse(&self, reply: &Reply) -> ApiResult<Value> {
        serde_json::from_slice(&reply.body)
            .map_err(|_| self.fault("its reply is not JSON; is --forge right?"))
    }

    /// The forge's own words for a failure, after a colon, if it has given any.
    fn reason_in(&self, reply: &Reply) -> String {
        let body: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        let fields = ["message", "error_description", "error"];
        let Some(mut reason) = fields.iter().find_map(|it| body[it].as_str()).map(String::from)
        else {
            return String::new();
        };
        // Gitea repeats a token that it does not know.
        if let Some(token) = self.token.as_ref().and_then(|(_, value)| value.rsplit(' ').next()) {
            reason = reason.replace(token, "***");
        }
        let reason = String::from_iter(reason.chars().take(LONGEST_REASON));
        format!(": {}", self.context.env.charset().escape(reason.as_bytes()))
    }

    fn fault(&self, why: &str) -> ApiError {
        let ForgeHost { owner, host, .. } = &self.site;
        ApiError::Failed(Error::invalid(format!("cannot list {owner} on {host}: {why}")))
    }
}

/// Runs a request for a page, given how many entries have come so far.
pub type During<'a> =
    &'a dyn Fn(usize, &dyn Fn() -> ApiResult<Option<Reply>>) -> ApiResult<Option<Reply>>;

/// The scheme and authority of `url`, if it has them, and the rest.
fn split(url: &str) -> (&str, &str) {
    let start = url.find("://").filter(|_| !url.starts_with('/')).map(|at| at + 3);
    url.split_at(start.map_or(0, |start| url[start..].find('/').map_or(url.len(), |at| start + at)))
}

/// How many seconds the forge asks us to wait. One that does not say is given longer than we would.
fn wait_in(reply: &Reply) -> u64 {
    let number = |name| reply.header(name)?.trim().parse::<u32>().ok().map(u64::from);
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let reset = || number("x-ratelimit-reset").or_else(|| number("ratelimit-reset"));
    number("retry-after")
        .or_else(|| Some(reset()?.saturating_sub(now) + 1))
        .unwrap_or(LONGEST_WAIT + 1)
}
