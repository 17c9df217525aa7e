//! Which of a remote's refs are fetched, and what they are called here.

use bstr::{BString, ByteSlice};

/// `SOURCE:DESTINATION`, both named in full, with one `*` in each or in neither.
#[derive(Clone, Hash)]
pub struct Refspec {
    source: BString,
    destination: BString,
}

/// Whether the refspec `text` writes, and so prunes, nothing but remote-tracking branches.
pub fn only_tracks(text: &[u8]) -> bool {
    text.split_once_str(":").is_none_or(|(_, here)| here.starts_with(b"refs/remotes/"))
}

impl Refspec {
    /// Returns `None` for an unusual refspec, and for one that could write to a branch, which git may
    /// refuse.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (source, destination) = text.strip_prefix(b"+").unwrap_or(text).split_once_str(":")?;
        let is_valid = |side: &[u8]| {
            let name = side.replacen("*", "x", 1);
            side.starts_with(b"refs/") && gix_validate::reference::name(name.as_bstr()).is_ok()
        };
        let start = fixed_start(destination);
        let is_plain = is_valid(source)
            && is_valid(destination)
            && source.contains(&b'*') == destination.contains(&b'*')
            && !(start.starts_with(b"refs/heads/") || b"refs/heads/".starts_with(start));
        is_plain.then(|| Self { source: source.into(), destination: destination.into() })
    }

    pub fn tags() -> Self {
        Self { source: "refs/tags/*".into(), destination: "refs/tags/*".into() }
    }

    /// How every source starts.
    pub fn prefix(&self) -> &[u8] {
        fixed_start(&self.source)
    }

    /// The source, if there is just one. git fails where the remote lacks it.
    pub fn only_source(&self) -> Option<&[u8]> {
        (!self.source.contains(&b'*')).then_some(&self.source[..])
    }

    /// What the remote's ref `name` is called here.
    pub fn destination_of(&self, name: &[u8]) -> Option<BString> {
        Some(self.destination.replace("*", star_in(&self.source, name)?).into())
    }

    pub fn writes_to(&self, name: &[u8]) -> bool {
        star_in(&self.destination, name).is_some()
    }
}

fn fixed_start(pattern: &[u8]) -> &[u8] {
    pattern.split_str("*").next().unwrap_or_default()
}

/// What the `*` of `pattern` stands for, if `name` matches.
fn star_in<'a>(pattern: &[u8], name: &'a [u8]) -> Option<&'a [u8]> {
    match pattern.split_once_str("*") {
        Some((start, end)) => name.strip_prefix(start)?.strip_suffix(end),
        None => (pattern == name).then_some(b""),
    }
}
