//! `ls-refs` in version 2 of git's protocol, as gitprotocol-v2(5) gives it.

use crate::git::read::{Doubt, OrDoubt};
use bstr::{BStr, BString, ByteSlice};
use gix_hash::{Kind, ObjectId};
use gix_packetline::PacketLineRef;
use gix_packetline::blocking_io::encode;
use gix_packetline::decode::{Stream, streaming};
use std::collections::BTreeMap;
use std::io;

/// Tells a server that no more questions will come.
pub const FAREWELL: &[u8] = b"0000";
const ODD: &str = "the remote's reply is odd";

/// A remote's refs.
pub type Listing<'a> = BTreeMap<&'a BStr, RemoteRef>;

pub struct RemoteRef {
    pub id: ObjectId,
    /// What an annotated tag points to in the end.
    pub peeled: Option<ObjectId>,
    /// The ref that a symbolic one points to.
    pub target: Option<BString>,
}

/// Asks for the refs that start with one of `prefixes`.
pub fn question<'a>(prefixes: impl Iterator<Item = &'a [u8]>, hash: Kind) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    encode::text_to_write(b"command=ls-refs", &mut text)?;
    if hash == Kind::Sha256 {
        encode::text_to_write(b"object-format=sha256", &mut text)?;
    }
    encode::delim_to_write(&mut text)?;
    encode::text_to_write(b"peel", &mut text)?;
    encode::text_to_write(b"symrefs", &mut text)?;
    for prefix in prefixes {
        encode::text_to_write(&[b"ref-prefix ", prefix].concat(), &mut text)?;
    }
    encode::flush_to_write(&mut text)?;
    Ok(text)
}

/// What follows the capabilities that a server announces over ssh.
pub fn after_greeting(mut reply: &[u8]) -> Result<&[u8], Doubt> {
    let is_current = next_line(&mut reply)? == Some(b"version 2");
    Doubt::unless(is_current, "the remote speaks an older protocol")?;
    while next_line(&mut reply)?.is_some() {}
    Ok(reply)
}

/// Takes only a reply that is whole, and has nothing but refs in it.
pub fn listing(mut reply: &[u8], hash: Kind) -> Result<Listing<'_>, Doubt> {
    let parse_id = |hex| ObjectId::from_hex(hex).ok().filter(|id| id.kind() == hash).or_doubt(ODD);
    let mut refs = Listing::new();
    while let Some(line) = next_line(&mut reply)? {
        let mut fields = line.split_str(" ");
        let (id, name) = fields.next().zip(fields.next()).or_doubt(ODD)?;
        let mut remote = RemoteRef { id: parse_id(id)?, peeled: None, target: None };
        for attribute in fields {
            match attribute.split_once_str(":") {
                Some((b"peeled", id)) => remote.peeled = Some(parse_id(id)?),
                Some((b"symref-target", target)) => remote.target = Some(target.into()),
                _ => return Err(Doubt::new(ODD)),
            }
        }
        let name = gix_validate::reference::name(name.as_bstr()).or_doubt(ODD)?;
        Doubt::unless(refs.insert(name, remote).is_none(), ODD)?;
    }
    Doubt::unless(reply.is_empty(), ODD).map(|()| refs)
}

/// Reads one packet line. Returns `None` at the end of a section.
fn next_line<'a>(rest: &mut &'a [u8]) -> Result<Option<&'a [u8]>, Doubt> {
    let Ok(Stream::Complete { line, bytes_consumed }) = streaming(rest) else {
        return Err(Doubt::new(ODD));
    };
    *rest = rest.get(bytes_consumed..).or_doubt(ODD)?;
    match line {
        PacketLineRef::Data(text) => Ok(Some(text.strip_suffix(b"\n").unwrap_or(text))),
        PacketLineRef::Flush => Ok(None),
        PacketLineRef::Delimiter | PacketLineRef::ResponseEnd => Err(Doubt::new(ODD)),
    }
}

/// Panics unless a reply that is taken has each of its refs in it, ends as a whole one does, and would
/// be refused if it were cut short or went on.
#[cfg(any(test, fuzzing))]
pub fn check_invariants(input: &[u8]) {
    let reply = after_greeting(input).unwrap_or(input);
    for hash in [Kind::Sha1, Kind::Sha256] {
        let Ok(refs) = listing(reply, hash) else { continue };
        let lower = reply.to_ascii_lowercase();
        for (name, RemoteRef { id, .. }) in refs {
            let line = [format!("{id} ").as_bytes(), &name.to_ascii_lowercase()].concat();
            assert!(lower.contains_str(line));
        }
        assert!(reply.ends_with(b"0000"));
        assert!((0..reply.len()).all(|length| listing(&reply[..length], hash).is_err()));
        assert!(listing(&[reply, b"0000"].concat(), hash).is_err());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn reply(lines: &[&str]) -> Vec<u8> {
        let line = |text: &&str| {
            let text = text.replace("ID", &"a1".repeat(20));
            format!("{:04x}{text}\n", text.len() + 5)
        };
        (String::from_iter(lines.iter().map(line)) + "0000").into()
    }

    #[test]
    fn only_a_plain_list_of_refs_is_taken() {
        let count = |lines| listing(&reply(lines), Kind::Sha1).map(|refs| refs.len()).ok();
        assert_eq!(count(&["ID refs/heads/a", "ID refs/tags/b peeled:ID"]), Some(2));
        assert_eq!(count(&[]), Some(0));
        assert_eq!(count(&["ID HEAD symref-target:refs/heads/a"]), Some(1));
        assert_eq!(count(&["ID HEAD colour:red"]), None);
        assert_eq!(count(&["ERR no such repository"]), None);
        assert_eq!(count(&["ID refs/heads/a", "ID refs/heads/a"]), None);
        assert_eq!(count(&["ID refs/heads/a\0multi_ack"]), None);
        assert_eq!(count(&["IDa1 refs/heads/a"]), None);
        assert!(after_greeting(&reply(&["ID HEAD\0multi_ack"])).is_err());
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn a_damaged_reply_keeps_the_invariants(at in 0..150usize, byte: u8) {
            let refs = reply(&["ID refs/heads/main", "ID refs/tags/v1"]);
            let mut input = [reply(&["version 2", "ls-refs"]), refs].concat();
            let at = at % input.len();
            input[at] = byte;
            check_invariants(&input);
        }
    }
}
